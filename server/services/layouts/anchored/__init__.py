"""Anchored drawings: no crossings, and every vertex near its true place."""
