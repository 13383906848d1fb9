"""The backward path, for a linear rule whose weights wait for an optimiser. Start at `bundle.py`."""
