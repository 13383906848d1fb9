"""What the methods share: the synapses, and each postsynaptic quantity as one array over all steps.

A voltage is an array of (steps, cells), with a column for each recorded neuron.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.rules.declaration import Function, LowPass, Rectified, Sampled, Signal, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.model.runtime.contract import Arrays
from voltplast.model.schedule import Course, Schedule
from voltplast.optimized.forms.mixing import is_impure, mixes

_LAST_SPIKE = "step of the last spike"  # no name that a declaration can use


@dataclass(frozen=True)
class Afferents:
    """The synapses on the recorded neurons.

    Attributes:
        weight: Each synapse's initial weight.
        delay: Each synapse's delay in steps.
        cell: Each synapse's column of the voltage.
        steps: The step of each spike, in any order.
        synapses: The synapse of each spike.
    """

    weight: Array
    delay: Array
    cell: Array
    steps: Array
    synapses: Array


def initial_state(plan: Plan, weight: Array) -> Arrays:
    """What each synapse keeps, but for its traces. "level" is the sum behind the weight, and hooks read "w"."""
    inhibitory, below, above = is_inhibitory(plan.rule, weight), bounds_of(plan.rule, True), bounds_of(plan.rule, False)
    return {
        "w": weight.copy(),
        "level": weight.copy(),
        "w_min": np.where(inhibitory, below.low, above.low),
        "w_max": np.where(inhibitory, below.high, above.high),
        **{name: np.full(len(weight), float(value)) for name, value in plan.declared.state.items()},
        **plan.state_for(weight, inhibitory),
        **({} if plan.declared.since_spike is None else {_LAST_SPIKE: np.zeros(len(weight), int)}),
    }


def add_changes(own: Arrays, result: Any, times: Array | None = None) -> None:
    """What a hook returned, so many `times` for each synapse, or else once."""
    for name, change in changes_of(result).items():
        variable = "level" if name == "w" else name
        own[variable] = own[variable] + (change if times is None else np.where(times, times * change, 0.0))


def take_spikes(own: Arrays, plan: Plan, on_spike: Callable[[], Any] | None, spikes: Array, step: Values) -> None:
    """`on_spike` reads `own`."""
    for times in [spikes > earlier for earlier in range(int(spikes.max()))] if plan.in_turns else [spikes]:
        if plan.declared.since_spike is not None:
            tell_time(own, plan, step)
            own[_LAST_SPIKE] = np.where(times, step, own[_LAST_SPIKE])
        if on_spike is not None:
            add_changes(own, on_spike(), times)
            apply_bounds(own, plan, times)


def tell_time(own: Arrays, plan: Plan, step: Values) -> None:
    if plan.declared.since_spike is not None:
        own[plan.declared.since_spike] = (step - own[_LAST_SPIKE]) * plan.site.dt


def called(hook: Function, names: tuple[str, ...], own: Arrays, seen: Arrays, where: int | slice) -> Any:
    """With what the synapses own, and else with those entries of what they see."""
    return hook(*[own[name] if name in own else seen[name][where] for name in names])


def apply_bounds(own: Arrays, plan: Plan, spikes: Values = None) -> None:
    """To the level, unless the rule clips on reading or its bounds wait for one of the `spikes`."""
    if plan.bounds_wait:
        own["w"] = own["level"] = own["level"] if spikes is None else np.where(spikes, weight_of(own), own["level"])
    elif plan.declared.clip_on_read:
        own["w"] = weight_of(own)
    else:
        own["w"] = own["level"] = weight_of(own)


def weight_of(own: Arrays) -> Array:
    return np.minimum(np.maximum(own["level"], own["w_min"]), own["w_max"])


def decay_of(tau: Values, dt: float) -> float:
    return math.exp(-dt / np.asarray(tau).item())


def quantities_of(plan: Plan, v: Array) -> Arrays:
    """Each postsynaptic quantity from step 0 on, before its lag. Random ones, and what reads them, are left out."""
    dt, cells = plan.site.dt, range(v.shape[1])
    initial = plan.initial_values({"v": v[0], "v_mean": v[0]}, cells)
    values = {"v": v, "v_mean": np.concatenate([v[:1], (v[:-1] + v[1:]) / 2])}
    for name, quantity in plan.declared.signals.items():
        if isinstance(quantity, Sampled) or not all(read in (*values, name) for read in plan.inputs_of(name)):
            continue
        course = np.empty(v.shape)
        course[0] = first = initial[name]
        if isinstance(quantity, LowPass):
            decay = decay_of(quantity.tau, dt)
            course[1:] = first + leaky_sum(values[quantity.of][1:] - first, decay, 1 - decay)
        elif isinstance(quantity, Schedule):
            course[1:] = Course(quantity, dt).during(range(1, len(v)), cells)
        elif plan.remembers(name) or is_impure(plan.functions[name]) or mixes(plan.functions[name]):
            assert isinstance(quantity, Signal | Rectified)
            reads = [late(values[read], plan.lag(read)) if read != name else course for read in plan.inputs_of(name)]
            parts = [slice(None)] if plan.remembers(name) else [slice(cell, cell + 1) for cell in cells]
            for part, k in itertools.product(parts, range(1, len(v))):
                result = quantity.function(*(each[k - (each is course), part] for each in reads))
                course[k, part] = positive_part(result) if isinstance(quantity, Rectified) else result
        else:
            assert isinstance(quantity, Signal | Rectified)
            # For one cell a function gets plain vectors, which is all that it may count on.
            rest = (slice(1, None), 0) if len(cells) == 1 else slice(1, None)
            result = quantity.function(*(late(values[read], plan.lag(read))[rest] for read in plan.inputs_of(name)))
            course[rest] = positive_part(result) if isinstance(quantity, Rectified) else result
        values[name] = course
    return values


def leaky_sum(x: Array, decay: float, gain: float) -> Array:
    """y(k) = decay·y(k - 1) + gain·x(k), from y = 0."""
    from scipy.signal import lfilter  # slow to import, and only replay needs it

    # Over a long silence y would sink into the subnormal numbers and stay there, where arithmetic is very slow.
    # A floor prevents that. Adding and subtracting a larger number then turns what it leaves into an exact 0.
    y: Array = lfilter([gain], [1.0, -decay], x + 1e-250, axis=0)
    y += 1e-200
    y -= 1e-200
    return y


def late(values: Array, lag: int) -> Array:
    lag = min(lag, len(values))
    return np.concatenate([values[:1].repeat(lag, axis=0), values[: len(values) - lag]]) if lag else values
