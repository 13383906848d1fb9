"""Proofs, properties and comparisons that show the engines to be right."""
