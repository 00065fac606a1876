"""Readers of what is known about addresses: origins, AS names, exchanges and locations."""
