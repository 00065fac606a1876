"""The radial layout of the routes to one target, and the questions that it answers."""
