"""Hopscope. Its modules are internal: use the two APIs, the command line and the settings."""
