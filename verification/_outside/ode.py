"""`solve_ivp` at a tight tolerance, from one jump of the state to the next."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from voltplast.model.arrays import Array, Values

Slope = Callable[[float, Array], Values]
# A time, and what changes the state in place then.
Jump = tuple[float, Callable[[Array], None]]


def solved(slope: Slope, start: float, end: float, y: Values, **options: Any) -> Any:
    solution = solve_ivp(slope, (start, end), y, method="DOP853", rtol=1e-11, atol=1e-12, **options)
    if not solution.success:
        raise ArithmeticError(f"solve_ivp failed after {solution.t[-1]} ms: {solution.message}")
    return solution


def trajectory(slope: Slope, y: Values, jumps: Iterable[Jump], times: Array) -> Array:
    """The state at these times, as (variables, times), from time 0. A sample at a jump is taken after it."""
    y, now = np.array(y, dtype=float), 0.0
    samples = np.empty((len(y), len(times)))
    for time, jump in [*sorted(jumps, key=lambda each: each[0]), (times[-1], None)]:
        if time > now:
            solution, inside = solved(slope, now, time, y, dense_output=True), (times > now) & (times <= time)
            if inside.any():
                samples[:, inside] = solution.sol(times[inside])
            y, now = solution.y[:, -1].copy(), time
        if jump is not None:
            jump(y)
        samples[:, times == now] = y[:, None]
    return samples


def adding(index: int, amount: float) -> Callable[[Array], None]:
    def jump(y: Array) -> None:
        y[index] += amount

    return jump
