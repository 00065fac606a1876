"""What is known of addresses: their prefixes, ASes, exchanges and announced paths."""
