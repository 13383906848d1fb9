"""A small network's whole step, written out once as a plain Python loop. Start at `loop.py`."""
