"""Learns each pair from its traceroutes, and notices when it departs from what was learnt."""
