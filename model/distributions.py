"""Distributions for weights, delays, initial voltages and neuron parameters."""

import math
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import ANY, NON_NEGATIVE, Limits, check_number_or_array
from voltplast.model.parameters import Parameters, number

# Drawing again until a value is allowed must end soon.
_LEAST_ACCEPTANCE = 1e-3


class Uniform(Parameters):
    """Values drawn evenly from [low, high)."""

    low: float
    high: float

    def validate(self) -> None:
        if not 0 <= self.high - self.low < math.inf:
            raise ValueError(f"Uniform.high must be at least low ({self.low}), got {self.high}")


class Normal(Parameters):
    """Gaussian values. One that is not allowed where it is used, such as a weight of the other sign, is drawn again."""

    mean: float
    sd: float = number(NON_NEGATIVE)


Distribution = Uniform | Normal


def check_drawable(label: str, value: Any, limits: Limits = ANY) -> Values:
    """A number, one value each, or a distribution, which can keep within `limits`."""
    if isinstance(value, Uniform):
        if not (limits.contain(value.low) and limits.contain(value.high)):
            raise ValueError(f"{label} must be {limits}, got {value}")
        return value
    if isinstance(value, Normal):
        if _share_within(value, limits) < _LEAST_ACCEPTANCE:
            raise ValueError(f"{label} must be {limits}, got {value}, which almost never is")
        return value
    return check_number_or_array(label, value, limits)


def draw(distribution: Distribution, rng: np.random.Generator, size: int, limits: Limits = ANY) -> Array:
    if isinstance(distribution, Uniform):
        return rng.uniform(distribution.low, distribution.high, size)
    values = np.empty(size)
    missing = np.arange(size)
    while missing.size:
        values[missing] = rng.normal(distribution.mean, distribution.sd, missing.size)
        missing = missing[~limits.contain(values[missing])]
    return values


def _share_within(normal: Normal, limits: Limits) -> float:
    if normal.sd == 0:
        return float(limits.contain(normal.mean))
    low, high = ((bound - normal.mean) / (normal.sd * math.sqrt(2)) for bound in (limits.low, limits.high))
    return (math.erf(high) - math.erf(low)) / 2
