"""Streamgraphs: `drawing` lays out the series that the other modules give."""
