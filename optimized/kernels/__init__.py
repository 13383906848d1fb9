"""Populations in motion: tuned for the common neurons, and by the plain stepper for all others."""
