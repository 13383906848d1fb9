"""The cumulative scheme's sums in memory: a row for each neuron or synapse, with its sums side by side.

NumPy fetches a short row in the time of a single number, and is quickest on arrays of one shape. So a spike works on
(synapses, modes × μ), and `by_kernel` gives the (μ, modes, columns) view that the formulas of `modes.py` take.
"""

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros
from voltplast.optimized.delivery.rings import Ring


class RowRing(Ring):
    """A ring of (μ, modes, neurons), held as `planes` of rows. `cells` is all planes, one after another."""

    def __init__(self, shape: tuple[int, int, int], depth: int) -> None:
        sums, modes, self.neurons = shape
        memory = aligned_zeros(depth, self.neurons, modes, sums)
        self.depth, self.values = depth, memory.transpose(3, 2, 0, 1)
        self.rows = [plane.T for plane in memory]
        self.planes, self.cells = list(memory.reshape(depth, self.neurons, -1)), memory.reshape(-1, modes * sums)


class Rows:
    """A table of short rows, with the quickest ways to fetch and store some of them."""

    def __init__(self, rows: int, width: int) -> None:
        self.table = np.zeros((rows, width))
        self._row = np.dtype((np.void, 8 * width))  # NumPy scatters single items far quicker than rows
        self._items = self.table.view(self._row).ravel()

    def get(self, index: Array | slice) -> Array:
        """A slice gives a view."""
        return self.table[index] if type(index) is slice else self.table.take(index, 0)

    def put(self, index: Array | slice, combine: np.ufunc, first: Array, second: Array) -> Array:
        """Store combine(first, second), and return it."""
        if type(index) is slice:
            return combine(first, second, self.table[index])
        rows = combine(first, second)
        self._items[index] = rows.ravel().view(self._row)
        return rows


def by_kernel(rows: Array, sums: int) -> Array:
    return rows.reshape(len(rows), -1, sums).T


def as_rows(values: Array) -> Array:
    return np.ascontiguousarray(values.T).reshape(values.shape[-1], -1)


def pair_rows(amplitudes: Array, copies: Values, rows: Array, sums: int) -> Array:
    """Σ over the modes of amplitude × sum, as (rows, μ). Each row of amplitudes serves `copies` rows, or one."""
    if amplitudes.size == 1:
        return rows * amplitudes.reshape(())
    return add_modes(rows * (amplitudes if copies is None else amplitudes.repeat(copies, 0)), sums)


def add_modes(products: Array, sums: int) -> Array:
    modes = products.shape[1] // sums
    if modes == 1:
        return products
    # Seen as one complex number, a mode's two sums are added in a single long loop.
    by_mode = products.view(complex) if sums == 2 else products
    total = by_mode[:, 0] + by_mode[:, 1]
    for mode in range(2, modes):
        total += by_mode[:, mode]
    return total.view(float).reshape(-1, sums)
