"""The Retina layout: a readable graph above the map of its places."""
