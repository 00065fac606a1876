"""Measured paths, and what can be read from them without drawing."""
