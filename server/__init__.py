"""Hopscope. Its modules are internal: use the two APIs, the command line and the settings."""

__version__ = "0.1.0"
