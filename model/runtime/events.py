"""Spikes that are known ahead of the step in which they fall."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.grid import step_containing

# The neurons that fired in one step, ascending, and how often each did (None: once each).
Spikes: TypeAlias = tuple[Array, Array | None]

_WINDOW = 4096


def spikes_from_counts(counts: Array) -> Spikes | None:
    fired = counts.nonzero()[0]
    if not len(fired):
        return None
    if counts.dtype == bool or counts.max() == 1:
        return fired, None
    return fired, counts[fired]


def counts_from_spikes(spikes: Spikes | None, n: int) -> Array:
    counts = np.zeros(n)
    if spikes is not None:
        counts[spikes[0]] = 1 if spikes[1] is None else spikes[1]
    return counts


def step_bounds(steps: Array, window: range) -> list[int]:
    """Where each step of the window begins in the sorted `steps`, and where the last one ends."""
    bounds: list[int] = steps.searchsorted(np.arange(window.start, window.stop + 1)).tolist()
    return bounds


class SpikeTrains:
    """Spikes of n neurons, fetched a window of steps at a time."""

    def __init__(self, n: int) -> None:
        self.n = n
        self._window = self._listed = range(0)

    def _fetch(self, step: int) -> tuple[range, Array, Array]:
        """A window that holds `step`, and the step and neuron of each spike in it."""
        raise NotImplementedError

    def at(self, step: int) -> Spikes | None:
        if step not in self._listed:
            self._list_steps(step)
        row = step - self._listed.start
        first, stop = self._bounds[row], self._bounds[row + 1]
        if first == stop:
            return None
        return self._neurons[first:stop], self._counts[first:stop] if row in self._rows_with_repeats else None

    def during(self, steps: range) -> Array:
        """A row each of the steps, ascending, the neurons that fire in them, and how often."""
        parts, step = [], steps.start
        while step < steps.stop:
            if step not in self._window:
                self._open_window(step)
            first, step = step, min(steps.stop, self._window.stop)
            parts.append(self._table[:, slice(*self._table[0].searchsorted((first, step)))])
        return np.concatenate(parts, axis=1)

    def counts_during(self, steps: range) -> Array:
        """As (steps, neurons)."""
        (when, who, counts), table = self.during(steps), np.zeros((len(steps), self.n))
        table[when - steps.start, who] = counts
        return table

    def _open_window(self, step: int) -> None:
        self._window, steps, neurons = self._fetch(step)
        cells, counts = (steps - self._window.start) * self.n + neurons, np.ones(len(steps), np.int64)
        cells.sort()
        if (cells[1:] == cells[:-1]).any():
            cells, counts = np.unique(cells, return_counts=True)
        self._table, self._listed = np.array([*np.divmod(cells, max(self.n, 1)), counts]), range(0)
        self._table[0] += self._window.start

    def _list_steps(self, step: int) -> None:
        """What makes `at` quick."""
        if step not in self._window:
            self._open_window(step)
        self._listed, (steps, self._neurons, self._counts) = self._window, self._table
        self._bounds = step_bounds(steps, self._window)
        self._rows_with_repeats = set((steps[self._counts > 1] - self._window.start).tolist())


class GivenTrains(SpikeTrains):
    def __init__(self, times: Sequence[Array], dt: float) -> None:
        super().__init__(len(times))
        steps = step_containing(np.concatenate([np.empty(0), *times]), dt)
        order = steps.argsort()
        self._all_steps = steps[order]
        self._all_neurons = np.arange(self.n).repeat([len(train) for train in times])[order]

    def _fetch(self, step: int) -> tuple[range, Array, Array]:
        first, stop = self._all_steps.searchsorted([step, step + _WINDOW])
        return range(step, step + _WINDOW), self._all_steps[first:stop], self._all_neurons[first:stop]
