"""Fitting a rule to the plasticity that protocols gave. Start at `calls.py`."""
