"""The radial, clustered and stable drawing of the routes to one target (Candela et al.)."""
