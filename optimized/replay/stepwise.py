"""A rule that does not factorise, step by step.

Only the weight and the synapse's state depend on their own past. Traces and signals are worked out for a block of
steps at once, and the loop visits just the steps in which something can change. Its time goes on Python, not on the
numbers, so it takes many sets of a rule's parameters side by side.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import PSP, Function, Trace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import is_inhibitory
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.replay.given import (
    Afferents,
    add_changes,
    apply_bounds,
    called,
    decay_of,
    initial_state,
    leaky_sum,
    quantities_of,
    take_spikes,
    tell_time,
    weight_of,
)

_BLOCK_CELLS = 100_000
_TERMS, _WHEN = "sum of terms", "the signal of when"  # no names that a declaration can use


@dataclass(frozen=True)
class Alike:
    """Plans that differ only in numbers, and hooks that serve the synapses of all, one plan's after another's."""

    plans: Sequence[Plan]
    on_step: Function | None
    on_spike: Function | None


def weights_at(alike: Alike, v: Array, afferents: Afferents, reads: Array) -> Array:
    """As (reads, plans × synapses)."""
    plan, on_step, on_spike, copies = alike.plans[0], alike.on_step, alike.on_spike, len(alike.plans)
    own = _side_by_side([initial_state(each, afferents.weight) for each in alike.plans])
    step_reads, spike_reads = arguments_of(plan.declared.on_step), arguments_of(plan.declared.on_spike)
    wanted = np.unique(reads)
    weights = dict.fromkeys(wanted.tolist(), own["w"])

    courses = [_Courses(each, v, afferents) for each in alike.plans]
    for steps, spikes in _blocks(len(v), afferents):
        given = _side_by_side([each.during(steps, spikes) for each in courses])
        acting = None if plan.declared.when is None else given[_WHEN] != 0
        stepping: Array = np.full(len(steps), on_step is not None) if acting is None else acting.any(axis=1)
        adding: Array = np.any(given[_TERMS], axis=1) if _TERMS in given else np.zeros(len(steps), bool)
        spiking: Array = np.any(spikes, axis=1)
        rows = np.flatnonzero(stepping | adding | spiking | np.isin(steps, wanted))
        for row, steps_on, adds, spikes_now in zip(
            *(each.tolist() for each in (rows, stepping[rows], adding[rows], spiking[rows])), strict=True
        ):
            if on_step is not None and steps_on:
                tell_time(own, plan, steps[row])
                add_changes(own, called(on_step, step_reads, own, given, row), None if acting is None else acting[row])
            if adds:
                own["level"] = own["level"] + given[_TERMS][row]
            counts = np.tile(spikes[row], copies) if spikes_now else None
            apply_bounds(own, plan, counts)
            if counts is not None:
                change = on_spike and partial(called, on_spike, spike_reads, own, given, row)
                take_spikes(own, plan, change, counts, steps[row])
            if steps[row] in weights:
                weights[steps[row]] = weight_of(own)
    return np.take_along_axis(np.array(list(weights.values())), np.tile(wanted.searchsorted(reads), copies), axis=0)


def _side_by_side(parts: list[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def _blocks(stop: int, afferents: Afferents) -> Iterator[tuple[range, Array]]:
    """Some steps, and their spike counts as (steps, synapses)."""
    n, order = len(afferents.weight), afferents.steps.argsort()
    spike_steps, spike_synapses, length = afferents.steps[order], afferents.synapses[order], max(_BLOCK_CELLS // n, 16)
    for start in range(1, stop, length):
        steps = range(start, min(start + length, stop))
        here, spikes = slice(*spike_steps.searchsorted([steps.start, steps.stop])), np.zeros((len(steps), n))
        np.add.at(spikes, (spike_steps[here] - start, spike_synapses[here]), 1.0)
        yield steps, spikes


class _Courses:
    """The traces, the quantities that the synapses see, and the sum of the terms, for one block after another."""

    def __init__(self, plan: Plan, v: Array, afferents: Afferents) -> None:
        quantities = quantities_of(plan, v)
        self._plan, self._afferents, self._steps = plan, afferents, len(v)
        self._watched = {name: quantities[name] for name in plan.watched}
        self._carried: Arrays = {}

    def during(self, steps: range, spikes: Array) -> Arrays:
        """Each as (steps, synapses)."""
        declared, dt = self._plan.declared, self._plan.site.dt
        seen = {name: self._seen(name, steps) for name in self._watched}
        given = seen | ({_WHEN: seen[declared.when]} if declared.when else {})
        for name, trace in declared.traces.items():
            if isinstance(trace, Trace):
                given[name] = self._decaying(name, self._late(name, trace.jump * spikes), decay_of(trace.tau, dt))
            elif isinstance(trace, PSP):
                given[name] = self._response(name, trace, spikes)
        if declared.terms:
            change = sum(term.scale * given[term.trace] * seen[term.signal] for term in declared.terms)
            if declared.smoothing is not None:  # what is pending reaches the weight as it decays
                decay = decay_of(declared.smoothing, self._plan.site.dt)
                change = self._decaying(_TERMS, np.asarray(change), decay, gain=1 - decay)
            given[_TERMS] = np.asarray(change)
        return given

    def _seen(self, name: str, steps: range) -> Array:
        values, delay, cell = self._watched[name], self._afferents.delay + self._plan.lag(name), self._afferents.cell
        if (delay != delay[0]).any():
            return values[np.maximum(np.arange(steps.start, steps.stop)[:, None] - delay, 0), cell]
        rows = values.take(np.arange(steps.start, steps.stop) - delay[0], axis=0, mode="clip")
        if values.shape[1] == 1 or np.array_equal(cell, np.arange(values.shape[1])):
            return np.broadcast_to(rows, (len(steps), len(cell)))
        return rows[:, cell]

    def _late(self, name: str, jumps: Array) -> Array:
        if not (lag := min(self._plan.trace_lag(name), self._steps)):
            return jumps
        waiting = self._carried.get(f"{name}.waiting")
        rows = np.vstack([np.zeros((lag, jumps.shape[1])) if waiting is None else waiting, jumps])
        self._carried[f"{name}.waiting"] = rows[-lag:]
        return rows[:-lag]

    def _decaying(self, name: str, jumps: Array, decay: float, gain: float | None = None) -> Array:
        """y(k) = decay·y(k - 1) + gain·jumps(k - 1). By default a jump has decayed once when it is first seen."""
        gain = decay if gain is None else gain
        before = self._carried.get(name, np.zeros(jumps.shape[1]))
        y = leaky_sum(np.vstack([before, gain * jumps[:-1]]), decay, 1.0)
        self._carried[name] = decay * y[-1] + gain * jumps[-1]
        return y

    def _response(self, name: str, psp: PSP, spikes: Array) -> Array:
        """The current decays, and the membrane sums it. Unlike a difference of exponentials, that cannot cancel."""
        dt, tau_m, response = self._plan.site.dt, np.asarray(psp.tau_m).item(), np.empty(spikes.shape)
        inhibitory = is_inhibitory(self._plan.rule, self._afferents.weight)
        for sign, own, tau in [("+", ~inhibitory, psp.tau_ex), ("-", inhibitory, psp.tau_in)]:
            if not own.any():
                continue
            if abs(tau_m - (tau_s := np.asarray(tau).item())) < 1e-4 * tau_m:
                slow = fast = decay_of((tau_m + tau_s) / 2, dt)
                first = dt * slow
            else:
                slow, fast, apart = decay_of(tau_m, dt), decay_of(tau_s, dt), abs(1 / tau_s - 1 / tau_m)
                first = -max(slow, fast) * np.expm1(-dt * apart) / apart
            current = self._decaying(f"{name} {sign} current", spikes[:, own], fast) + spikes[:, own]
            response[:, own] = self._decaying(f"{name} {sign}", current, slow, first)
        return response
