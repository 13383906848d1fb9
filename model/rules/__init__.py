"""Plasticity rules, and the declarations that they are written in."""
