"""A carrying projection as a matrix: dense where its pattern is, and sparse otherwise.

Whatever belongs to synapses is kept as a flat array with a value for each *cell* of the matrix. Its sources and
targets are the neurons that have a synapse here, in ascending order.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.delivery.rings import Ring

# A dense product is the quicker one down to this share of cells with a synapse, and for any matrix this small.
_LEAST_FILL, _SMALL = 0.25, 4096


class Matrix:
    """Attributes:
    size: The number of cells.
    cells: Each synapse's cell, or None if that is its own number.
    holes: The cells without a synapse, if there are any.
    arriving: The sums on their way. Those for step k are in row k % the longest delay.
    """

    size: int
    cells: Array | None = None
    holes: Array | None = None

    def __init__(self, wiring: Wiring, gain: float) -> None:
        self.arriving, self._gain = np.zeros((wiring.longest_delay, len(wiring.share))), gain

    def in_cells(self, values: Values) -> Array:
        """From a value for each synapse, as a new array."""
        spread = np.zeros(self.size)
        spread[slice(None) if self.cells is None else self.cells] = values
        return spread

    def of_sources(self, values: Array) -> Array:
        raise NotImplementedError

    def seen(self, ring: Ring, step: int) -> Array:
        """For each cell its target's value, one delay before `step`."""
        raise NotImplementedError

    def send(self, step: int, values: Array, weights: Array) -> None:
        raise NotImplementedError


class Dense(Matrix):
    """Sources × targets, with one delay."""

    def __init__(self, wiring: Wiring, gain: float) -> None:
        super().__init__(wiring, gain)
        reached = _reached(wiring)
        self.targets: Array | slice = slice(None) if reached.all() else np.flatnonzero(reached)
        self.shape, self.delay = (len(wiring.origins), int(reached.sum())), wiring.longest_delay
        self.size, self._rows = self.shape[0] * self.shape[1], list(self.arriving)
        self._as_it_is = gain == 1 and bool(reached.all())
        cells = np.arange(0, self.size, self.shape[1]).repeat(np.diff(wiring.starts))
        cells += (reached.cumsum() - 1)[wiring.post]
        if not np.array_equal(cells, np.arange(self.size)):
            empty = np.ones(self.size, bool)
            empty[cells] = False
            self.cells, self.holes = cells, np.flatnonzero(empty) if empty.any() else None

    def of_sources(self, values: Array) -> Array:
        return values.repeat(self.shape[1])

    def seen(self, ring: Ring, step: int) -> Array:
        return np.tile(ring.row(step - self.delay)[self.targets], self.shape[0])

    def send(self, step: int, values: Array, weights: Array) -> None:
        self.send_product(step, values, weights.reshape(self.shape))

    def send_product(self, step: int, vector: Array, matrix: Array) -> None:
        if self._as_it_is:
            vector.dot(matrix, self._rows[step % self.delay])
        else:
            self._rows[step % self.delay][self.targets] = self._gain * vector.dot(matrix)


class Sparse(Matrix):
    """A cell for each synapse. The product has a row of targets for each delay."""

    def __init__(self, wiring: Wiring, gain: float) -> None:
        from scipy.sparse import csc_array

        super().__init__(wiring, gain)
        self.size, self._degrees, self._post = len(wiring.post), np.diff(wiring.starts), wiring.post.astype(np.intp)
        self._delay = np.asarray(wiring.delay, np.intp)
        self._delays, which = np.unique(self._delay, return_inverse=True)
        shape = len(self._delays) * len(wiring.share), len(self._degrees)
        self._matrix = csc_array((np.zeros(self.size), which * len(wiring.share) + self._post, wiring.starts), shape)

    def of_sources(self, values: Array) -> Array:
        return values.repeat(self._degrees)

    def seen(self, ring: Ring, step: int) -> Array:
        values: Array = ring.values[(step - self._delay) % ring.depth, self._post]
        return values

    def send(self, step: int, values: Array, weights: Array) -> None:
        self._matrix.data, depth = weights, len(self.arriving)
        sums = self._gain * (self._matrix @ values)
        self.arriving[step % depth] = 0.0
        self.arriving[(step + self._delays) % depth] += sums.reshape(len(self._delays), -1)


def _reached(wiring: Wiring) -> Array:
    return np.bincount(wiring.post, minlength=len(wiring.share)) > 0


def matrix_for(wiring: Wiring, gain: float, holes_allowed: bool) -> Matrix:
    synapses, cells = len(wiring.post), len(wiring.origins) * np.count_nonzero(_reached(wiring))
    fits = synapses == cells or (holes_allowed and (cells <= _SMALL or synapses >= _LEAST_FILL * cells))
    if fits and len(wiring.delays) == 1:
        dense = Dense(wiring, gain)
        if synapses + (0 if dense.holes is None else len(dense.holes)) == cells:  # no two synapses share a cell
            return dense
    return Sparse(wiring, gain)
