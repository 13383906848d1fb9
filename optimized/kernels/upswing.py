"""log(1 - q) from log q, which is the exact flow of AdEx's exponential term.

Without AVX-512, NumPy takes exp and log one number at a time, and the two are then most of a neuron's step. A table
of cubics gives the same up to rounding in half the time.
"""

import functools
import math

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant

_ONE = constant(1.0)
# q may overflow. Long before that the upstroke comes at the very start of the step, and q no longer matters.
_LARGEST_LOG_Q = math.log(1e100)
# The table's place for q is _CELLS/(1 - log q), so its cells widen as q fades, and it is small enough for the cache.
# Its cubics are off by less than 1e-14. The few neurons whose 1 - log q is below _EDGE are worked out one by one.
_CELLS, _EDGE = constant(7000.0), constant(1.4)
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
        for column in (q >= _ONE).nonzero()[0].tolist():
            flow[column] = 1.0
            upstrokes.append((column, min(q.item(column), math.exp(_LARGEST_LOG_Q))))
        np.log(flow, flow)
        return upstrokes


class TabledUpswing(Upswing):
    scale, shift = -1.0, 1.0

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self._table, self._cells = _cubics(), np.empty(width, np.intp)
        self._place, self._rows = aligned_zeros(width), aligned_zeros(width, 4)
        self._columns = list(self._rows.T)

    def __call__(self, flow: Array) -> list[tuple[int, float]]:
        place, (cubic, square, linear, absolute) = np.divide(_CELLS, self.argument, self._place), self._columns
        self._cells[...] = place
        self._table.take(self._cells, 0, self._rows, "clip")
        np.multiply(cubic, place, flow)
        flow += square
        flow *= place
        flow += linear
        flow *= place
        flow += absolute
        upstrokes = []
        for column in (self.argument < _EDGE).nonzero()[0].tolist():
            q = math.exp(min(1 - self.argument.item(column), _LARGEST_LOG_Q))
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
    """For each cell the cubic through four Chebyshev nodes, in falling powers of the place."""
    middle, nodes = np.arange(int(_CELLS / _EDGE) + 1) + 0.5, np.polynomial.chebyshev.chebpts1(4) / 2
    flows = np.log1p(-np.exp(1 - _CELLS / (middle + nodes[:, None])))
    absolute, linear, square, cubic = np.polynomial.polynomial.polyfit(nodes, flows, 3)
    table = aligned_zeros(len(middle), 4)
    table[:, 0], table[:, 1] = cubic, square - 3 * cubic * middle
    table[:, 2] = linear - (2 * square - 3 * cubic * middle) * middle
    table[:, 3] = absolute - (linear - (square - cubic * middle) * middle) * middle
    return table
