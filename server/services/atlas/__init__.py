"""Getting results from RIPE Atlas, once or for as long as a measurement runs."""
