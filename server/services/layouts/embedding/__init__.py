"""Drawings as coordinates for greedy routing."""
