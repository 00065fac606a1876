"""Queries on anycast services, their observations and their unusual flows."""
