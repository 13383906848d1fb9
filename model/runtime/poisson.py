"""Poisson draws: counts at a given rate, and candidates that a state-dependent rate thins."""

import bisect
import functools
import math
from collections.abc import Iterator

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.events import SpikeTrains, step_bounds
from voltplast.model.schedule import Course
from voltplast.model.streams import Blocks

# Below this mean count in a step it is cheaper to draw the spikes than the counts.
_SPARSE_MEAN = 0.05
# Up to this mean every count fits in a byte, with one value to spare as a mark.
_LARGEST_TABLED_MEAN = 100.0
_UNDECIDED = 2**16 - 1
_CELLS = 2**16


class PoissonCounts:
    """Independent Poisson counts for each step and neuron, at a rate in Hz."""

    def __init__(self, blocks: Blocks, rate: Values, dt: float) -> None:
        self._blocks, self._rate, self._seconds = blocks, Course(rate, dt), dt / 1000
        self.n, self._window = len(blocks.share), range(0)

    def at(self, step: int) -> Array:
        counts: Array = self.from_step(step)[0]
        return counts

    def from_step(self, step: int) -> Array:
        """A row for this step, and for those after it that have been drawn with it."""
        if step not in self._window:
            self._window, self._counts = self.block_around(step)
        return self._counts[step - self._window.start :]

    def block_around(self, step: int) -> tuple[range, Array]:
        steps, share = self._blocks.steps_around(step), self._blocks.share
        tiles = [np.empty((len(steps), 0), np.uint8)]
        for neurons, rng in self._blocks.tiles(steps):
            mean = self._rate.during(steps, neurons) * self._seconds
            counts = draw_counts(rng, mean, (len(steps), len(neurons)))
            tiles.append(counts[:, max(share.start - neurons.start, 0) : share.stop - neurons.start])
        return steps, np.concatenate(tiles, axis=1)


class PoissonTrains(SpikeTrains):
    """The same draws as `PoissonCounts`, with no table of counts where nearly all of them would be 0."""

    def __init__(self, blocks: Blocks, rate: Values, dt: float) -> None:
        super().__init__(len(blocks.share))
        self._blocks, self._rate, self._seconds = blocks, Course(rate, dt), dt / 1000

    def _fetch(self, step: int) -> tuple[range, Array, Array]:
        steps, share = self._blocks.steps_around(step), self._blocks.share
        spikes = [np.empty((2, 0), np.int64)]
        for neurons, rng in self._blocks.tiles(steps):
            mean, shape = self._rate.during(steps, neurons) * self._seconds, (len(steps), len(neurons))
            if mean.max() < _SPARSE_MEAN:
                cells = _sparse_cells(rng, mean, shape)
            else:
                cells = (counts := draw_counts(rng, mean, shape).ravel()).nonzero()[0]
                cells = cells.repeat(counts[cells])
            spikes.append(np.divmod(cells, len(neurons)) + np.array([[steps.start], [neurons.start - share.start]]))
        when, who = np.concatenate(spikes, axis=1)
        own = (who >= 0) & (who < self.n)
        return steps, when[own], who[own]


def _sparse_cells(rng: np.random.Generator, mean: Array, shape: tuple[int, int]) -> Array:
    """An entry for each event: its place in the flattened table."""
    size, peak = math.prod(shape), float(mean.max())
    cells = rng.integers(size, size=rng.poisson(peak * size))
    if mean.size == 1:
        return cells
    return cells[rng.random(len(cells)) * peak < np.broadcast_to(mean, shape)[np.divmod(cells, shape[1])]]


def draw_counts(rng: np.random.Generator, mean: Array, shape: tuple[int, int]) -> Array:
    size, peak = math.prod(shape), float(mean.max())
    if peak < _SPARSE_MEAN:
        counts = np.zeros(size, np.uint8)
        np.add.at(counts, _sparse_cells(rng, mean, shape), np.uint8(1))
        return counts.reshape(shape)
    if peak <= _LARGEST_TABLED_MEAN and mean.min() == peak:
        return _by_inversion(rng, peak, size).reshape(shape)
    return rng.poisson(mean, shape)


def _by_inversion(rng: np.random.Generator, mean: float, size: int) -> Array:
    """Sixteen random bits settle nearly every pair of counts. Those left open get 53 more, so no tail is cut."""
    table, tail = _inverse_table(mean)
    bits = rng.bit_generator.random_raw(-(-size // 8)).astype("<u8", copy=False).view("<u2")
    pairs = table.take(bits, mode="wrap")
    undecided = np.flatnonzero(pairs == _UNDECIDED)
    pairs[undecided] = _pair_at(tail, (bits[undecided] + 1.0 - rng.random(len(undecided))) / _CELLS)
    return pairs.view(np.uint8)[:size]


def _pair_at(tail: Array, uniform: Array) -> Array:
    """Two independent counts, a byte each, for each number in (0, 1].

    A count is the n with tail[n + 1] < uniform ≤ tail[n]. Where it fell between the two is uniform again.
    """
    first = np.searchsorted(-tail[1:], -uniform, side="right")
    rest = (uniform - tail[first + 1]) / (tail[first] - tail[first + 1])
    return (first + 256 * np.searchsorted(-tail[1:], -rest, side="right")).astype("<u2")


@functools.lru_cache(maxsize=64)
def _inverse_table(mean: float) -> tuple[Array, Array]:
    """The pair for each cell of (0, 1] that has only one, and tail[n] = P(N ≥ n), which keeps small probabilities."""
    probabilities = np.cumprod([math.exp(-mean), *(mean / np.arange(1, 255))])
    tail = np.concatenate([[1.0], np.minimum(probabilities[:0:-1].cumsum()[::-1], 1.0), [0.0]])
    at_edges = _pair_at(tail, np.arange(1, _CELLS + 1) / _CELLS)
    table = np.full(_CELLS, _UNDECIDED, "<u2")
    table[1:] = np.where(at_edges[:-1] == at_edges[1:], at_edges[1:], _UNDECIDED)
    return table, tail


class Candidates:
    """A Poisson process at `ceiling` Hz whose events each carry a level, uniform below the ceiling.

    Those whose level lies below a rate are a Poisson process of that rate, so they can be drawn before the
    rate is known.
    """

    def __init__(self, blocks: Blocks, ceiling: Values, dt: float) -> None:
        self._blocks, self._ceiling, self._seconds = blocks, ceiling, dt / 1000
        self._window = range(0)

    def counts(self, step: int, rate: Values) -> Array:
        """For each neuron, a Poisson count of mean rate·dt."""
        if step not in self._window:
            self._window, self._bounds, self._neurons, self._levels = self.block_around(step)
        n, row = len(self._blocks.share), step - self._window.start
        here = slice(self._bounds[row], self._bounds[row + 1])
        neurons = self._neurons[here]
        return np.bincount(neurons[self._levels[here] < (rate[neurons] if np.ndim(rate) else rate)], minlength=n)

    def during(self, steps: range) -> Iterator[tuple[int, int, float]]:
        """The step, neuron and level of each candidate."""
        step = steps.start
        while step < steps.stop:
            if step not in self._window:
                self._window, self._bounds, self._neurons, self._levels = self.block_around(step)
            first, step = step, min(steps.stop, self._window.stop)
            for i in range(self._bounds[first - self._window.start], self._bounds[step - self._window.start]):
                row = bisect.bisect_right(self._bounds, i) - 1
                yield self._window.start + row, self._neurons.item(i), self._levels.item(i)

    def block_around(self, step: int) -> tuple[range, list[int], Array, Array]:
        """The block's steps, where each step's candidates begin, and their neurons (ascending) and levels."""
        steps, share = self._blocks.steps_around(step), self._blocks.share
        cells, levels = [np.empty(0, np.intp)], [np.empty(0)]
        for neurons, rng in self._blocks.tiles(steps):
            ceiling = np.max(self._ceiling[neurons.start : neurons.stop] if np.ndim(self._ceiling) else self._ceiling)
            size = len(steps) * len(neurons)
            drawn = np.sort(rng.integers(size, size=rng.poisson(ceiling * self._seconds * size)))
            rows, columns = np.divmod(drawn, len(neurons))
            columns += neurons.start - share.start
            mine = (columns >= 0) & (columns < len(share))
            cells.append((rows * len(share) + columns)[mine])
            levels.append(rng.uniform(0, ceiling, len(drawn))[mine])
        all_cells = np.concatenate(cells)
        order = all_cells.argsort(kind="stable")
        rows, columns = np.divmod(all_cells[order], max(len(share), 1))
        return steps, step_bounds(rows, range(len(steps))), columns, np.concatenate(levels)[order]
