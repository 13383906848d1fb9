"""Vogels et al. (2011): plastic inhibition balances a recurrent network.

8000 excitatory and 2000 inhibitory neurons are connected at random, and each gets a steady current. Inhibition onto the
excitatory neurons starts at nothing, so they fire fast and regularly. After a second its rule is switched on.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._script import script

_BIN, _SHOWN, _SHOWN_FOR = 100.0, 100, 200.0
# Fewer intervals say little of a neuron's regularity.
_LEAST_INTERVALS = 5
COLUMNS = ("quantity", "phase", "time_s", "neuron", "value")


@dataclass(frozen=True)
class Parameters(Checked):
    seed: int = parameter(1, "seed of the wiring", 0, 2**31)
    neurons: int = parameter(10_000, "neurons, a fifth of them inhibitory", 5, 10**6)
    probability: float = parameter(0.02, "of each connection", 0, 1)
    neuron: vp.Neuron = parameter(vp.ConductanceLIF(), "every neuron")
    current: float = parameter(200.0, "into every neuron, pA")
    excitatory_weight: float = parameter(0.3, "from an excitatory neuron, nS", 0)
    inhibitory_weight: float = parameter(3.0, "between inhibitory neurons, nS", 0)
    rule: vp.Rule = parameter(
        vp.InhibitorySTDP(eta=0.01, w_min=-100, w_max=0), "the rule from inhibitory onto excitatory neurons"
    )
    before: float = parameter(1000.0, "time without learning, ms", _BIN, 10**5, steps=True)
    learning: float = parameter(9000.0, "time with it, ms", _BIN, 10**6, steps=True)


def network(p: Parameters) -> vp.Network:
    net = vp.Network(dt=DT, seed=p.seed)
    cells = net.add("cells", p.neuron, n=p.neurons)
    e, i, pattern = cells[: p.neurons * 4 // 5], cells[p.neurons * 4 // 5 :], vp.Bernoulli(p.probability)
    net.connect(e, cells, weight=p.excitatory_weight, delay=DT, pattern=pattern, name="E->all")
    net.connect(i, i, weight=-p.inhibitory_weight, delay=DT, pattern=pattern, name="I->I")
    net.connect(i, e, p.rule, weight=0.0, delay=DT, pattern=pattern, name="I->E")
    net.drive(cells, vp.Current(p.current))
    net.record(e, "spikes")
    return net


def run(p: Parameters) -> pd.DataFrame:
    """The columns `quantity, phase, time_s, neuron, value`. The phase is "before" or "learning". The quantities are:

    - "rate", "inhibition": the excitatory neurons' rate (Hz) in the 100 ms up to the time, and their mean weight then;
    - "target": the rule's rate;
    - "cv": the standard deviation of a neuron's intervals over their mean, in the second half of the phase;
    - "spike": those of some neurons at the end of the phase.
    """
    sim, excitatory = vp.Simulation(network(p)), p.neurons * 4 // 5
    tables = [pd.DataFrame({"quantity": ["target"], "value": getattr(p.rule, "target_rate", np.nan)})]
    for phase, duration in [("before", p.before), ("learning", p.learning)]:
        sim.set_learning("I->E", phase == "learning")
        sim.clear_recordings()
        edges, weights = np.append(sim.time + np.arange(0, duration - DT / 2, _BIN), sim.time + duration), []
        for length in np.diff(edges):
            sim.run(length)
            weights.append(sim.weights("I->E")["weight"].mean())

        spikes = sim.spikes("cells")
        rates = np.histogram(spikes["time"], edges + DT / 2)[0] / excitatory / np.diff(edges) * 1000
        cv = _irregularity(spikes[spikes["time"] > sim.time - duration / 2])
        shown = spikes[(spikes["neuron"] < _SHOWN) & (spikes["time"] > sim.time - _SHOWN_FOR)]
        found: dict[str, dict[str, object]] = {
            "rate": {"time_s": edges[1:] / 1000, "value": rates},
            "inhibition": {"time_s": edges[1:] / 1000, "value": weights},
            "cv": {"time_s": sim.time / 1000, "neuron": cv.index, "value": cv.to_numpy()},
            "spike": {"time_s": shown["time"] / 1000, "neuron": shown["neuron"]},
        }
        tables += [pd.DataFrame(columns).assign(quantity=name, phase=phase) for name, columns in found.items()]
    return pd.concat(tables, ignore_index=True)[list(COLUMNS)]


def _irregularity(spikes: pd.DataFrame) -> "pd.Series[float]":
    intervals = spikes.groupby("neuron")["time"].diff().groupby(spikes["neuron"])
    return (intervals.std() / intervals.mean())[intervals.count() >= _LEAST_INTERVALS]


# A quarter of the neurons, with as many inputs each.
QUICK = Parameters(neurons=2500, probability=0.08, before=200, learning=2000)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
