"""log(1 - q) from log q, which is the exact flow of AdEx's exponential term.

Without AVX-512, NumPy takes exp and log one number at a time, and the two are then most of a neuron's step. A table
of cubics gives the same up to rounding in half the time.
"""

import functools
import math

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant
from voltplast.optimized.kernels.search import at_least

_ONE = constant(1.0)
# q may overflow. Long before that the upstroke comes at the very start of the step, and q no longer matters.
_LARGEST_LOG_Q = math.log(1e100)
# The table covers this range of log q, and a cubic is off by less than 1e-14. Below it, q is lost in v.
_HIGHEST, _LOWEST, _CELLS_A_UNIT = -1.5, -40.0, 768
# For fewer neurons the table's extra calls cost what it saves.
_LEAST_NEURONS = 2000


class Upswing:
    """Takes `scale`·log q + `shift` in `argument`, which a kernel can have from its matrix product at no cost."""

    scale, shift = 1.0, 0.0

    def __init__(self, width: int) -> None:
        self.argument = aligned_zeros(width)

    def __call__(self, flow: Array) -> list[tuple[int, float]]:
        """Write the flow, with 0 where q ≥ 1. Return the column and q of each such upstroke."""
        q = np.exp(self.argument, self.argument)
        np.subtract(_ONE, q, flow)
        upstrokes = []
        for column in at_least(q, _ONE).tolist():
            flow[column] = 1.0
            upstrokes.append((column, min(q.item(column), math.exp(_LARGEST_LOG_Q))))
        np.log(flow, flow)
        return upstrokes


class TabledUpswing(Upswing):
    """The argument is the place in the table, counted down from its highest q."""

    scale, shift = -_CELLS_A_UNIT, _CELLS_A_UNIT * _HIGHEST

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self._table, self._cells = _cubics(), np.empty(width, np.intp)
        self._rows = aligned_zeros(width, 4)
        self._columns = list(self._rows.T)

    def __call__(self, flow: Array) -> list[tuple[int, float]]:
        place, (cubic, square, linear, absolute) = self.argument, self._columns
        self._cells[...] = place
        self._table.take(self._cells, 0, self._rows, "clip")
        np.multiply(cubic, place, flow)
        flow += square
        flow *= place
        flow += linear
        flow *= place
        flow += absolute
        upstrokes = []
        for column in (place < _ONE).nonzero()[0].tolist():
            q = math.exp(min(_HIGHEST - place.item(column) / _CELLS_A_UNIT, _LARGEST_LOG_Q))
            flow[column] = math.log(1 - q) if q < 1 else 0.0
            if q >= 1:
                upstrokes.append((column, q))
        return upstrokes


def upswing_for(neurons: int) -> type[Upswing]:
    """By the whole population's size, so that a neuron rounds alike on any number of ranks."""
    target = np.lib.introspect.opt_func_info("^exp$", "float64").get("exp", {}).get("dd", {}).get("current", "")
    return TabledUpswing if neurons >= _LEAST_NEURONS and "512" not in target and "V4" not in target else Upswing


@functools.cache
def _cubics() -> Array:
    """Taylor's polynomial at the middle of each cell, in powers of the place. q fades quicker than those grow."""
    middle = np.arange((_HIGHEST - _LOWEST) * _CELLS_A_UNIT) + 0.5
    q, h = np.exp(_HIGHEST - middle / _CELLS_A_UNIT), 1 / _CELLS_A_UNIT
    odds = q / (1 - q)
    first, second = odds * h, -odds * (1 + odds) * h**2 / 2
    third = odds * (1 + odds) * (1 + 2 * odds) * h**3 / 6
    table = aligned_zeros(len(middle) + 1, 4)
    table[:-1, 0], table[:-1, 1] = third, second - 3 * third * middle
    table[:-1, 2] = first - (2 * second - 3 * third * middle) * middle
    table[:-1, 3] = np.log1p(-q) - (first - (second - third * middle) * middle) * middle
    table[0] = 0.0  # a place too large for an integer lands here
    return table
