"""The stepwise path, which any rule can take. Start at `bundle.py`."""
