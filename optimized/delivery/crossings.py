"""The spikes that have lately crossed a fan's synapses, for traces that jump some steps after them."""

import numpy as np

from voltplast.model.arrays import Array, concatenated_ranges
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.delivery.fan import Fan


class Crossings:
    """Attributes:
    lags: By how many steps the traces jump late, ascending and without 0.
    by_step: The sources whose spikes crossed in a step, with -1 for none, as `Fan.volleys` takes them.
    """

    def __init__(self, fan: Fan, lags: tuple[int, ...], step: int, on_axons: Array | None) -> None:
        self._fan, self.lags, self._longest = fan, lags, max(lags, default=0)
        self._axonal = np.zeros(len(fan.origins), int) if fan.axonal_delays is None else fan.axonal_delays
        self.by_step: dict[int, Spikes] = {}
        if on_axons is not None:
            distinct: Array = np.unique(on_axons, axis=1)
            fired, neurons, counts = distinct[0], distinct[1, :], distinct[2]
            firsts = fan.origins.searchsorted(neurons)
            lengths = fan.origins.searchsorted(neurons, "right") - firsts
            sources = concatenated_ranges(firsts, lengths)
            steps = fired.repeat(lengths) + self._axonal[sources]
            recent = (step - self._longest < steps) & (steps <= step)
            self.restore(np.array([steps, sources, counts.repeat(lengths)])[:, recent])

    def table(self) -> Array:
        """A row each of the steps, ascending, the sources, and how often they fired."""
        if not self.by_step:
            return np.empty((3, 0), np.int64)
        fired, counts = zip(*self.by_step.values(), strict=True)
        lengths = np.fromiter(map(len, fired), np.intp)
        table = np.ones((3, lengths.sum()), np.int64)
        table[0], table[1] = np.fromiter(self.by_step, np.int64).repeat(lengths), np.concatenate(fired)
        if np.ndarray in map(type, counts):
            table[2] = np.concatenate(
                [np.ones(n) if each is None else each for n, each in zip(lengths, counts, strict=True)]
            )
        return table[:, table[1] >= 0]

    def restore(self, table: Array) -> None:
        steps, sources, counts = table[:, np.lexsort(table[1::-1])]
        self.by_step.clear()
        for step, first, length in zip(*np.unique(steps, return_index=True, return_counts=True), strict=True):
            some = slice(first, first + length)
            self.by_step[int(step)] = sources[some], None if counts[some].max() == 1 else counts[some].astype(float)

    def forget(self, step: int) -> None:
        """Those that have done all they do by this step."""
        self.by_step = {k: spikes for k, spikes in self.by_step.items() if k > step - self._longest}

    def waiting(self, step: int) -> Array:
        """Those that have yet to raise a trace, as `ProjectionState.on_axons`."""
        steps, sources, counts = self.table()
        table = np.array([steps - self._axonal[sources], self._fan.origins[sources], counts])
        return table[:, steps > step - self._longest]
