"""Stored traceroutes: read back, loaded for the engines, and dropped when old."""
