"""A variable of a population, on its way from all ranks to the modulators that follow it."""

from collections.abc import Callable, Sequence

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.ranks import Ranks


class Followed:
    """`read` gives this rank's share of the n values after a step. It is None on a rank that has no share."""

    def __init__(self, read: Callable[[int], Array] | None, n: int, inboxes: Sequence[Inbox], ranks: Ranks) -> None:
        self._read, self._n, self._inboxes, self._ranks = read, n, inboxes, ranks
        self._rows: list[Array] = []

    def update(self, step: int) -> None:
        self._rows.append(np.empty(0) if self._read is None else np.array(self._read(step), float))

    def pass_on(self, steps: range) -> None:
        """At the end of a batch, which is no longer than a modulator's delay. All ranks call this."""
        rows, self._rows = self._rows, []
        if self._ranks.size > 1:
            everyone = np.hstack(self._ranks.allgather(np.array(rows)))
            rows = [np.resize(row, self._n) for row in everyone]  # a dry run repeats its own
        for inbox in self._inboxes:
            for step, row in zip(steps, rows, strict=True):
                inbox.read(step, row)
