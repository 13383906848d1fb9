"""The audit: a run checks a sample of its synapses against the reference's code, on its own spikes and voltages."""
