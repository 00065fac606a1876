"""Anycast services and their maps."""
