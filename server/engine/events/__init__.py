"""Routing events: many probes' paths changing together, for one reason."""
