"""RIPE Atlas: its REST API and its result stream."""
