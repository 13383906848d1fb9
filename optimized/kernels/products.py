"""new = matrix @ old, for a small matrix that never changes and a state with a column for each neuron."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array, constant

Product: TypeAlias = Callable[[], object]

# From this many neurons on, the copy of the state that BLAS makes for a whole product costs more than a call a row.
_LEAST_NEURONS = 1500


def product(matrix: Array, old: Array, new: Array, neurons: int) -> Product:
    """The way goes by the whole population's size, so that a neuron rounds alike on any number of ranks."""
    if neurons < _LEAST_NEURONS:
        return _whole(matrix.copy(), old, new) if len(matrix) > 1 else _whole(matrix[0].copy(), old, new[0])
    rows = [_one_row(coefficients, old, row) for coefficients, row in zip(matrix, new, strict=True)]

    def row_by_row() -> None:
        for row in rows:
            row()

    return row_by_row


def _whole(matrix: Array, old: Array, new: Array) -> Product:
    # dot is the quicker to call, but would copy a piece of the state. Both hand the product to the same routine.
    if old.flags.c_contiguous and new.flags.c_contiguous:
        return partial(matrix.dot, old, new)
    return partial(np.matmul, matrix, old, new)


def _one_row(coefficients: Array, old: Array, new: Array) -> Product:
    """From just the stretch of old rows that it depends on."""
    first, last = np.flatnonzero(coefficients)[[0, -1]] if coefficients.any() else (0, 0)
    if first == last:
        return partial(np.multiply, old[first], constant(coefficients[first]), new)
    return _whole(coefficients[first : last + 1].copy(), old[first : last + 1], new)
