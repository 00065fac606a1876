"""Graph drawings as coordinates for greedy routing (Haase, 2012)."""
