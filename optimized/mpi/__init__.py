"""Running on several ranks. Start at `exchange.py` for the spikes, and at `ranks.py` for everything else."""
