"""Checks of single arguments. Each returns the cleaned value, or names what is allowed and what was given."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.errors import shown, unknown_name
from voltplast.model.checks.labels import check_order, labels_of
from voltplast.model.checks.units import plain

T = TypeVar("T")


@dataclass(frozen=True)
class Limits:
    """An interval of allowed values. A `time` is one that is placed on the grid, and may come with a unit."""

    low: float = -math.inf
    high: float = math.inf
    low_included: bool = True
    time: bool = False

    def contain(self, x: Values) -> Values:
        return (x >= self.low if self.low_included else x > self.low) & (x <= self.high)

    def __str__(self) -> str:
        if self.high < math.inf:
            return f"within [{self.low:g}, {self.high:g}]"
        if self.low > -math.inf:
            return f"{'at least' if self.low_included else 'greater than'} {self.low:g}"
        return "finite"


ANY = Limits()
POSITIVE = Limits(0.0, low_included=False)
NON_NEGATIVE = Limits(0.0)
TIME = Limits(0.0, time=True)
POSITIVE_TIME = Limits(0.0, low_included=False, time=True)


def check_number(label: str, value: Any, limits: Limits = ANY, *, infinite: bool = False) -> float:
    value = plain(label, value, time=limits.time)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{label} must be a number, got {shown(value)}")
    number = float(value)
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise ValueError(f"{label} must be {'a number' if infinite else 'finite'}, got {number}")
    if not limits.contain(number):
        raise ValueError(f"{label} must be {limits}, got {value}")
    return number


def check_count(label: str, value: Any, least: int = 0) -> int:
    value = plain(label, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{label} must be a whole number (an int), got {shown(value)}")
    if int(value) < least:
        raise ValueError(f"{label} must be at least {least}, got {value}")
    return int(value)


def check_array(label: str, value: Any, limits: Limits = ANY, ndim: tuple[int, ...] = (1,)) -> Array:
    """A read-only float64 copy, so that a later change to the caller's array changes no network."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{label} must have no masked values, got {np.count_nonzero(value.mask)}")
    value = plain(label, value, time=limits.time)
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{label} must have rows of equal length, got {shown(value)}") from None
    if given.dtype.kind not in "iuf":
        raise TypeError(f"{label} must be numeric, got {shown(value)}")
    if given.ndim not in ndim:
        allowed = " or ".join(f"{n}-dimensional" for n in ndim)
        raise ValueError(f"{label} must be {allowed}, got shape {given.shape}")
    array = np.array(given, dtype=float, order="C")
    for allowed, good in [("finite", np.isfinite(array)), (str(limits), limits.contain(array))]:
        if not good.all():
            place = ", ".join(map(str, np.argwhere(~good)[0]))
            raise ValueError(f"{label} must be {allowed}, got {array[~good][0]} at index {place}")
    array.flags.writeable = False
    return array


def check_number_or_array(label: str, value: Any, limits: Limits = ANY) -> Values:
    """A number, or one for each neuron or synapse."""
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
        check_order(label, value)
        return check_array(label, value, limits)
    return check_number(label, value, limits)


def check_rows(label: str, value: Any) -> Array:
    """A number for each moment, or a row with one for each neuron."""
    array = check_array(label, value, ndim=(1, 2))
    if array.ndim == 2:
        check_order(label, value)
    return array


def check_length(label: str, values: object, length: int, item: str) -> None:
    """Refuse an array whose last axis is not one value for each item. Anything else passes."""
    if isinstance(values, np.ndarray) and values.shape[-1] != length:
        raise ValueError(f"{label} must have one value for each {item} ({length}), got {values.shape[-1]}")


def check_flag(label: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{label} must be True or False, got {shown(value)}")
    return bool(value)


def check_choice(label: str, value: Any, choices: Iterable[str], kind: str = "choice") -> str:
    allowed = list(choices)
    if not isinstance(value, str):
        raise TypeError(f"{label} must be one of {', '.join(map(repr, allowed))}, got {shown(value)}")
    if value not in allowed:
        raise ValueError(unknown_name(label, kind, value, allowed))
    return value


def check_instance(label: str, value: T, kinds: type | tuple[type, ...], expected: str) -> T:
    if isinstance(value, type) and issubclass(value, kinds):
        raise TypeError(f"{label} must be {expected}, got the class itself: write {value.__name__}(...)")
    if not isinstance(value, kinds):
        raise TypeError(f"{label} must be {expected}, got {shown(value)}")
    return value


def check_spike_times(label: str, value: Any) -> tuple[Array, ...]:
    """One list of times for each neuron."""
    if isinstance(value, str | dict) or not isinstance(value, Iterable):
        raise TypeError(f"{label} must hold one list of times for each neuron, got {shown(value)}")
    check_order(label, value if (labels := labels_of(value)) is not None else None)
    if labels is not None and labels.name == "neuron" and labels.dtype.kind in "iu" and (np.diff(labels) != 1).any():
        raise ValueError(f"{label} must hold a list for each neuron, the silent ones too, got {shown(list(labels))}")
    trains = list(value) if getattr(value, "ndim", 1) else [value]
    if not trains or any(isinstance(train, numbers.Real) for train in trains):
        raise ValueError(
            f"{label} must hold one list of times for each neuron, such as [[10.0, 20.0]], got {shown(value)}"
        )
    return tuple(check_array(f"{label}[{i}]", train, TIME) for i, train in enumerate(trains))
