"""The setting of Table 1 and of Figures 4 and 5: one neuron, whose inputs all fire with the same interval.

The rule is Urbanczik and Senn's, whose signal has an entry in every step, as the paper's counts assume.
"""

import numpy as np
from numpy.typing import NDArray

import voltplast as vp
from voltplast.experiments._parameters import DT

INPUTS = ("synchronous", "asynchronous")


def spike_steps(inputs: str, k: int, interval: int, steps: int) -> list[NDArray[np.int_]]:
    """The steps in which each of k sources fires: all together, or spread evenly over the interval."""
    phases = np.arange(k) * interval // k if inputs == "asynchronous" else np.zeros(k, int)
    return [np.arange(phase + 1, steps + 1, interval) for phase in phases]


def simulation(trains: list[NDArray[np.int_]], scheme: str) -> vp.Simulation:
    """It counts its work and never flushes. The population is "post" and the projection "synapses"."""
    net = vp.Network(dt=DT)
    pre = net.add("pre", vp.SpikeSource([DT * train for train in trains]))
    post = net.add("post", vp.TwoCompartment())
    net.connect(pre, post, vp.UrbanczikSenn(), weight=400.0 / len(trains), delay=DT, name="synapses")
    net.record(post, "v_dend")
    return vp.Simulation(net, scheme, flush=None, count=True)
