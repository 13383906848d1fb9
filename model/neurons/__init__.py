"""Neuron models and spike sources."""
