"""One package for each kind of drawing."""
