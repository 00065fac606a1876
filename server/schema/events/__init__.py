"""Routing events, their filter and saved analyses."""
