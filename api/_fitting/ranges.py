"""The free parameters, as a unit cube to search in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from voltplast._replay.settings import changed, owner_of
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import check_array, check_instance
from voltplast.model.rules.rule import Rule

_WIDE = 10.0


class Ranges:
    """A point has a coordinate from 0 to 1 for each parameter: on a log scale if its range is positive and wide."""

    def __init__(self, rule: Rule, free: Mapping[str, Any]) -> None:
        check_instance("fit: free", free, Mapping, "a dict of ranges, such as {'a_ltp': (1e-5, 1e-2)}")
        if not free:
            raise ValueError("fit: free must name at least one parameter, as in {'a_ltp': (1e-5, 1e-2)}")
        self.rule, self.names = rule, list(free)
        self.low, self.high = np.transpose([_checked(rule, name, ends) for name, ends in free.items()])
        self.is_log = (self.low > 0) & (self.high >= _WIDE * self.low)

    def __len__(self) -> int:
        return len(self.names)

    def values_at(self, point: Array) -> dict[str, float]:
        ratio = np.divide(self.high, self.low, out=np.ones(len(self)), where=self.is_log)
        values = np.where(self.is_log, self.low * ratio**point, self.low + point * (self.high - self.low))
        return dict(zip(self.names, values.clip(self.low, self.high).tolist(), strict=True))

    def rule_at(self, point: Array) -> Rule:
        return changed(self.rule, self.values_at(point))

    @property
    def start(self) -> Array:
        """The rule's own values where they lie within their ranges, and else the middle."""
        point = np.full(len(self), 0.5)
        for i, (name, low, high) in enumerate(zip(self.names, self.low, self.high, strict=True)):
            if isinstance(value := getattr(*owner_of(self.rule, name)), int | float) and low <= value <= high:
                point[i] = np.log(value / low) / np.log(high / low) if self.is_log[i] else (value - low) / (high - low)
        return point


def value_of(rule: Rule, name: str, label: str) -> float | None:
    if not isinstance(value := getattr(*owner_of(rule, name)), int | float | None) or isinstance(value, bool):
        raise TypeError(f"{label} must name a parameter that is a number, got one that is {shown(value)}")
    return value


def _checked(rule: Rule, name: str, given: Any) -> Array:
    (owner, field), label = owner_of(rule, name), f"fit: free[{name!r}]"
    value_of(rule, name, label)
    ends = check_array(label, given, ndim=(0, 1))
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"{label} must be a range (low, high) with low below high, got {shown(given)}")
    for end in ends.tolist():
        try:  # by itself: sets of values that do not fit together are left out of the search
            owner._replaced({field: end})._check_fields()
        except (ValueError, TypeError) as error:
            raise type(error)(f"{label} must keep to what the rule allows: {error}") from None
    return ends
