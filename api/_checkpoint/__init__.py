"""Saving and loading simulations. The manual describes the format."""
