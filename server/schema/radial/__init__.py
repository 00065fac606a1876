"""The radial layout."""
