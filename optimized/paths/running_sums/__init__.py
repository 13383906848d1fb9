"""Running sums, the path of rules that factorise: the cumulative scheme. Start at `bundle.py`."""
