"""RoutingWatch: the similarity and space-time views of events, and saved analyses."""
