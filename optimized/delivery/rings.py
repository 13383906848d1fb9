"""Ring buffers over steps: one for what neurons did, and one for what is on its way to them."""

import functools

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley, pick

_NOBODY = np.empty(0, np.intp)
_ones = functools.lru_cache(64)(np.ones)


class Ring:
    """The last `depth` values of a quantity of shape (..., neurons). Step k is in rows[k % depth]."""

    def __init__(self, shape: tuple[int, ...], depth: int) -> None:
        *leading, self.neurons = shape
        self.depth, self.values = depth, aligned_zeros(*leading, depth, self.neurons)
        self.rows = [self.values[..., row, :] for row in range(depth)]
        self._flat = self.values.reshape(*leading, depth * self.neurons)

    def row(self, step: int) -> Array:
        return self.rows[step % self.depth]

    def take(self, step: int, offsets: Array) -> Array:
        """The values at `step`, or earlier as the offsets say. A negative index wraps round, as the ring does."""
        row = step % self.depth
        return pick(self._flat, offsets + row * self.neurons if row else offsets)

    def seen(self, step: Values, volley: Volley, fan: Fan) -> Array:
        """For each synapse its target's value at `step`, less its delay beyond the fan's shortest."""
        if type(step) is not int or fan.mixed:
            return self._flat[volley.cells(step % self.depth * self.neurons)]
        return self.rows[step % self.depth].take(volley.offsets, None, None, "clip")  # quicker than a checked index

    def table(self, step: int) -> Array:
        """All rows, with that of `step` last."""
        return np.roll(self.values, -step - 1, axis=-2)

    def fill(self, step: int, table: Array) -> None:
        for age, values in enumerate(table[::-1][: self.depth]):
            self.row(step - age)[...] = values


class SpikeRing(Ring):
    """Counts of spikes, which are nearly all 0. `fired` has, for each row, the neurons where they are not."""

    def __init__(self, shape: tuple[int, ...], depth: int) -> None:
        super().__init__(shape, depth)
        self.fired = [_NOBODY] * depth

    def put(self, step: int, spikes: Spikes | None) -> None:
        row = step % self.depth
        if len(earlier := self.fired[row]):
            self.rows[row][earlier], self.fired[row] = 0.0, _NOBODY
        if spikes is not None:
            self.fired[row], counts = spikes
            self.rows[row][spikes[0]] = 1.0 if counts is None else counts

    def fill(self, step: int, table: Array) -> None:
        super().fill(step, table)
        self.fired[:] = [row.nonzero()[0] for row in self.rows]


class InFlight:
    """The weights that will reach each neuron. Step k is in rows[-k % depth]: running backwards, the ring takes
    the same offsets as those that look into the past.

    `np.add.at` adds in the order of the spikes, so the sums do not depend on how spikes were batched.
    """

    def __init__(self, fan: Fan) -> None:
        self._fan, self._depth = fan, fan.longest
        self.values = aligned_zeros(self._depth, fan.neurons)
        self._rows, self._flat = list(self.values), self.values.ravel()
        self.last_arrival, self.gain = 0, 1.0

    def add(self, volley: Volley, weights: Values) -> None:
        fan, step = self._fan, volley.step
        row = -(step + fan.shortest) % self._depth
        if self.gain != 1:
            weights = weights * self.gain
        if volley.counts is not None:
            weights = weights * volley.spread(volley.counts)
        if type(step) is int and not fan.mixed:
            np.add.at(self._rows[row], volley.offsets, weights)
        else:
            np.add.at(self._flat, volley.cells(row * fan.neurons), weights)
        self.last_arrival = (step if type(step) is int else int(step[-1])) + self._depth

    def put_rows(self, step: int, matrix: Array, fired: Array, counts: Array | None) -> None:
        """All spikes of a step, for a fan of one delay. The matrix has what each source sends to each neuron."""
        self.last_arrival, counts = step + self._depth, _ones(len(fired)) if counts is None else counts
        counts.dot(matrix.take(fired, 0), self._rows[-step % self._depth])

    def deliver(self, step: int, into: Array, combine: np.ufunc = np.add) -> None:
        row = self._rows[-step % self._depth]
        combine(into, row, into)
        row.fill(0.0)

    def added_to(self, step: int, values: Array) -> Array:
        """`deliver`, into a new array. For a single neuron NumPy is quicker that way."""
        row = self._rows[-step % self._depth]
        total = values + row
        row.fill(0.0)
        return total

    def table(self, step: int) -> Array:
        """The rows of the steps after `step`, in order."""
        return self.values[self._ahead(step)]

    def fill(self, step: int, table: Array) -> None:
        self.values[self._ahead(step)] = table
        self.last_arrival = step + self._depth

    def _ahead(self, step: int) -> Array:
        return -np.arange(step + 1, step + 1 + self._depth) % self._depth
