"""Figure 7B: how the weight change of the Clopath rule depends on the rate at which spikes are paired.

A strong static input forces a postsynaptic spike shortly after (pre-post) or before (post-pre) each presynaptic one.
Depression comes with a presynaptic spike, so a pre-post trial ends with one more of those. Every rate and order has a
neuron of its own in one network.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._script import script

ORDERS = {"pre-post": 1, "post-pre": -1}
_FIRST_SPIKE = 40.0


@dataclass(frozen=True)
class Parameters(Checked):
    rates: tuple[float, ...] = parameter(tuple(map(float, range(10, 51))), "pairing rates, Hz", 0.1, 500)
    lag: float = parameter(10.0, "time between the two spikes of a pair, ms", 0, _FIRST_SPIKE - DT)
    pairs: int = parameter(5, "pairs that are simulated", 1, 1000)
    scaled_to: int = parameter(75, "pairs that the change is scaled to", 1, 10**6)
    weight: float = parameter(0.5, "initial weight, mV for AdEx and pA for Hodgkin-Huxley", 1e-6, 100)
    adex: vp.Neuron = parameter(vp.AdEx(b=0.0805), "the first neuron")
    adex_rule: vp.Rule = parameter(vp.Clopath(delay_u=4), "its rule")
    adex_kick: float = parameter(80.0, "the input that forces its spike, mV", 0)
    hh: vp.Neuron = parameter(vp.HodgkinHuxley(), "the second neuron")
    hh_rule: vp.Rule = parameter(
        vp.Clopath(a_ltp=12e-4, a_ltd=1e-4, theta_plus=-35, theta_minus=-64.9, tau_plus=114), "its rule"
    )
    hh_kick: float = parameter(2000.0, "the input that forces its spike, pA", 0)


def run(p: Parameters) -> pd.DataFrame:
    """The columns `neuron, order, rate_hz, weight_percent`."""
    trials = pd.DataFrame(itertools.product(ORDERS, p.rates), columns=["order", "rate_hz"])
    pre_times, kick_times = [], []
    for order, rate in zip(trials["order"], trials["rate_hz"], strict=True):
        times = _FIRST_SPIKE + np.arange(p.pairs + (order == "pre-post")) * 1000 / rate
        pre_times.append(times)
        kick_times.append(times[: p.pairs] + ORDERS[order] * p.lag)

    net = vp.Network(dt=DT)
    pre, kicks = net.add("pre", vp.SpikeSource(pre_times)), net.add("kicks", vp.SpikeSource(kick_times))
    for name, neuron, rule, kick in [("adex", p.adex, p.adex_rule, p.adex_kick), ("hh", p.hh, p.hh_rule, p.hh_kick)]:
        post = net.add(name, neuron, n=len(trials))
        net.connect(kicks, post, weight=kick, delay=DT, pattern=vp.OneToOne())
        net.connect(pre, post, rule, weight=p.weight, delay=DT, pattern=vp.OneToOne(), name=name)

    # Each trial is read in the step of its last presynaptic spike.
    last_steps = np.array([math.ceil(times[-1] / DT - 1e-6) for times in pre_times])
    weights = {name: np.empty(len(trials)) for name in ("adex", "hh")}
    sim = vp.Simulation(net)
    for earlier, step in itertools.pairwise([0, *np.unique(last_steps)]):
        sim.run((step - earlier) * DT)
        for name, final in weights.items():
            final[last_steps == step] = sim.weights(name)["weight"][last_steps == step]

    tables = [
        trials.assign(neuron=name, weight_percent=100 + 100 * p.scaled_to / p.pairs * (final / p.weight - 1))
        for name, final in weights.items()
    ]
    return pd.concat(tables, ignore_index=True)[["neuron", "order", "rate_hz", "weight_percent"]]


if __name__ == "__main__":
    script(run, Parameters())
