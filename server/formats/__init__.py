"""Bytes in, records out, one module a format."""
