"""Propagators, the path of linear rules. Start at `bundle.py`."""
