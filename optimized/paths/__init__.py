"""A folder for each way to keep synapses. Each starts at its `bundle.py`, and `choice.py` says which a rule gets."""
