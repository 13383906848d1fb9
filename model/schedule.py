"""Values that change with time."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.checks.values import (
    ANY,
    POSITIVE_TIME,
    Limits,
    check_array,
    check_flag,
    check_length,
    check_number,
    check_number_or_array,
    check_rows,
)
from voltplast.model.grid import whole_steps
from voltplast.model.parameters import Check, Parameters, checked


def _check_interval(label: str, value: Any) -> Values:
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
        return check_array(label, value, POSITIVE_TIME)
    return check_number(label, value, POSITIVE_TIME)


class Schedule(Parameters):
    """One value, or one row of values for the neurons, in each `interval` from time 0.

    The interval is a length in ms, or a list with a length for each value.
    """

    values: Values = checked(check_rows)
    interval: Values = checked(_check_interval)
    repeat: bool = checked(check_flag, default=False)

    def validate(self) -> None:
        if self.values.size == 0:
            raise ValueError(f"Schedule.values must hold at least one value, got shape {self.values.shape}")
        check_length("Schedule.interval", self.interval, len(self.values), "of Schedule.values")

    def _ends(self, dt: float, label: str = "Schedule.interval") -> Array:
        """The last step of each value."""
        known = vars(self).setdefault("_known", {})
        if dt not in known:
            lengths, which = np.unique(self.interval, return_inverse=True)
            steps = np.array([whole_steps(label, length, dt) for length in lengths.tolist()], float)[which]
            known[dt] = np.minimum(np.broadcast_to(steps, len(self.values)).cumsum(), 2.0**62).astype(np.int64)
        return known[dt]


def scheduled(limits: Limits = ANY) -> Check:
    """The check of a field that takes a number, one value for each neuron, or a Schedule."""

    def check(label: str, value: Any) -> Values:
        if isinstance(value, Schedule):
            check_array(label, value.values, limits, ndim=(1, 2))
            return value
        return check_number_or_array(label, value, limits)

    return check


def check_fit(label: str, value: Values, n: int, dt: float) -> None:
    """Refuse a value that does not suit n neurons on this grid."""
    if isinstance(value, Schedule):
        value._ends(dt, f"{label}: Schedule.interval")
        if value.values.ndim == 2:
            check_length(f"{label}: a row of Schedule.values", value.values, n, "neuron")
    else:
        check_length(label, value, n, "neuron")


def last_step(value: Values, dt: float) -> int | None:
    """The last step for which `value` is given, if there is a last."""
    if isinstance(value, Schedule) and not value.repeat:
        return int(value._ends(dt)[-1])
    return None


class Course:
    """A number, one value for each neuron, or a Schedule, looked up by step."""

    def __init__(self, value: Values, dt: float) -> None:
        if isinstance(value, Schedule):
            self._table = value.values.reshape(len(value.values), -1)
            self._ends, self._repeat = value._ends(dt), value.repeat
        else:
            self._table, self._ends, self._repeat = np.reshape(value, (1, -1)), np.ones(1, np.int64), True
        self._period = int(self._ends[-1])
        self.varies = len(self._table) > 1

    def row_at(self, steps: Array) -> Array:
        """Which of the values holds in each of these steps. Up to time 0 that is the first."""
        return np.where(steps > 0, self._ends.searchsorted((steps - 1) % self._period, "right"), 0)

    def at(self, step: int, neurons: range) -> Values:
        values = self._table[self._ends.searchsorted((step - 1) % self._period, "right") if step else 0]
        return values[0] if len(values) == 1 else values[as_slice(neurons)]

    def during(self, steps: range, neurons: range) -> Array:
        """An array that broadcasts to (steps, neurons). The last value stands in past the end."""
        table = self._table if self._table.shape[1] == 1 else self._table[:, as_slice(neurons)]
        if not self.varies:
            return table
        past = np.arange(steps.start, steps.stop) - 1
        past = past % self._period if self._repeat else np.minimum(past, self._period - 1)
        rows = self._ends.searchsorted(past, side="right")
        values: Array = table[rows[:1] if rows.min() == rows.max() else rows]
        return values
