"""A rule on a voltage that is given in advance, with no loop over steps.

Each postsynaptic quantity is one array over all steps. For a trace x that decays by ρ in a step and a signal G, let
R(m) = Σ_{l > m} ρ^(l-m)·G(l), which is G filtered backwards. Between a synapse's spikes at m and n its term adds

    Σ_{m < l ≤ n} x(l)·G(l - D) = x(m)·(R(m - D) - ρ^(n-m)·R(n - D))

The weight moves one way in between, so a bound that is applied at n is exact.
"""

import math
from dataclasses import dataclass

import numpy as np

from voltplast.model.arrays import Array, concatenated_ranges, positive_part
from voltplast.model.rules.declaration import (
    LowPass,
    Rectified,
    Sampled,
    Signal,
    Term,
    Trace,
    arguments_of,
    changes_of,
)
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.model.schedule import Course, Schedule


@dataclass(frozen=True)
class Afferents:
    """The synapses on the recorded neuron.

    Attributes:
        weight: Each synapse's initial weight.
        delay: Each synapse's delay in steps.
        steps: The step of each spike, in any order.
        synapses: The synapse of each spike.
    """

    weight: Array
    delay: Array
    steps: Array
    synapses: Array


def is_plain(plan: Plan) -> bool:
    """Whether the rule keeps to exponential traces, with no smoothing and no draws."""
    declared = plan.declared
    return (
        declared.smoothing is None
        and all(isinstance(trace, Trace) for trace in declared.traces.values())
        and not any(isinstance(quantity, Sampled) for quantity in declared.signals.values())
    )


def has_closed_form(plan: Plan) -> bool:
    """Between spikes. What a spike does may depend on anything."""
    return plan.declared.on_step is None and (plan.direction is not None or plan.declared.clip_on_read)


def initial_state(plan: Plan, weight: Array) -> dict[str, Array]:
    """What each synapse keeps, but for its traces. "level" is the sum behind the weight "w"."""
    inhibitory, below, above = is_inhibitory(plan.rule, weight), bounds_of(plan.rule, True), bounds_of(plan.rule, False)
    return {
        "w": weight.copy(),
        "level": weight.copy(),
        "w_min": np.where(inhibitory, below.low, above.low),
        "w_max": np.where(inhibitory, below.high, above.high),
        **{name: np.full(len(weight), float(value)) for name, value in plan.declared.state.items()},
    }


def clipped(own: dict[str, Array], plan: Plan) -> Array:
    """The weight. Unless the rule clips on reading, the level is held to the bounds as well."""
    w = np.minimum(np.maximum(own["level"], own["w_min"]), own["w_max"])
    if not plan.declared.clip_on_read:
        own["level"] = w
    return w


def quantities_of(plan: Plan, v: Array) -> dict[str, Array]:
    """Each postsynaptic quantity from step 0 on, before its lag. Random ones, and what reads them, are left out."""
    dt, start = plan.site.dt, {"v": v[:1], "v_mean": v[:1]}
    initial = plan.initial_values(start, range(1))
    values = {"v": v, "v_mean": np.concatenate([v[:1], (v[:-1] + v[1:]) / 2])}
    for name, quantity in plan.declared.signals.items():
        if isinstance(quantity, Sampled) or not all(read in values for read in plan.inputs_of(name)):
            continue
        course = np.empty(len(v))
        course[0] = first = initial[name][0]
        if isinstance(quantity, LowPass):
            decay = math.exp(-dt / quantity.tau)
            course[1:] = first + leaky_sum(values[quantity.of][1:] - first, decay, 1 - decay)
        elif isinstance(quantity, Schedule):
            course[1:] = Course(quantity, dt).during(range(1, len(v)), range(1))[:, 0]
        else:
            assert isinstance(quantity, Signal | Rectified)
            result = quantity.function(*(_late(values[read], plan.lag(read))[1:] for read in plan.inputs_of(name)))
            course[1:] = positive_part(result) if isinstance(quantity, Rectified) else result
        values[name] = course
    return values


def weights_at(plan: Plan, v: Array, afferents: Afferents, reads: Array) -> Array:
    """The weights after the steps `reads` (ascending), as (reads, synapses)."""
    declared, quantities = plan.declared, quantities_of(plan, v)
    visits = _Visits(afferents, reads)
    delay = np.minimum(afferents.delay, len(v))[visits.synapse]
    decays = {
        name: math.exp(-plan.site.dt / np.asarray(trace.tau).item())
        for name, trace in declared.traces.items()
        if isinstance(trace, Trace)
    }

    def gain_of(term: Term) -> Array:
        """What the term adds between a synapse's previous visit and each visit, for a trace of 1."""
        decay, lead = decays[term.trace], int(delay.max())
        signal = _late(quantities[term.signal], plan.lag(term.signal))
        signal = np.concatenate([np.full(lead, signal[0]), signal[1:], [0.0]])
        ahead, now = leaky_sum(signal[::-1], decay, decay)[::-1], visits.step - delay + lead
        return term.scale * (ahead[now - visits.gap] - decay**visits.gap * ahead[now])

    gains = [(term.trace, gain_of(term)) for term in declared.terms]
    fading = {name: decay**visits.gap for name, decay in decays.items()}
    seen = {
        name: quantities[name][np.maximum(visits.step - delay - plan.lag(name), 0)]
        for name in arguments_of(declared.on_spike)
        if name not in plan.synaptic
    }
    return visits.read(_walk(plan, afferents.weight[visits.busiest_first], visits, gains, fading, seen))


class _Visits:
    """The steps at which each synapse spikes or is read: every synapse's first, then every second, and so on.

    Within a round the busiest synapses come first, so those that still take part are always a leading slice.
    """

    def __init__(self, afferents: Afferents, reads: Array) -> None:
        n, span = len(afferents.weight), int(max(reads[-1], afferents.steps.max(initial=0))) + 1
        spiking, reading = afferents.synapses * span + afferents.steps, np.arange(n) * span + reads[:, None]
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
        self._read = place[are_read]

    def read(self, values: Array) -> Array:
        return values[self._read]


def _walk(
    plan: Plan,
    weight: Array,
    visits: _Visits,
    gains: list[tuple[str, Array]],
    fading: dict[str, Array],
    seen: dict[str, Array],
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
        own["w"] = clipped(own, plan)
        if declared.on_spike is not None:
            result = declared.on_spike(*(seen[name][here] if name in seen else own[name] for name in arguments))
            for name, change in changes_of(result).items():
                variable = "level" if name == "w" else name
                own[variable] = own[variable] + np.where(spikes, spikes * change, 0.0)
        after[here] = clipped(own, plan)
        for trace, jump in jumps.items():
            own[trace] = own[trace] + jump * spikes
    return after


def leaky_sum(x: Array, decay: float, gain: float) -> Array:
    """y(k) = decay·y(k - 1) + gain·x(k), from y = 0."""
    from scipy.signal import lfilter  # slow to import, and only replay needs it

    # Over a long silence y would sink into the subnormal numbers and stay there, where arithmetic is very slow.
    # A floor prevents that. Adding and subtracting a larger number then turns what it leaves into an exact 0.
    y: Array = lfilter([gain], [1.0, -decay], x + 1e-250, axis=0)
    y += 1e-200
    y -= 1e-200
    return y


def _late(values: Array, lag: int) -> Array:
    lag = min(lag, len(values))
    return np.concatenate([np.full(lag, values[0]), values[: len(values) - lag]]) if lag else values
