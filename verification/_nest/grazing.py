"""Settles against `solve_ivp` a case in which a free AdEx neuron spikes at other times than in NEST.

Where the voltage only grazes its threshold, the smallest error decides when the spike comes, and everything after it
differs. So each spike is held to a window: from the exact spike with the threshold a hair lower, to that with it a
hair higher, both solved from the simulation's own state at the end of the last clamp.

In a step of the upstroke, NEST lets a jump in v act before the step's end. So for its spike the window also allows for
the inputs of the upstroke coming one step early.

With conductances, NEST lets w relax from the very moment of a spike, and we from the end of its step. That adds up from
spike to spike, so the window of NEST's spike is solved from the state that its own convention gives.
"""

import dataclasses
import itertools
import math
from typing import NamedTuple

import numpy as np

import voltplast as vp
from voltplast.model.grid import time_of
from voltplast.verification._nest.parameters import single
from voltplast.verification._outside.equations import Arrival, Current, adex_until_spike
from voltplast.verification._outside.synaptic import input_current
from voltplast.verification.stored_cases import Case, network_of

# In mV: a tenth of what the cases allow the voltage.
HAIR = 0.002
_UPSTROKE = 0.5
_STATE = ("v", "w", "z", "v_th")


class Verdict(NamedTuple):
    """The first spike that differs, in each simulator and by `solve_ivp`. A spike that never comes is at infinity."""

    ours: float
    theirs: float
    exact: float
    settled: bool
    """Whether all our spikes, and that one of NEST's, lie in their windows."""


def verdict(case: Case, scheme: str) -> Verdict | None:
    """For the AdEx population "post". None if no spike differs, so that grazing explains nothing."""
    net, dt, end = network_of(case), case["dt"], case["duration"]
    net.record("post", *_STATE)
    for projection in net.projections.values():
        net.record(projection, "weight")
        net.record(projection.pre, "spikes")
    sim = vp.Simulation(net, scheme)
    sim.run(end)
    model, spikes = net.populations["post"].model, sim.spikes("post")
    states = {name: sim.trace("post", name) for name in _STATE}

    def inputs(neuron: int, arrivals: list[Arrival]) -> tuple[Current, list[Arrival]]:
        cell, current = single(model, neuron), case["populations"]["post"]["current"][neuron]
        if isinstance(cell, vp.ConductanceAdEx):
            return input_current(cell, current, arrivals), [Arrival(each.time, 0.0) for each in arrivals]
        return current, arrivals

    def exact(
        neuron: int, arrivals: list[Arrival], last_spike: float | None, nudge: float, w: float | None = None
    ) -> float:
        cell = single(model, neuron)
        start, state = 0.0, [cell.e_l, 0.0, 0.0, cell.v_th_rest]
        if last_spike is not None:
            if (start := round(last_spike + cell.t_clamp + cell.t_ref, 9)) >= end:
                return math.inf
            state = [states[name][neuron].loc[start] for name in _STATE]
        nudged = dataclasses.replace(cell, v_th_rest=cell.v_th_rest + nudge)
        state = [state[0], state[1] if w is None else w, state[2], state[3] + nudge]
        return adex_until_spike(nudged, *inputs(neuron, arrivals), start, state, np.array([end]))[0]

    sound, differences = True, []
    for neuron, their_train in enumerate(case["expected"]["spikes"]["post"]):
        train, arrivals = spikes["time"][spikes["neuron"] == neuron].tolist(), _arrivals(sim, neuron)
        their_times, parted = itertools.chain(their_train, itertools.repeat(math.inf)), False
        for last, ours, theirs in zip([None, *train], [*train, math.inf], their_times, strict=False):
            earliest, latest = (exact(neuron, arrivals, last, nudge) for nudge in (-HAIR, HAIR))
            sound &= earliest <= ours <= latest + dt
            if ours != theirs and not parted:
                parted = True
                if isinstance(model, vp.ConductanceAdEx):
                    shared = [time for time in train if time < ours]
                    w = adaptation_in_nest(single(model, neuron), *inputs(neuron, arrivals), shared)
                    window = [exact(neuron, arrivals, last, nudge, w) for nudge in (-HAIR, HAIR)]
                else:
                    hasty = [
                        each._replace(time=each.time - dt) if theirs - _UPSTROKE < each.time <= theirs else each
                        for each in arrivals
                    ]
                    window = [earliest, latest, *(exact(neuron, hasty, last, nudge) for nudge in (-HAIR, HAIR))]
                within = min(window) <= theirs <= max(window) + dt
                differences.append(Verdict(ours, theirs, exact(neuron, arrivals, last, 0.0), within))
    if not differences:
        return None
    first = min(differences, key=lambda each: min(each.ours, each.theirs))
    return first._replace(settled=bool(sound and first.settled))


def adaptation_in_nest(cell: vp.AdEx, current: Current, arrivals: list[Arrival], train: list[float]) -> float:
    """w as the last of these spikes' refractory times ends, if it relaxes from the exact moment of each."""
    start, v, w, at_reset = 0.0, cell.e_l, 0.0, cell.a * (cell.v_reset - cell.e_l)
    for on_grid in train:
        free = round(on_grid + cell.t_ref, 9)
        moment, _, w = adex_until_spike(cell, current, arrivals, start, [v, w, 0.0, cell.v_th_rest], np.array([free]))
        start, v = free, cell.v_reset
        w = at_reset + (w + cell.b - at_reset) * math.exp((min(moment, free) - free) / cell.tau_w)
    return w


def _arrivals(sim: vp.Simulation, neuron: int) -> list[Arrival]:
    """The weights that were sent to this neuron, and when they reached it."""
    arrivals = []
    for projection in sim.projections.values():
        synapses, sent, spikes = sim.weights(projection), sim.trace(projection, "weight"), sim.spikes(projection.pre)
        for row, pre, delay in synapses[synapses["post"] == neuron][["pre", "delay"]].itertuples():
            for time in spikes["time"][spikes["neuron"] == pre]:
                arrivals.append(Arrival(float(time_of(round((time + delay) / sim.dt), sim.dt)), sent[row].loc[time]))
    return arrivals
