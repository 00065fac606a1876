"""The collector, which the server only hands out. It imports nothing of the server."""
