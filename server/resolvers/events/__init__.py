"""Routing events and saved analyses."""
