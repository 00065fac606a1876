"""Streamgraphs: `drawing` lays out what `inline`, `tables` or `measured` gives."""
