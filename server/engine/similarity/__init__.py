"""The two views of RoutingWatch (Di Bartolomeo, chapter 6): `graph` and `space_time`."""
