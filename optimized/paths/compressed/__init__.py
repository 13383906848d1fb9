"""The paper's compressed scheme. Start at `bundle.py`."""
