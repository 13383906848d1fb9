"""The history that neurons keep for the event-driven scheme.

Row i holds neuron i's entries, oldest first. The paper has two ways to find an entry and to know when it can go:

- "linear": search from the oldest entry on; each entry counts its readers, and goes when all synapses have read it.
- "binary": bisect, or compute the position if no step is missing; entries before the oldest last spike go.

Entries go when the rows are full, so that the cost is shared among many steps.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from voltplast.model.arrays import Array, Values
from voltplast.optimized.paths.event_driven.entry_tables import ROOM, shifted

# An archive of more cells than this grows by a quarter at a time. A smaller one doubles, which takes fewer copies.
_MANY_CELLS = 2**18
_STAMP_TYPES = (np.uint16, np.uint32, np.int64)


@cache
def _largest(kind: DTypeLike) -> int:
    return int(np.iinfo(kind).max)


class Archive:
    """Attributes:
    values: The entries, as (quantities, neurons, capacity).
    reads: The access counters, as differences from the entry before, so that reading a run of entries is two
        increments. It has no columns under the "binary" management.
    oldest: No entry is older than this step.
    """

    def __init__(
        self, quantities: int, indegrees: Array, oldest: int, linear: bool, read_up_to: Callable[[], Array]
    ) -> None:
        self.indegrees, self.oldest, self.linear, self._read_up_to = indegrees, oldest, linear, read_up_to
        self.values = np.zeros((quantities, len(indegrees), ROOM))
        self.reads = np.zeros((len(indegrees), ROOM + 1 if linear else 0), np.int32)
        self.lengths: Values = 0
        self._obsolete: Array | None = None

    def append(self, step: int, values: list[Array], active: Array) -> None:
        """Add an entry for each of the `active` neurons. `values` has a row for each quantity, with a column for each
        of them, or for every neuron if the archive is continuous.
        """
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

    @property
    def capacity(self) -> int:
        return self.values.shape[-1]

    def mark_read(self, neurons: Array, first: Values, stop: Array, readers: Values = 1) -> None:
        self._obsolete = None
        if self.linear:
            rows, flat = neurons * self.reads.shape[1], self.reads.ravel()
            np.add.at(flat, rows + first, np.int32(readers))
            np.add.at(flat, rows + stop, -np.int32(readers))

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
        spare = max(needed // 4 if self.values.size > _MANY_CELLS else needed, ROOM // 2)
        if needed + spare // 2 <= self.capacity <= 2 * (needed + spare):
            self.drop(obsolete, self.capacity)
        else:
            self.drop(obsolete, -(-(needed + spare) // ROOM) * ROOM)

    def drop(self, counts: Values, capacity: int) -> None:
        """Remove up to this many of each row's first entries."""
        self.values, self.lengths = shifted(self.values, counts, 0, capacity), self.lengths - counts
        if self.linear:
            first_kept = np.arange(len(self.reads)), counts
            self.reads[first_kept] = self.reads.cumsum(axis=1, dtype=np.int32)[first_kept]
            self.reads = shifted(self.reads, counts, 0, capacity + 1)


class ContinuousArchive(Archive):
    """An entry for every step, so all rows are equally long and begin at `oldest`."""

    stored = ("values", "reads", "lengths", "oldest")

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

    def drop(self, counts: Values, capacity: int) -> None:
        count = int(counts.min())
        super().drop(count, capacity)
        self.oldest += count


class SparseArchive(Archive):
    """Entries only for the steps in which a neuron's signal is not zero, each with its time stamp.

    Attributes:
        stamps: Steps since `oldest`, in as few bytes as the history allows. Past a row's end is the type's largest.
    """

    stored = ("values", "reads", "lengths", "oldest", "stamps")

    def __init__(
        self, quantities: int, indegrees: Array, oldest: int, linear: bool, read_up_to: Callable[[], Array]
    ) -> None:
        super().__init__(quantities, indegrees, oldest, linear, read_up_to)
        self.lengths = np.zeros(len(indegrees), np.intp)
        self.stamps = np.full((len(indegrees), ROOM), _largest(_STAMP_TYPES[0]), _STAMP_TYPES[0])

    @property
    def _never(self) -> int:
        return _largest(self.stamps.dtype)

    def append(self, step: int, values: list[Array], active: Array) -> None:
        if step - self.oldest >= self._never:
            self._restamp(step)
        if (lengths := self.lengths[active]).max() == self.capacity:
            self.make_room()
            lengths = self.lengths[active]
        cells = active * self.capacity + lengths
        self.stamps.ravel()[cells] = step - self.oldest
        for quantity, row in enumerate(values):
            self.values[quantity].ravel()[cells] = row
        self.lengths[active] = lengths + 1

    def _restamp(self, step: int) -> None:
        """Count the stamps from the oldest entry that is needed, in a type that lasts at least as long again."""
        self.make_room()
        used, passed = self.stamps != self._never, int(self.stamps[:, 0].min())
        self.oldest = self.oldest + passed if used.any() else step
        kind = next(kind for kind in _STAMP_TYPES if _largest(kind) > 2 * (step - self.oldest))
        stamps = np.full(self.stamps.shape, _largest(kind), kind)
        stamps[used] = self.stamps[used] - passed
        self.stamps = stamps

    def _stamps_after(self, steps: Values) -> Array:
        """The lowest stamp that is later than each step."""
        stamps: Array = np.minimum(np.maximum(steps + (1 - self.oldest), 0), self._never).astype(self.stamps.dtype)
        return stamps

    def after(self, neurons: Array, steps: Values) -> Array:
        width, rows = int(self.lengths[neurons].max()), neurons * self.capacity
        if self.linear:
            passed: Array = (self.stamps[neurons, :width] < self._stamps_after(steps).reshape(-1, 1)).sum(axis=1)
            return passed
        found: Array = self._bisect(rows, width, steps) - rows
        return found

    def after_recent(self, neurons: Array, steps: Values, within: int) -> Array:
        rows, older = neurons * self.capacity, np.maximum(self.lengths[neurons] - within, 0)
        found: Array = self._bisect(rows + older, min(within, self.capacity), steps) - rows
        return found

    def _bisect(self, cells: Array, width: int, steps: Values) -> Array:
        """Of the `width` cells from each of these on, the first that is later than the step, or the one past them."""
        stamps, later = self.stamps.ravel(), self._stamps_after(steps)
        while width > 1:
            half = width // 2
            cells = cells + half * (stamps[half - 1 :].take(cells) < later)
            width -= half
        found: Array = cells + (stamps.take(cells) < later)
        return found

    def stamps_at(self, cells: Array) -> Array:
        steps: Array = self.stamps.take(cells) + np.int64(self.oldest)
        return steps

    def drop(self, counts: Values, capacity: int) -> None:
        super().drop(counts, capacity)
        self.stamps = shifted(self.stamps, counts, self._never, capacity)
