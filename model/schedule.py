"""Values that change with time."""

from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.checks.values import (
    ANY,
    POSITIVE,
    Limits,
    check_array,
    check_flag,
    check_length,
    check_number_or_array,
)
from voltplast.model.grid import whole_steps
from voltplast.model.parameters import Check, Parameters, checked, number


class Schedule(Parameters):
    """One value, or one row of values for the neurons, in each `interval` (ms) from time 0."""

    values: Values = checked(lambda label, values: check_array(label, values, ndim=(1, 2)))
    interval: float = number(POSITIVE)
    repeat: bool = checked(check_flag, default=False)

    def validate(self) -> None:
        if self.values.size == 0:
            raise ValueError(f"Schedule.values must hold at least one value, got shape {self.values.shape}")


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
        whole_steps(f"{label}: Schedule.interval", value.interval, dt)
        if value.values.ndim == 2:
            check_length(f"{label}: a row of Schedule.values", value.values, n, "neuron")
    else:
        check_length(label, value, n, "neuron")


def last_step(value: Values, dt: float) -> int | None:
    """The last step for which `value` is given, if there is a last."""
    if isinstance(value, Schedule) and not value.repeat:
        return len(value.values) * whole_steps("Schedule.interval", value.interval, dt)
    return None


class Course:
    """A number, one value for each neuron, or a Schedule, looked up by step."""

    def __init__(self, value: Values, dt: float) -> None:
        if isinstance(value, Schedule):
            self._table = value.values.reshape(len(value.values), -1)
            self._interval = whole_steps("Schedule.interval", value.interval, dt)
            self._repeat = value.repeat
        else:
            self._table, self._interval, self._repeat = np.reshape(value, (1, -1)), 1, True
        self.varies = len(self._table) > 1

    def at(self, step: int, neurons: range) -> Values:
        row = (step - 1) // self._interval if step else 0
        values = self._table[row % len(self._table)]
        return values[0] if len(values) == 1 else values[as_slice(neurons)]

    def during(self, steps: range, neurons: range) -> Array:
        """An array that broadcasts to (steps, neurons). The last value stands in past the end."""
        table = self._table if self._table.shape[1] == 1 else self._table[:, as_slice(neurons)]
        rows = (np.arange(steps.start, steps.stop) - 1) // self._interval
        rows = rows % len(table) if self._repeat else np.minimum(rows, len(table) - 1)
        values: Array = table[rows[:1] if rows.min() == rows.max() else rows]
        return values
