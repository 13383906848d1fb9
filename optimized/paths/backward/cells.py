"""A fan's synapses of one delay, as cells of a matrix of sources × targets."""

import itertools

import numpy as np

from voltplast.model.arrays import Array, concatenated_ranges
from voltplast.optimized.delivery.fan import Fan

# Working on the whole matrix is the quicker way down to this share of cells with a synapse.
_LEAST_FILL = 0.2
_PIECE = 2**18


class Cells:
    """Attributes:
    more_delay: Their delay beyond the fan's shortest.
    synapses: Their places in the fan.
    dense: Whether they fill enough of the matrix to work on all of it.
    """

    def __init__(self, fan: Fan, more_delay: int) -> None:
        self.more_delay, self.shape = more_delay, (len(fan.degrees), fan.neurons)
        self.synapses: Array | slice = slice(None)
        self._starts = fan.starts
        if fan.mixed:
            self.synapses = np.flatnonzero(fan.offsets // fan.neurons == -more_delay)
            self._starts = self.synapses.searchsorted(fan.starts)
        self.targets, self._degrees = fan.targets[self.synapses].astype(np.intp), np.diff(self._starts)
        self.dense = len(self.targets) >= _LEAST_FILL * self.shape[0] * self.shape[1]
        if self.dense:
            from scipy.sparse import coo_array

            self._sparse = coo_array
            self._cells = (fan.sources * fan.neurons).repeat(self._degrees) + self.targets

    def matrix(self, values: Array) -> Array:
        return np.bincount(self._cells, values, self.shape[0] * self.shape[1]).reshape(self.shape)

    def summed(self, table: Array, rows: Array, sources: Array, counts: Array) -> Array:
        """For each synapse, Σ count·table[row, its target] over the spikes of its source."""
        if self.dense:
            sums: Array = self._sparse((counts.astype(float), (sources, rows)), (self.shape[0], len(table))) @ table
            return sums.take(self._cells)
        sums, degrees = np.zeros(len(self.targets)), self._degrees[sources]
        cuts = [0, *(np.flatnonzero(np.diff(degrees.cumsum() // _PIECE)) + 1).tolist(), len(sources)]
        for some in itertools.starmap(slice, itertools.pairwise(cuts)):
            lengths = degrees[some]
            reached = concatenated_ranges(self._starts[sources[some]], lengths)
            found = table[rows[some].repeat(lengths), self.targets[reached]]
            np.add.at(sums, reached, found * counts[some].repeat(lengths))
        return sums
