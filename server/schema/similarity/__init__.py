"""The two views in which events are explored."""
