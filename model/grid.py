"""The time grid. Step k covers (t[k-1], t[k]] with t[k] = k·dt."""

import numpy as np

from voltplast.model.arrays import Array, Values

# In steps. Allows for rounding: 0.3 / 0.1 is not quite 3, and 0.3 is on the grid all the same.
_SLACK = 1e-6
_NEVER = 2.0**62


def step_containing(times: Array, dt: float) -> Array:
    """The step of each spike time. A spike at 0 counts in the first."""
    steps: Array = np.clip(np.ceil(times / dt - _SLACK), 1, _NEVER).astype(np.int64)
    return steps


def nearest_steps(duration: Values, dt: float) -> Values:
    """A duration in whole steps; a half rounds up."""
    steps = np.minimum(np.floor(np.divide(duration, dt) + 0.5 + _SLACK), _NEVER).astype(np.int64)
    return steps if steps.ndim else int(steps)


def whole_steps(label: str, duration: float, dt: float) -> int:
    steps: int = nearest_steps(duration, dt)
    if abs(duration / dt - steps) > _SLACK + 1e-15 * steps or (steps == 0 and duration > 0):
        raise ValueError(f"{label} must be a whole number of steps of dt = {dt:.12g} ms, got {duration}")
    return steps


def one_step(dt: float) -> float:
    """The shortest duration that counts as dt."""
    return dt * (1 - _SLACK)


def time_of(steps: Values, dt: float) -> Values:
    """t[k], rounded so that step 3 of 0.1 ms is the 0.3 that a user types."""
    return np.round(np.multiply(steps, dt), 9)
