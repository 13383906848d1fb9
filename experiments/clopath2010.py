"""Clopath, Büsing, Vasilaki and Gerstner (2010): from one synapse to the wiring that a code leaves behind.

Two experiments on single synapses, under voltage clamp and with bursts, have no homeostasis. Three on networks have it:
ten cells that fire at different rates, ten that fire in turn, and one cell that grows a receptive field. Where a cell
fires on command, a strong static input makes it. The trials of an experiment are unconnected copies in one network.
Each network has a "control" of ours: the codes without homeostasis, and the field with the milder kind of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter, require_at_most
from voltplast.experiments._script import script

CELLS, INPUTS = 10, 500
COLUMNS = ("experiment", "condition", "seed", "x", "y", "value")
_KICK = 150.0
# By then the presynaptic trace has gone, and with it all learning.
_AFTERMATH = 300.0
_PLACES, _PLACE_DURATION, _SNAPSHOTS = np.arange(25, INPUTS, 50), 100.0, 50


@dataclass(frozen=True)
class Parameters(Checked):
    trials: int = parameter(5, "trials of the rate code and of the receptive field", 1, 100)
    seed: int = parameter(1, "seed of the first trial; the others count on from it", 0, 2**31)
    dt: float = parameter(0.5, "the step of the three networks, ms; it must divide 1 ms", 0.01, 1)
    neuron: vp.Neuron = parameter(vp.AdEx.clopath2010(), "every neuron")
    rule: vp.Clopath = parameter(vp.Clopath(), "the rule, as fitted to visual cortex")
    hippocampal_rule: vp.Clopath = parameter(
        vp.Clopath(theta_minus=-41, theta_plus=-38, a_ltd=38e-5, a_ltp=2e-5), "voltage clamp: the second rule"
    )
    homeostasis: vp.Homeostasis = parameter(vp.Homeostasis(60, 1200, average="square"), "that of the three networks")
    burst_rates: tuple[float, ...] = parameter(tuple(map(float, range(20, 101, 10))), "of three spikes, Hz", 5, 200)
    rate_code_seconds: int = parameter(100, "length of the rate code's run", 1, 10**4)
    rounds: int = parameter(1000, "temporal code: how often each cell fires", 1, 10**5)
    field_seconds: int = parameter(100, "length of the receptive field's run", 1, 10**4)

    def validate(self) -> None:
        if abs(1 / self.dt - round(1 / self.dt)) > 1e-9:
            raise ValueError(f"dt must divide 1 ms, got {self.dt}")
        if not isinstance(self.rule, vp.Clopath) or not isinstance(self.hippocampal_rule, vp.Clopath):
            raise TypeError(f"both rules must be Clopath rules, got {self.rule} and {self.hippocampal_rule}")
        require_at_most(10**4, self.trials * self.field_seconds, "trials × field_seconds")


def run(p: Parameters) -> pd.DataFrame:
    """The columns `experiment, condition, seed, x, y, value`. Each function below says what its rows hold."""
    experiments = [voltage_clamp, bursts, rate_code, temporal_code, receptive_field]
    tables = [each(p).assign(experiment=each.__name__.replace("_", " ")) for each in experiments]
    return pd.concat(tables, ignore_index=True)[list(COLUMNS)].fillna({"seed": p.seed}).astype({"seed": int})


def voltage_clamp(p: Parameters) -> pd.DataFrame:
    """25 presynaptic spikes at 50 Hz onto a cell held at x mV. The value is the change of weight.

    y is the sign that the rule's equations give it: 0 up to theta_minus, and +1 above theta_plus + a_ltd/a_ltp.
    """
    voltages, spikes = np.arange(-79.75, 0, 0.5), 20.0 * np.arange(1, 26)
    duration, rules = spikes[-1] + _AFTERMATH, {"visual cortex": p.rule, "hippocampus": p.hippocampal_rule}
    net = vp.Network(dt=DT)
    pre = net.add("pre", vp.SpikeSource([spikes]))
    cells = net.add("cells", vp.Recorded(np.tile(voltages, (round(duration / DT) + 1, 1))))
    for name, rule in rules.items():
        net.connect(pre, cells, rule, weight=1.0, delay=DT, name=name)
    sim = vp.Simulation(net)
    sim.run(duration)

    tables = []
    for name, rule in rules.items():
        potentiates = rule.a_ltp * (voltages - rule.theta_plus) > rule.a_ltd
        sign = (voltages > rule.theta_minus) * np.where(potentiates, 1, -1)
        tables.append(
            pd.DataFrame({"condition": name, "x": voltages, "y": sign, "value": sim.weights(name)["weight"] - 1})
        )
    return pd.concat(tables)


def bursts(p: Parameters) -> pd.DataFrame:
    """One presynaptic spike, and 10 ms later a burst of x spikes at y Hz. The value is the change of weight."""
    table = pd.DataFrame(
        [("number", spikes, 50.0) for spikes in (1, 2, 3)] + [("rate", 3, rate) for rate in p.burst_rates],
        columns=["condition", "x", "y"],
    )
    trains = [20.0 + np.arange(spikes) * 1000 / rate for spikes, rate in zip(table["x"], table["y"], strict=True)]
    net = vp.Network(dt=DT)
    cells = _firing_at(net, p, trains)
    synapses = net.connect(net.add("pre", vp.SpikeSource([[10.0]])), cells, p.rule, weight=0.5, delay=DT)
    sim = vp.Simulation(net)
    sim.run(np.ceil(max(train[-1] for train in trains)) + _AFTERMATH)
    return table.assign(value=sim.weights(synapses)["weight"] - 0.5)


def rate_code(p: Parameters) -> pd.DataFrame:
    """Cell i fires at random, at 2i Hz. The value is the final weight from cell x to cell y, over its bound."""
    duration, trains = 1000.0 * p.rate_code_seconds, []
    for rng in map(np.random.default_rng, range(p.seed, p.seed + p.trials)):
        counts = rng.poisson(2 * np.arange(1, CELLS + 1) * p.rate_code_seconds)
        trains += [rng.uniform(1, duration, count) for count in counts]
    return _learned_wiring(p, trains, duration, weight=0.25, w_max=0.55)


def temporal_code(p: Parameters) -> pd.DataFrame:
    """The cells fire in turn, 20 ms apart. The rows are like those of the rate code."""
    times = 20.0 * np.arange(1, p.rounds * CELLS + 1)
    return _learned_wiring(p, list(times.reshape(-1, CELLS).T), times[-1] + 20.0, weight=0.5, w_max=0.75)


def receptive_field(p: Parameters) -> pd.DataFrame:
    """A bump of input jumps among ten places. The value is the weight of input x after y seconds, over its bound."""
    duration, seeds, w_max = 1000.0 * p.field_seconds, np.arange(p.seed, p.seed + p.trials), 3.0
    places = [np.random.default_rng(seed).choice(_PLACES, round(duration / _PLACE_DURATION)) for seed in seeds]
    rates = 0.1 + 15 * np.exp(-((np.arange(INPUTS) - np.transpose(places)[..., None]) ** 2) / (2 * 10**2))
    rule = replace(p.rule, a_ltp=10 * p.rule.a_ltp, a_ltd=10 * p.rule.a_ltd, w_max=w_max)
    conditions = {"homeostasis": p.homeostasis, "control": replace(p.homeostasis, average="voltage")}

    net = vp.Network(dt=p.dt, seed=p.seed)
    inputs = net.add("inputs", vp.PoissonSource(vp.Schedule(rates.reshape(len(rates), -1), _PLACE_DURATION)))
    cells = net.add("cells", p.neuron, n=2 * p.trials)
    trial, position = np.divmod(np.arange(inputs.n), INPUTS)
    initial, pattern = vp.Uniform(0.5, 2), vp.Pairs(np.arange(inputs.n), trial)
    for (name, homeostasis), own in zip(conditions.items(), [cells[: p.trials], cells[p.trials :]], strict=True):
        own_rule = replace(rule, homeostasis=homeostasis)
        net.connect(inputs, own, own_rule, weight=initial, delay=p.dt, pattern=pattern, gain=4, name=name)
        net.record(name, "weight", interval=duration / _SNAPSHOTS)
    sim = vp.Simulation(net)
    sim.run(duration)

    synapses = pd.DataFrame({"seed": seeds[trial], "x": position + 1})
    table = pd.concat(
        synapses.assign(condition=name, y=time / 1000, value=weights / w_max)
        for name in conditions
        for time, weights in zip(sim.trace(name, "weight").index, sim.trace(name, "weight").to_numpy(), strict=True)
    )
    # Of the later trials only the end is kept.
    return table[(table["seed"] == p.seed) | (table["y"] == table["y"].max())]


def _firing_at(net: vp.Network, p: Parameters, trains: Sequence[ArrayLike]) -> vp.Population:
    kicks = net.add("kicks", vp.SpikeSource([np.subtract(train, net.dt) for train in trains]))
    cells = net.add("cells", p.neuron, n=kicks.n)
    net.connect(kicks, cells, weight=_KICK, delay=net.dt, pattern=vp.OneToOne())
    return cells


def _learned_wiring(
    p: Parameters, trains: Sequence[ArrayLike], duration: float, weight: float, w_max: float
) -> pd.DataFrame:
    """Each ten of the cells are connected all to all: with homeostasis, and in a copy of them without."""
    net, n = vp.Network(dt=p.dt), len(trains)
    cells = _firing_at(net, p, [*trains, *trains])
    pre, post = np.nonzero(np.kron(np.eye(n // CELLS), 1 - np.eye(CELLS)))
    for name, own, homeostasis in [("homeostasis", cells[:n], p.homeostasis), ("control", cells[n:], None)]:
        rule = replace(p.rule, homeostasis=homeostasis, w_max=w_max)
        net.connect(own, own, rule, weight=weight, delay=p.dt, pattern=vp.Pairs(pre, post), name=name)
    sim = vp.Simulation(net)
    sim.run(duration)
    table = pd.DataFrame({"seed": p.seed + pre // CELLS, "x": pre % CELLS + 1, "y": post % CELLS + 1})
    return pd.concat(
        table.assign(condition=name, value=sim.weights(name)["weight"] / w_max) for name in ("homeostasis", "control")
    )


QUICK = Parameters(trials=2, dt=1.0, rate_code_seconds=30, rounds=150, field_seconds=30)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
