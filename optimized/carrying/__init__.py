"""Projections that carry a variable of their source in every step, in place of its spikes."""
