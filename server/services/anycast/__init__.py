"""Anycast services: their observations, migrations, unusual flows and maps."""
