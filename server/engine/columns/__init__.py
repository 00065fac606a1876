"""One source's paths in columns, after CAIDA's PlotPaths (Gallagher and Huffaker)."""
