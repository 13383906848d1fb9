"""The event-driven, compressed and cumulative schemes, tuned neuron kernels, and MPI.

Run them through `Simulation`. Nothing here knows a particular rule: everything works from declarations.
"""
