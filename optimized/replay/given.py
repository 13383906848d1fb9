"""What the methods share: the synapses, and each postsynaptic quantity as one array over all steps."""

import math
from dataclasses import dataclass

import numpy as np

from voltplast.model.arrays import Array, positive_part
from voltplast.model.rules.declaration import LowPass, Rectified, Sampled, Signal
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
            result = quantity.function(*(late(values[read], plan.lag(read))[1:] for read in plan.inputs_of(name)))
            course[1:] = positive_part(result) if isinstance(quantity, Rectified) else result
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
    return np.concatenate([np.full(lag, values[0]), values[: len(values) - lag]]) if lag else values
