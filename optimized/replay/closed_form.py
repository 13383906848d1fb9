"""A rule that factorises, with no loop over steps.

For a trace x that decays by ρ in a step and a signal G, let
R(m) = Σ_{l > m} ρ^(l-m)·G(l), which is G filtered backwards. Between a synapse's spikes at m and n its term adds

    Σ_{m < l ≤ n} x(l)·G(l - D) = x(m)·(R(m - D) - ρ^(n-m)·R(n - D))

The weight moves one way in between, or else its bounds wait, so a bound that is applied at n is exact.
"""

from functools import partial

import numpy as np

from voltplast.model.arrays import Array, concatenated_ranges
from voltplast.model.rules.declaration import Term, Trace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.precision import LARGEST_TERM
from voltplast.optimized.replay.given import (
    Afferents,
    apply_bounds,
    called,
    decay_of,
    initial_state,
    late,
    leaky_sum,
    quantities_of,
    take_spikes,
    weight_of,
)


def weights_at(plan: Plan, v: Array, afferents: Afferents, reads: Array) -> tuple[Array, bool]:
    """The weights, and whether R was small enough beside them for its differences to keep their digits."""
    declared, quantities = plan.declared, quantities_of(plan, v)
    visits = _Visits(afferents, reads)
    delay, cell = np.minimum(afferents.delay, len(v))[visits.synapse], afferents.cell[visits.synapse]
    traces = {name: trace for name, trace in declared.traces.items() if isinstance(trace, Trace)}
    decays = {name: decay_of(trace.tau, plan.site.dt) for name, trace in traces.items()}
    terms = [0.0]

    def gain_of(term: Term) -> Array:
        """What the term adds between a synapse's previous visit and each visit, for a trace of 1."""
        decay, lead = decays[term.trace], int(delay.max())
        signal = late(quantities[term.signal], plan.lag(term.signal))
        signal = np.concatenate([signal[:1].repeat(lead, axis=0), signal[1:], np.zeros_like(signal[:1])])
        ahead, now = leaky_sum(signal[::-1], decay, decay)[::-1], visits.step - delay + lead
        terms.append(abs(term.scale) * traces[term.trace].jump * max(ahead.max(), -ahead.min()))
        return term.scale * (ahead[now - visits.gap, cell] - decay**visits.gap * ahead[now, cell])

    gains = [(term.trace, gain_of(term)) for term in declared.terms]
    fading = {name: decay**visits.gap for name, decay in decays.items()}
    seen = {
        name: quantities[name][np.maximum(visits.step - delay - plan.lag(name), 0), cell]
        for name in arguments_of(declared.on_spike)
        if name not in plan.synaptic
    }
    after = _walk(plan, afferents.weight[visits.busiest_first], visits, gains, fading, seen)
    largest = max(np.abs(after[visits.reads]).max(), np.abs(afferents.weight).max())
    return after[visits.reads], bool(np.max(terms) <= LARGEST_TERM * largest)


class _Visits:
    """The steps at which each synapse spikes or is read: every synapse's first, then every second, and so on.

    Within a round the busiest synapses come first, so those that still take part are always a leading slice.
    """

    def __init__(self, afferents: Afferents, reads: Array) -> None:
        n, span = len(afferents.weight), int(max(reads.max(), afferents.steps.max(initial=0))) + 1
        spiking, reading = afferents.synapses * span + afferents.steps, np.arange(n) * span + reads
        keys, counts = np.unique(np.concatenate([spiking, reading.ravel()]), return_counts=True)
        are_read = keys.searchsorted(reading)
        counts[are_read] -= 1
        synapse, step = np.divmod(keys, span)
        each = np.bincount(synapse, minlength=n)
        ordinal = concatenated_ranges(np.zeros(n, int), each)

        self.busiest_first = np.argsort(-each, kind="stable")
        self.rounds = np.concatenate([[0], np.bincount(ordinal).cumsum()])
        place = self.rounds[ordinal] + self.busiest_first.argsort()[synapse]
        columns = np.empty((4, len(keys)), np.int64)
        columns[:, place] = synapse, step, np.where(ordinal > 0, np.diff(step, prepend=0), step), counts
        self.synapse, self.step, self.gap, self.spikes = columns
        self.reads = place[are_read]


def _walk(
    plan: Plan, weight: Array, visits: _Visits, gains: list[tuple[str, Array]], fading: Arrays, seen: Arrays
) -> Array:
    """The weight after each visit."""
    declared, arguments = plan.declared, arguments_of(plan.declared.on_spike)
    own = initial_state(plan, weight) | {name: np.zeros(len(weight)) for name in declared.traces}
    jumps = {name: trace.jump for name, trace in declared.traces.items() if isinstance(trace, Trace)}
    after = np.empty(len(visits.step))
    for first, stop in zip(visits.rounds[:-1].tolist(), visits.rounds[1:].tolist(), strict=True):
        if stop - first < len(own["level"]):
            own = {name: values[: stop - first] for name, values in own.items()}
        here, spikes = slice(first, stop), visits.spikes[first:stop]
        for trace, gain in gains:
            own["level"] = own["level"] + own[trace] * gain[here]
        for trace in jumps:
            own[trace] = own[trace] * fading[trace][here]
        apply_bounds(own, plan, spikes)
        if declared.on_spike is not None:
            on_spike = partial(called, declared.on_spike, arguments, own, seen, here)
            take_spikes(own, plan, on_spike, spikes, visits.step[here])
        after[here] = weight_of(own) if plan.bounds_wait else own["w"]
        for trace, jump in jumps.items():
            own[trace] = own[trace] + jump * spikes
    return after
