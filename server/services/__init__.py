"""One function a use: load, compute, store. Both APIs and the command line call these."""
