"""Validation, and the errors that it raises."""
