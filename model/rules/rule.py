"""The base of plasticity rules, and the bounds of a weight."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import Limits, check_choice, check_number
from voltplast.model.optimisers import Optimiser
from voltplast.model.parameters import Parameters, checked, optional
from voltplast.model.rules.declaration import Declaration


@dataclass(frozen=True)
class Site:
    """Where a projection's synapses sit.

    Attributes:
        neuron: The postsynaptic model. Each parameter is a number, or an array with a value for each neuron.
        receptor: The receptor's name.
        dt: The step in ms.
        signed: Whether a weight may take either sign. Its bounds are then not cut off at zero.
        carries: The source's variable that the synapses carry, or None for its spikes.
        optimiser: What the rule's changes wait for, if anything.
    """

    neuron: Any
    receptor: str
    dt: float
    signed: bool = False
    carries: str | None = None
    optimiser: Optimiser | None = None


_check_bound = optional(lambda label, value: check_number(label, value, infinite=True))


def check_bounds_apply(label: str, value: Any) -> str:
    return check_choice(label, value, ("every-step", "at-spikes"))


class Rule(Parameters):
    """The base of rules: list the parameters as annotated attributes, and write `declare`.

    Attributes:
        w_min: The lower bound. It replaces the default, and is cut to the synapse's side of zero unless it is signed.
        w_max: The upper bound, likewise.
        bounds_apply: "every-step", or "at-spikes": the level then runs freely between presynaptic spikes, and
            whatever reads or sends it sees it clipped.
        default_bound: The bounds default to [0, default_bound] or [-default_bound, 0], by the synapse's sign.
        bounds_only: Whether a weight that is given or set must be one of its two bounds.
    """

    default_bound: ClassVar[float] = 100.0
    bounds_only: ClassVar[bool] = False

    w_min: float | None = checked(_check_bound, default=None, kw_only=True)
    w_max: float | None = checked(_check_bound, default=None, kw_only=True)
    bounds_apply: str = checked(check_bounds_apply, default="every-step", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.w_min is not None and self.w_max is not None and self.w_min > self.w_max:
            raise ValueError(f"{type(self).__name__}.w_min must be at most w_max ({self.w_max}), got {self.w_min}")

    def declare(self, site: Site) -> Declaration:
        """What this rule does at that site."""
        raise TypeError(f"{type(self).__name__} needs a method declare(self, site) that returns a Declaration")

    def _assumed_delay(self, dt: float) -> int | None:
        """In steps, if its declaration is right for one delay alone."""
        return None


def bounds_of(rule: Rule | None, inhibitory: bool, signed: bool = False) -> Limits:
    """The weights that a synapse of this sign may have. Static synapses have no rule.

    Where there is a plan or a projection, ask that, since it knows whether it is signed.
    """
    reach = math.inf if rule is None else rule.default_bound
    low = -reach if rule is None or rule.w_min is None else rule.w_min
    high = reach if rule is None or rule.w_max is None else rule.w_max
    if signed:
        return Limits(low, high)
    return Limits(low, min(high, 0.0)) if inhibitory else Limits(max(low, 0.0), high)


def is_inhibitory(rule: Rule | None, weight: Values, signed: bool = False) -> Values:
    """The sign that an initial weight gives a synapse for good. Zero goes by its own sign, unless the bounds decide."""
    if signed:  # it acts through the excitatory input
        return np.zeros(np.shape(weight), bool)[()]
    if rule is not None and rule.w_max is not None and rule.w_max <= 0:
        return weight <= 0
    if rule is not None and rule.w_min is not None and rule.w_min >= 0:
        return weight < 0
    return np.signbit(weight)


def with_sign_of_zero(weights: Array, inhibitory: Values) -> Array:
    """In place: an inhibitory weight of 0 reads -0.0, so that it stays inhibitory in another network."""
    weights += 0.0  # -0.0 + 0.0 is 0.0
    if np.any(inhibitory):
        np.copysign(weights, -1.0, out=weights, where=inhibitory)
    return weights


def require_every_step(rule: Rule, reason: str) -> None:
    if rule.bounds_apply != "every-step":
        raise ValueError(f"{type(rule).__name__}.bounds_apply must be 'every-step', since {reason}; got 'at-spikes'")


def require_finite_span(rule: Rule) -> None:
    """For rules that measure a weight against its bounds."""
    for name, bound in [("w_min", rule.w_min), ("w_max", rule.w_max)]:
        if bound is not None and math.isinf(bound):
            raise ValueError(f"{type(rule).__name__}.{name} must be finite, since it scales the rule, got {bound}")
    if rule.w_min is not None and rule.w_min == rule.w_max:
        raise ValueError(f"{type(rule).__name__}.w_min must be below w_max ({rule.w_max}), got {rule.w_min}")
