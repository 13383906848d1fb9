"""The history that neurons keep for the event-driven scheme.

Row i holds neuron i's entries, oldest first. The paper has two ways to find an entry and to know when it can go:

- "linear": search from the oldest entry on; each entry counts its readers, and goes when all synapses have read it.
- "binary": bisect, or compute the position if no step is missing; entries before the oldest last spike go.

Entries go when the rows are full, so that the cost is shared among many steps.
"""

from collections.abc import Callable

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges

_FIRST_CAPACITY = 64


def windows(table: Array, length: int) -> Array:
    """A view in which row c is the `length` entries from cell c of the flattened table on. Rows copy quickly."""
    return np.ndarray((table.size - length + 1, length), table.dtype, table, strides=(table.itemsize,) * 2)


class Archive:
    """Attributes:
    values: The entries, as (quantities, neurons, capacity).
    reads: The access counters, as differences from the entry before, so that reading a run of entries is two
        increments. It has no columns under the "binary" management.
    """

    def __init__(self, quantities: int, indegrees: Array, linear: bool, read_up_to: Callable[[], Array]) -> None:
        self.indegrees, self.linear, self._read_up_to = indegrees, linear, read_up_to
        self.values = np.zeros((quantities, len(indegrees), _FIRST_CAPACITY))
        self.reads = np.zeros((len(indegrees), _FIRST_CAPACITY + 1 if linear else 0), np.int32)
        self.lengths: Values = 0
        self._obsolete: Array | None = None

    def append(self, step: int, values: list[Array], active: Array) -> None:
        """Add an entry for each of the `active` neurons."""
        raise NotImplementedError

    def after(self, neurons: Array, steps: Values) -> Array:
        """The position of each neuron's first entry that is later than the step."""
        raise NotImplementedError

    def after_recent(self, neurons: Array, steps: Values, within: int) -> Array:
        """The same, for steps that at most `within` entries follow."""
        return self.after(neurons, steps)

    def stamps_at(self, cells: Array) -> Array:
        """The steps of the entries at these indices into (neurons, capacity)."""
        raise NotImplementedError

    def drop(self, counts: Array, capacity: int) -> None:
        """Remove up to this many of each row's first entries."""
        raise NotImplementedError

    @property
    def capacity(self) -> int:
        return self.values.shape[-1]

    @property
    def longest(self) -> int:
        return int(np.max(self.lengths))

    def mark_read(self, neurons: Array, first: Values, stop: Array) -> None:
        self._obsolete = None
        if self.linear:
            rows, flat = neurons * self.reads.shape[1], self.reads.ravel()
            np.add.at(flat, rows + first, np.int32(1))
            np.add.at(flat, rows + stop, np.int32(-1))

    def obsolete(self) -> Array:
        """How many of each row's first entries no synapse needs any more."""
        if self._obsolete is None:
            self._obsolete = self._find_obsolete()
        return self._obsolete

    def _find_obsolete(self) -> Array:
        if not self.linear:
            return self.after(np.arange(len(self.indegrees)), self._read_up_to())
        read_by_all = self.reads[:, :-1].cumsum(axis=1, dtype=np.int32) == self.indegrees[:, None]
        counts: Array = np.minimum(read_by_all.sum(axis=1), self.lengths)
        return counts

    def make_room(self) -> None:
        obsolete, self._obsolete = self._find_obsolete(), None
        needed = int(np.max(self.lengths - obsolete))
        self.drop(obsolete, max(2 * needed, _FIRST_CAPACITY))

    def _drop_columns(self, shifted: Callable[[Array, Values, int], Array], capacity: int) -> None:
        self.values = shifted(self.values, 0.0, capacity)
        if self.linear:
            counters = shifted(self.reads.cumsum(axis=1, dtype=np.int32), 0, capacity + 1)
            self.reads = np.diff(counters, axis=1, prepend=np.int32(0))


class ContinuousArchive(Archive):
    """An entry for every step, so all rows are equally long and begin at `oldest`."""

    stored = ("values", "reads", "lengths", "oldest")

    oldest = 0

    def append(self, step: int, values: list[Array], active: Array) -> None:
        if self.lengths == self.capacity:
            self.make_room()
        for quantity, row in enumerate(values):
            self.values[quantity, :, self.lengths] = row
        self.oldest, self.lengths = step - self.lengths, self.lengths + 1

    def after(self, neurons: Array, steps: Values) -> Array:
        if self.linear:
            # All rows have the same stamps, so one search serves every synapse, each at its distance from it.
            earliest = np.min(steps)
            found = np.count_nonzero(np.arange(self.oldest, self.oldest + self.lengths) <= earliest)
            return np.full(len(neurons), found + (steps - earliest))
        return np.full(len(neurons), np.minimum(steps, self.oldest + self.lengths - 1) - (self.oldest - 1))

    def stamps_at(self, cells: Array) -> Array:
        return self.oldest + cells % self.capacity

    def drop(self, counts: Array, capacity: int) -> None:
        count, end = int(counts.min()), self.lengths

        def shifted(table: Array, filler: Values, width: int) -> Array:
            moved = np.full((*table.shape[:-1], width), filler, table.dtype)
            moved[..., : end - count] = table[..., count:end]
            return moved

        self._drop_columns(shifted, capacity)
        self.oldest, self.lengths = self.oldest + count, end - count


class SparseArchive(Archive):
    """Entries only for the steps in which a neuron's signal is not zero, each with its time stamp."""

    stored = ("values", "reads", "lengths", "stamps")

    def __init__(self, quantities: int, indegrees: Array, linear: bool, read_up_to: Callable[[], Array]) -> None:
        super().__init__(quantities, indegrees, linear, read_up_to)
        self.lengths = np.zeros(len(indegrees), np.intp)
        # Floats, which hold steps exactly, spare a conversion of every entry that is read.
        self.stamps = np.full((len(indegrees), _FIRST_CAPACITY), np.inf)

    def append(self, step: int, values: list[Array], active: Array) -> None:
        if self.lengths[active].max() == self.capacity:
            self.make_room()
        cells = active * self.capacity + self.lengths[active]
        self.stamps.put(cells, step)
        for quantity, row in enumerate(values):
            self.values[quantity].put(cells, row[active])
        self.lengths[active] += 1

    def after(self, neurons: Array, steps: Values) -> Array:
        width = int(self.lengths[neurons].max())
        if self.linear:
            passed: Array = (self.stamps[neurons, :width] <= np.reshape(steps, (-1, 1))).sum(axis=1)
            return passed
        # Bisection, on all rows at once. Past a row's end the stamps are later than any step.
        first = neurons * self.capacity
        cells = first.copy()
        while width > 1:
            half = width // 2
            cells += half * (self.stamps.take(cells + (half - 1)) <= steps)
            width -= half
        found: Array = cells - first + (self.stamps.take(cells) <= steps)
        return found

    def after_recent(self, neurons: Array, steps: Values, within: int) -> Array:
        if within > 2:
            return self.after(neurons, steps)
        found, first = self.lengths[neurons], neurons * self.capacity
        for _ in range(within):
            found -= (found > 0) & (self.stamps.take(first + found - 1) > steps)
        return found

    def stamps_at(self, cells: Array) -> Array:
        return self.stamps.take(cells)

    def drop(self, counts: Array, capacity: int) -> None:
        self.lengths = self.lengths - counts

        def shifted(table: Array, filler: Values, width: int) -> Array:
            rows, moved = np.arange(len(counts)), np.full((*table.shape[:-1], width), filler, table.dtype)
            kept = table.reshape(*table.shape[:-2], table.shape[-2] * table.shape[-1]).take(
                concatenated_ranges(rows * table.shape[-1] + counts, self.lengths), -1
            )
            moved.reshape(*table.shape[:-2], len(rows) * width)[
                ..., concatenated_ranges(rows * width, self.lengths)
            ] = kept
            return moved

        self.stamps = shifted(self.stamps, np.inf, capacity)
        self._drop_columns(shifted, capacity)
