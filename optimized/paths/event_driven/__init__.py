"""The paper's event-driven scheme. Start at `bundle.py`."""
