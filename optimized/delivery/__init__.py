"""A spike's way: in a batch, along the axons, across a volley of synapses, and through a ring to its targets."""
