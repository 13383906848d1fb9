"""Figures 4 and 5: what each scheme stores for one neuron, read from its real state."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._regular_input import INPUTS, simulation, spike_steps
from voltplast.experiments._script import script


@dataclass(frozen=True)
class Parameters(Checked):
    k: int = parameter(5, "synapses, K", 1, 50)
    interval: int = parameter(20, "steps between two spikes of a source, I", 2, 1000)
    intervals: int = parameter(3, "length of the run, in intervals", 2, 20)


def run(p: Parameters) -> pd.DataFrame:
    """The columns `inputs, scheme, kind, time, value`. The run ends one step before the first source fires again.

    The kinds are "spike" (its value is the synapse), "voltage" (the dendrite's, in mV), "length" (of the history after
    each step) and "entry" (what the history holds at the end).
    """
    steps, tables = p.intervals * p.interval, []
    for inputs, scheme in itertools.product(INPUTS, vp.SCHEMES):
        trains = spike_steps(inputs, p.k, p.interval, steps)
        sim, lengths = simulation(trains, scheme), []
        for _ in range(steps):
            sim.run(DT)
            lengths.append(len(sim.history("synapses")))
        voltage, history = sim.trace("post", "v_dend")[0], sim.history("synapses")
        kinds = {
            "spike": (DT * np.concatenate(trains), np.arange(1, p.k + 1).repeat([len(train) for train in trains])),
            "voltage": (voltage.index, voltage.to_numpy()),
            "length": (voltage.index, lengths),
            "entry": (history["time"], history["value"]),
        }
        for kind, (times, values) in kinds.items():
            tables.append(
                pd.DataFrame({"inputs": inputs, "scheme": scheme, "kind": kind, "time": times, "value": values})
            )
    return pd.concat(tables, ignore_index=True)


if __name__ == "__main__":
    script(run, Parameters())
