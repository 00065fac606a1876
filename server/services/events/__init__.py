"""Routing events: keeping the stored ones up to date, finding them, and inferring on request."""
