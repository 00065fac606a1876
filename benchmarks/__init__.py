"""Each module prints one section of docs/benchmarks.md. `scripts/bench` runs them."""
