"""Applying a rule to a recording."""
