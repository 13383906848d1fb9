"""Sums of powers, the path of soft-bounded rules. Start at `bundle.py`."""
