"""Arrays and plain dataclasses in, the same out. No I/O, no clock, and chance is seeded."""
