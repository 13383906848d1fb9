"""The time-driven ground truth: every synapse is updated in every step, in plain NumPy.

Run it with `Simulation(net, scheme="time-driven")`. Read `engine.py` first, then one rule.
"""
