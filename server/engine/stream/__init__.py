"""Streamgraphs (Di Bartolomeo, chapter 4). The entry point is `layout.lay_out_stream`."""
