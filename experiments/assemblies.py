"""Litwin-Kumar and Doiron (2014): stimuli carve assemblies into a balanced network.

4000 excitatory and 1000 inhibitory neurons are connected at random. Among the excitatory ones, the Clopath rule changes
the weights, and each neuron's sum of them is kept constant. Inhibition onto them follows Vogels' rule. Once the network
has settled, 20 random sets of excitatory neurons get more input, one set at a time, round after round. Then the network
is left to itself. The pauses between stimuli are the article's; it trains for 20 rounds, and six are enough.

Weights are the authors': areas under a conductance, in pF. A projection's gain turns them into peaks.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import voltplast as vp
from voltplast.experiments._long_run import run_stretches
from voltplast.experiments._parameters import DT, Checked, parameter
from voltplast.experiments._script import script

_SHARED = {"c_m": 300.0, "g_l": 15.0, "v_reset": -60.0, "t_ref": 1.0}
_SYNAPSES = {"tau_rise_ex": 1.0, "tau_ex": 6.0, "e_ex": 0.0, "tau_rise_in": 0.5, "tau_in": 2.0, "e_in": -75.0}
_THRESHOLD = {"v_th_rest": -52.0, "v_th_max": -42.0, "tau_v_th": 30.0}
# The authors' spike has no width, but their Euler steps lag in its upswing, where the rule potentiates. Exact steps
# give 72% of that potentiation, and 98% with one step at -5 mV.
_SPIKE = {"delta_t": 2.0, "v_peak": 20.0, "v_clamp": -5.0, "t_clamp": DT, "i_sp": 0.0}
_EXCITATORY = vp.ConductanceAdEx(e_l=-70.0, a=4.0, b=0.805, tau_w=150.0, **_SHARED, **_SYNAPSES, **_THRESHOLD, **_SPIKE)
_INHIBITORY = vp.ConductanceLIF(e_l=-62.0, v_th=-52.0, **_SHARED, **_SYNAPSES)
# The peak in nS of a conductance whose area is 1 pF, for those time constants.
_EXCITATORY_PEAK, _INHIBITORY_PEAK = 0.1165, 0.315

# The authors' synapses do not learn in the first second, while the network leaves its initial state.
_SETTLING = 1000.0
_BIN = 100.0
# The matrix has this many rows for each assembly, and the raster this many neurons.
_PARTS, _SHOWN = 8, 20
COLUMNS = ("quantity", "phase", "time_s", "assembly", "source", "value")

Members = NDArray[np.bool_]


class _Stretch(NamedTuple):
    phase: str
    duration: float
    ends_with_weights: bool
    stimulated: int | None = None


@dataclass(frozen=True)
class Parameters(Checked):
    seed: int = parameter(1, "seed of the wiring, the input and the assemblies", 0, 2**31)
    neurons: int = parameter(5000, "neurons, a fifth of them inhibitory", 5, 10**7)
    probability: float = parameter(0.2, "of each connection", 1e-6, 1)
    excitatory: vp.Neuron = parameter(_EXCITATORY, "an excitatory neuron")
    inhibitory: vp.Neuron = parameter(_INHIBITORY, "an inhibitory neuron")
    rule: vp.Rule = parameter(
        vp.Clopath(a_ltp=14e-4, a_ltd=8e-4, theta_plus=-49, theta_minus=-70, delay_u=0, w_min=1.78, w_max=21.4),
        "the rule among excitatory neurons, in pF",
    )
    inhibitory_rule: vp.Rule = parameter(
        vp.InhibitorySTDP(eta=1, tau=20, target_rate=3, w_min=-243, w_max=-48.7), "the rule of their inhibition, in pF"
    )
    assemblies: int = parameter(20, "sets of neurons that are stimulated", 2, 100)
    membership: float = parameter(0.05, "the probability that an excitatory neuron is in a given set", 0.001, 0.5)
    stimulus_rate: float = parameter(8000.0, "the further input of a stimulated neuron, Hz", 0, 10**5)
    before: float = parameter(10_000.0, "time before the training, ms", _BIN, 10**6, steps=True)
    stimulus: float = parameter(1000.0, "length of a stimulus, ms", DT, 10**5, steps=True)
    pause: float = parameter(3000.0, "time between two stimuli, ms", 0, 10**5, steps=True)
    rounds: int = parameter(6, "how often each set is stimulated", 1, 1000)
    after: float = parameter(30_000.0, "time after the training, ms", _BIN, 10**6, steps=True)


def network(p: Parameters, static: bool = False, delay: float | vp.Uniform = DT) -> vp.Network:
    """Without stimuli. The populations are "E", whose spikes are recorded, and "I". A `static` one does not learn."""
    net = vp.Network(dt=DT, seed=p.seed)
    e = net.add("E", p.excitatory, n=p.neurons * 4 // 5, v0=vp.Uniform(-60, -52))
    i = net.add("I", p.inhibitory, n=p.neurons - e.n, v0=vp.Uniform(-60, -52))
    pattern = vp.Bernoulli(p.probability, autapses=False)
    for pre, post, rule, weight, normalise in [
        (e, e, p.rule, 2.86, vp.Normalise(every=20.0)),
        (i, e, p.inhibitory_rule, -48.7, None),
        (e, i, None, 1.27, None),
        (i, i, None, -16.2, None),
    ]:
        gain = _EXCITATORY_PEAK if pre is e else _INHIBITORY_PEAK
        rule, normalise = (None, None) if static else (rule, normalise)
        net.connect(pre, post, rule, weight=weight, delay=delay, pattern=pattern, gain=gain, normalise=normalise)
    net.drive(e, _input(4500.0, 1.78))
    net.drive(i, _input(2250.0, 1.27))
    net.record(e, "spikes")
    return net


def _input(rate: float, area: float) -> vp.PoissonInput:
    return vp.PoissonInput(rate, area * _EXCITATORY_PEAK)


def run(p: Parameters, checkpoints: str | os.PathLike[str] | None = None, comm: Any = None) -> pd.DataFrame:
    """The columns `quantity, phase, time_s, assembly, source, value`. Assemblies count from 1. The quantities are:

    - "within", "between": the mean weight of neurons that share an assembly, and of all other excitatory pairs;
    - "inhibition": the mean weight from inhibitory onto excitatory neurons;
    - "rate", "target": that of all excitatory neurons since the last such row, and the inhibitory rule's, in Hz;
    - "assembly rate": in the 100 ms that end at the time;
    - "spike": those of some members before and after the training. Its `assembly` has a fraction for the neuron;
    - "weight": the final mean from a part of the assembly `source` to a part of `assembly`, both with a fraction.

    The run saves itself in the folder `checkpoints` as it goes, and resumes from there. The ranks of `comm`, an mpi4py
    communicator, share the work, and each gets the table.
    """
    net = network(p)
    members = np.random.default_rng(p.seed).random((p.assemblies, net.populations["E"].n)) < p.membership
    if (smallest := members.sum(axis=1).min()) < _PARTS:
        raise ValueError(f"an assembly needs {_PARTS} neurons, and one has {smallest}: raise neurons or membership")
    stimuli = [net.drive(net.populations["E"][np.flatnonzero(own)], _input(0.0, 1.78)).name for own in members]
    run_one = partial(_run_stretch, p, members, stimuli)
    sim, course = run_stretches(net, p, list(_protocol(p)), run_one, checkpoints, comm)
    target = _rows("target", value=[getattr(p.inhibitory_rule, "target_rate", np.nan)])
    tables = [course, _weight_matrix(sim, members).assign(phase="after"), target]
    return pd.concat(tables, ignore_index=True).reindex(columns=list(COLUMNS))


def _protocol(p: Parameters) -> Iterator[_Stretch]:
    def unstimulated(phase: str, duration: float) -> Iterator[_Stretch]:
        for start in np.arange(0, duration - DT / 2, 2000.0):
            yield _Stretch(phase, min(2000.0, duration - start), True)

    yield from unstimulated("before", min(_SETTLING, p.before))
    yield from unstimulated("before", p.before - _SETTLING)
    for turn in range(p.rounds * p.assemblies):
        yield _Stretch("stimulus", p.stimulus, turn % 4 == 3, stimulated=turn % p.assemblies)
        if p.pause:
            yield _Stretch("pause", p.pause, False)
    yield from unstimulated("after", p.after)


def _run_stretch(
    p: Parameters, members: Members, stimuli: list[str], sim: vp.Simulation, stretch: _Stretch
) -> pd.DataFrame:
    start = sim.time
    found = [] if start else [_mean_weights(sim, members)]
    for projection in ("E->E", "I->E"):
        sim.set_learning(projection, start > 0)  # the first stretch is the settling
    for number, stimulus in enumerate(stimuli):
        sim.set_drive(stimulus, _input(p.stimulus_rate * (number == stretch.stimulated), 1.78))
    sim.run(stretch.duration)
    spikes = sim.spikes("E")
    sim.clear_recordings()

    rate = len(spikes) / members.shape[1] / stretch.duration * 1000
    found += [_rows("rate", time_s=sim.time / 1000, value=[rate]), *_assembly_rates(spikes, members, start, sim.time)]
    if stretch.ends_with_weights:
        found.append(_mean_weights(sim, members))
    if stretch.phase in ("before", "after"):
        found += _raster(spikes, members)
    return pd.concat(found).assign(phase=stretch.phase)


def _rows(quantity: str, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"quantity": quantity, **columns})


def _mean_weights(sim: vp.Simulation, members: Members) -> pd.DataFrame:
    synapses, packed = sim.weights("E->E"), np.packbits(members, axis=0)
    pre, post, weight = (synapses[column].to_numpy() for column in ("pre", "post", "weight"))
    shared = np.any([bits[pre] & bits[post] for bits in packed], axis=0)
    means = [weight[shared].mean(), weight[~shared].mean(), sim.weights("I->E")["weight"].mean()]
    return pd.DataFrame({"quantity": ["within", "between", "inhibition"], "time_s": sim.time / 1000, "value": means})


def _assembly_rates(spikes: pd.DataFrame, members: Members, start: float, end: float) -> Iterator[pd.DataFrame]:
    edges = np.arange(start, end + DT / 2, _BIN)
    for number, own in enumerate(members, 1):
        counts, _ = np.histogram(spikes["time"][own[spikes["neuron"]]], edges + DT / 2)
        yield _rows("assembly rate", time_s=edges[1:] / 1000, assembly=number, value=counts / own.sum() / _BIN * 1000)


def _raster(spikes: pd.DataFrame, members: Members) -> Iterator[pd.DataFrame]:
    for number, own in enumerate(members, 1):
        shown = np.flatnonzero(own)[:_SHOWN]
        theirs = spikes[spikes["neuron"].isin(shown)]
        yield _rows(
            "spike", time_s=theirs["time"] / 1000, assembly=number + shown.searchsorted(theirs["neuron"]) / _SHOWN
        )


def _weight_matrix(sim: vp.Simulation, members: Members) -> pd.DataFrame:
    """A neuron counts in each assembly that it is in."""
    parts = [part for own in members for part in np.array_split(np.flatnonzero(own), _PARTS)]
    in_part = np.array([np.isin(np.arange(members.shape[1]), part) for part in parts], float)
    weights = vp.to_sparse(sim, "E->E")
    with np.errstate(invalid="ignore"):  # two small parts may have no synapse
        means = (in_part @ weights @ in_part.T) / (in_part @ weights.astype(bool) @ in_part.T)
    source, target = 1 + np.indices(means.shape).reshape(2, -1) / _PARTS
    return _rows("weight", time_s=sim.time / 1000, assembly=target, source=source, value=means.ravel())


QUICK = Parameters(
    neurons=1250, assemblies=4, membership=0.1, before=1000, stimulus=500, pause=100, rounds=2, after=1000
)

if __name__ == "__main__":
    script(run, Parameters(), QUICK, long=True)
