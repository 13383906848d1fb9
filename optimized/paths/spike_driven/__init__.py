"""The spike-driven path, of rules that act only at the spikes of both sides. Start at `bundle.py`."""
