"""Embeddings, and routing on them."""
