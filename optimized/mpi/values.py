"""The variables that are carried or followed, on their way between ranks. They travel ahead of a batch's spikes."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.ranks import Ranks

# A population and one of its variables.
Key: TypeAlias = tuple[str, str]


class ValueTable:
    """For each step of a batch a row, with a place for each value of the rank's neurons.

    Rows are as long on every rank, so they need no header. `sizes` are those of the whole populations.
    """

    def __init__(self, ranks: Ranks, sizes: Mapping[Key, int], batch: int) -> None:
        self._firsts: dict[Key, int] = {}
        self._cells: dict[Key, tuple[Array, Array]] = {}
        self._batch, places = batch, 0
        for key, n in sizes.items():
            bounds = n * np.arange(ranks.size + 1) // ranks.size
            owners = np.arange(ranks.size).repeat(np.diff(bounds))
            self._firsts[key], self._cells[key] = places, (owners, places + np.arange(n) - bounds[owners])
            places += -(-n // ranks.size)
        self._own, self._all = np.zeros((batch, places)), np.empty((0, ranks.size, places))

    def put(self, key: Key, step: int, values: Array) -> None:
        self._own[step % self._batch, self._firsts[key] : self._firsts[key] + len(values)] = values

    def words(self, steps: range) -> Array:
        return self._own[np.arange(steps.start, steps.stop) % self._batch].ravel().view(np.uint32)

    def take(self, words: Array, lengths: Array, steps: range) -> tuple[Array, Array]:
        """Keep the values among all ranks' words, and return the rest with its lengths."""
        each = 2 * len(steps) * self._own.shape[1]
        values = (lengths.cumsum() - lengths)[:, None] + np.arange(each)
        self._all = words[values].view(float).reshape(len(lengths), len(steps), -1).swapaxes(0, 1)
        return np.delete(words, values.ravel()), lengths - each

    def values(self, key: Key) -> Array:
        """The whole population's, with a row for each step of the last batch."""
        return np.ascontiguousarray(self._all[:, *self._cells[key]])
