"""Clopath, Büsing, Vasilaki and Gerstner (2010): from one synapse to the wiring that a code leaves behind.

Two experiments are on single synapses, under voltage clamp and with bursts. Three are on networks, whose rule is
`Clopath.clopath2010()`: ten cells that fire at different rates, ten that fire in turn, and one cell that grows a
receptive field. Where a cell fires on command, a strong static input makes it. The trials of an experiment are
unconnected copies in one network.

The two codes follow Larisch's replication. His rate code does not give the article's result, so a "control" of ours,
without homeostasis, stands beside it. The manual says whose each value is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter, require_at_most
from voltplast.experiments._script import script

CELLS, INPUTS = 10, 500
COLUMNS = ("experiment", "condition", "seed", "x", "y", "value")
# The upper bounds of the weights, in mV.
W_MAX = {"rate code": 0.55, "control": 3.0, "temporal code": 0.75, "receptive field": 3.0}
_NETWORK_RULE = vp.Clopath.clopath2010()
_KICK = 150.0
# By then the presynaptic trace has gone, and with it all learning.
_AFTERMATH = 300.0
_PLACES, _PLACE_DURATION, _SNAPSHOTS = np.arange(25, INPUTS, 50), 100.0, 50


@dataclass(frozen=True)
class Parameters(Checked):
    trials: int = parameter(10, "trials of the rate code and of the receptive field", 1, 100)
    seed: int = parameter(1, "seed of the first trial; the others count on from it", 0, 2**31)
    dt: float = parameter(0.5, "the step of the three networks, ms; it must divide 1 ms", 0.01, 1)
    neuron: vp.Neuron = parameter(vp.AdEx.clopath2010(), "every neuron")
    rule: vp.Clopath = parameter(vp.Clopath(), "the rule, as fitted to visual cortex")
    hippocampal_rule: vp.Clopath = parameter(
        vp.Clopath(theta_minus=-41, theta_plus=-38, a_ltd=38e-5, a_ltp=2e-5), "voltage clamp: the second rule"
    )
    homeostasis: vp.Homeostasis = parameter(_NETWORK_RULE.homeostasis, "that of the three networks")
    burst_rates: tuple[float, ...] = parameter(tuple(map(float, range(20, 101, 10))), "of three spikes, Hz", 5, 200)
    rate_code_seconds: int = parameter(100, "length of the rate code's run", 1, 10**4)
    rounds: int = parameter(1000, "temporal code: how often each cell fires", 1, 10**5)
    field_seconds: int = parameter(100, "length of the receptive field's run", 1, 10**4)
    network_delay_u: float = parameter(_NETWORK_RULE.delay_u, "the rule's delay_u in the three networks, ms", 0, 100)

    def validate(self) -> None:
        if abs(1 / self.dt - round(1 / self.dt)) > 1e-9:
            raise ValueError(f"dt must divide 1 ms, got {self.dt}")
        if not isinstance(self.rule, vp.Clopath) or not isinstance(self.hippocampal_rule, vp.Clopath):
            raise TypeError(f"both rules must be Clopath rules, got {self.rule} and {self.hippocampal_rule}")
        if abs(self.network_delay_u / self.dt - round(self.network_delay_u / self.dt)) > 1e-9:
            raise ValueError(f"network_delay_u must be whole steps of {self.dt} ms, got {self.network_delay_u}")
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
    """Cell i fires at random, at 2i Hz. The value is the mean weight from cell x to cell y, over its bound.

    The mean is of the weights after each second. "homeostasis" is Larisch's protocol: the cells and H are then reset,
    and the filters are read at least one step late. "control" is ours.
    """
    duration, trains = 1000.0 * p.rate_code_seconds, []
    for rng in map(np.random.default_rng, range(p.seed, p.seed + p.trials)):
        counts = rng.poisson(2 * np.arange(1, CELLS + 1) * p.rate_code_seconds)
        trains += [rng.uniform(1, duration, count) for count in counts]

    def mean_wiring(rule: vp.Clopath, weight: float, resets: bool) -> pd.DataFrame:
        sim, weights = _all_to_all(p, trains, rule, weight), []
        for _ in range(p.rate_code_seconds):
            sim.run(1000.0)
            weights.append(sim.weights("wiring")["weight"])
            if resets:
                sim.reset()
        return _wiring_rows(p, sim, np.mean(weights, axis=0) / rule.w_max)

    late = max(p.network_delay_u, p.dt)
    larisch = mean_wiring(_network_rule(p, w_max=W_MAX["rate code"], delay_u=late), weight=0.25, resets=True)
    ours = mean_wiring(_network_rule(p, w_max=W_MAX["control"], homeostasis=None), weight=0.5, resets=False)
    return pd.concat([larisch.assign(condition="homeostasis"), ours.assign(condition="control")])


def temporal_code(p: Parameters) -> pd.DataFrame:
    """The cells fire in turn, 20 ms apart. The value is the final weight from cell x to cell y, over its bound."""
    times, w_max = 20.0 * np.arange(1, p.rounds * CELLS + 1), W_MAX["temporal code"]
    sim = _all_to_all(p, list(times.reshape(-1, CELLS).T), _network_rule(p, w_max=w_max), weight=0.5)
    sim.run(times[-1] + 20.0)
    return _wiring_rows(p, sim, sim.weights("wiring")["weight"].to_numpy() / w_max).assign(condition="homeostasis")


def receptive_field(p: Parameters) -> pd.DataFrame:
    """A bump jumps among ten places on a ring of inputs. The value is input x's weight at y seconds, over its bound."""
    duration, seeds, w_max = 1000.0 * p.field_seconds, np.arange(p.seed, p.seed + p.trials), W_MAX["receptive field"]
    places = [np.random.default_rng(seed).choice(_PLACES, round(duration / _PLACE_DURATION)) for seed in seeds]
    distances = (np.arange(INPUTS) - np.transpose(places)[..., None] + INPUTS // 2) % INPUTS - INPUTS // 2
    rates = 0.1 + 15 * np.exp(-(distances**2) / (2 * 10**2))
    rule = _network_rule(p, a_ltp=10 * p.rule.a_ltp, a_ltd=10 * p.rule.a_ltd, w_max=w_max)

    net = vp.Network(dt=p.dt, seed=p.seed)
    inputs = net.add("inputs", vp.PoissonSource(vp.Schedule(rates.reshape(len(rates), -1), _PLACE_DURATION)))
    cells = net.add("cells", p.neuron, n=p.trials)
    trial, position = np.divmod(np.arange(inputs.n), INPUTS)
    pattern = vp.Pairs(np.arange(inputs.n), trial)
    field = net.connect(inputs, cells, rule, weight=vp.Uniform(0.5, 2), delay=p.dt, pattern=pattern, gain=4)
    net.record(field, "weight", interval=duration / _SNAPSHOTS)
    sim = vp.Simulation(net)
    sim.run(duration)

    synapses = pd.DataFrame({"condition": "homeostasis", "seed": seeds[trial], "x": position + 1})
    course = sim.trace(field, "weight")
    table = pd.concat(
        synapses.assign(y=time / 1000, value=weights / w_max)
        for time, weights in zip(course.index, course.to_numpy(), strict=True)
    )
    # Of the later trials only the end is kept.
    return table[(table["seed"] == p.seed) | (table["y"] == table["y"].max())]


def _network_rule(p: Parameters, **changes: Any) -> vp.Clopath:
    return replace(p.rule, **{"delay_u": p.network_delay_u, "homeostasis": p.homeostasis, **changes})


def _firing_at(net: vp.Network, p: Parameters, trains: Sequence[ArrayLike]) -> vp.Population:
    kicks = net.add("kicks", vp.SpikeSource([np.subtract(train, net.dt) for train in trains]))
    cells = net.add("cells", p.neuron, n=kicks.n)
    net.connect(kicks, cells, weight=_KICK, delay=net.dt, pattern=vp.OneToOne())
    return cells


def _all_to_all(p: Parameters, trains: Sequence[ArrayLike], rule: vp.Clopath, weight: float) -> vp.Simulation:
    """Each ten of the cells are connected. Their synapses learn but send nothing, so the code alone sets the firing."""
    net = vp.Network(dt=p.dt)
    cells = _firing_at(net, p, trains)
    pairs = vp.Pairs(*np.nonzero(np.kron(np.eye(cells.n // CELLS), 1 - np.eye(CELLS))))
    net.connect(cells, cells, rule, weight=weight, delay=p.dt, pattern=pairs, gain=0, name="wiring")
    return vp.Simulation(net)


def _wiring_rows(p: Parameters, sim: vp.Simulation, values: NDArray[np.float64]) -> pd.DataFrame:
    pre, post = sim.weights("wiring")[["pre", "post"]].to_numpy().T
    return pd.DataFrame({"seed": p.seed + pre // CELLS, "x": pre % CELLS + 1, "y": post % CELLS + 1, "value": values})


QUICK = Parameters(trials=2, dt=1.0, rate_code_seconds=30, rounds=150, field_seconds=30)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
