"""Where engine work runs, and the cache of its results."""
