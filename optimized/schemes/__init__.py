"""The ways of knowing a weight when a spike crosses its synapse."""
