"""Figure 3: the window in which the Clopath rule potentiates, for one presynaptic and one postsynaptic spike.

From rest, the delayed u+ would not have risen before the spike is over, so a current holds the neuron above rest.
The figure is about potentiation, so depression is switched off.
"""

from dataclasses import dataclass

import pandas as pd

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._script import script


@dataclass(frozen=True)
class Parameters(Checked):
    pre_time: float = parameter(4.0, "presynaptic spike, ms", DT, steps=True)
    post_time: float = parameter(6.0, "postsynaptic spike, ms", 2 * DT, steps=True)
    duration: float = parameter(20.0, "length of the run, ms", 1, 10_000, steps=True)
    above_rest: float = parameter(10.0, "how far above rest the neuron is held, mV", -50, 50)
    weight: float = parameter(0.5, "initial weight, mV", 1e-6, 100)
    rule: vp.Clopath = parameter(vp.Clopath(a_ltd=0.0, delay_u=3.0), "the rule")


def run(p: Parameters) -> pd.DataFrame:
    """A row for each step. The rule reads `u_plus_delayed`, and the synapse sees the soma `delay` ms late."""
    net, neuron = vp.Network(dt=DT), vp.AdEx()
    post = net.add("post", neuron, v0=neuron.e_l + p.above_rest)
    net.drive(post, vp.Current(neuron.g_l * p.above_rest))
    net.connect(net.add("kick", vp.SpikeSource([[p.post_time - DT]])), post, weight=150.0, delay=DT)
    synapse = net.connect(net.add("pre", vp.SpikeSource([[p.pre_time]])), post, p.rule, weight=p.weight, delay=DT)
    net.record(post, "v")
    net.record(synapse, "x", "u_plus", "weight")

    sim = vp.Simulation(net)
    sim.run(p.duration)
    columns = {
        "v": sim.trace(post, "v")[0],
        **{name: sim.trace(synapse, name)[0] for name in ("x", "u_plus", "weight")},
    }
    table = pd.DataFrame(columns).reset_index()
    table["u_plus_delayed"] = table["u_plus"].shift(round(p.rule.delay_u / DT), fill_value=neuron.e_l + p.above_rest)
    return table.assign(theta_plus=p.rule.theta_plus, theta_minus=p.rule.theta_minus, delay=DT)


if __name__ == "__main__":
    script(run, Parameters())
