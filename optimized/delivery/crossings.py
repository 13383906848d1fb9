"""The spikes that have lately crossed a fan's synapses, for traces that jump some steps after them."""

import itertools

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized.delivery.fan import Fan


class Crossings:
    """Attributes:
    lags: By how many steps the traces jump late, ascending and without 0.
    fired: The sources whose spikes crossed in a step.
    counts: How often each fired, for the steps in which that is not once each.
    """

    def __init__(self, fan: Fan, lags: tuple[int, ...], step: int, on_axons: Array | None) -> None:
        self._fan, self.lags, self._longest = fan, lags, max(lags, default=0)
        self._axonal = np.zeros(len(fan.origins), int) if fan.axonal_delays is None else fan.axonal_delays
        # Two dicts, since a pair for each step would keep the garbage collector busy.
        self.fired: dict[int, Array] = {}
        self.counts: dict[int, Array] = {}
        if on_axons is not None:
            table = fan.on_the_way(on_axons)
            self.restore(table[:, (step - self._longest < table[0]) & (table[0] <= step)])

    def note(self, step: int, fired: Array, counts: Array | None) -> None:
        self.fired[step] = fired
        if counts is not None:
            self.counts[step] = counts

    def table(self) -> Array:
        """A row each of the steps, ascending, the sources, and how often they fired."""
        if not self.fired:
            return np.empty((3, 0), np.int64)
        steps = np.fromiter(self.fired, np.int64).repeat(np.fromiter(map(len, self.fired.values()), np.intp))
        table = np.array([steps, np.concatenate(list(self.fired.values())), np.ones_like(steps)])
        for first, counts in zip(steps.searchsorted(list(self.counts)).tolist(), self.counts.values(), strict=True):
            table[2, first : first + len(counts)] = counts
        return table

    def restore(self, table: Array) -> None:
        steps, sources, counts = table[:, np.lexsort(table[1::-1])]
        self.fired, self.counts = {}, {}
        for step, first, length in zip(*np.unique(steps, return_index=True, return_counts=True), strict=True):
            some = slice(first, first + length)
            self.note(int(step), sources[some], None if counts[some].max() == 1 else counts[some].astype(float))

    def forget(self, step: int) -> None:
        """Those that have done all they do by this step."""
        for k in [*itertools.takewhile(lambda k: k <= step - self._longest, self.fired)]:
            del self.fired[k]
            self.counts.pop(k, None)

    def waiting(self, step: int) -> Array:
        """Those that have yet to raise a trace, as `ProjectionState.on_axons`."""
        steps, sources, counts = self.table()
        table = np.array([steps - self._axonal[sources], self._fan.origins[sources], counts])
        return table[:, steps > step - self._longest]
