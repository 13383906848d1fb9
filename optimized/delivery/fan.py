"""A fan: which synapses each source reaches, and so how a bundle finds the volleys of some spikes.

To a bundle a *source* is an axon: a neuron that has synapses here, with one axonal delay. A fan numbers its own from 0.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.delivery.volley import Volley

# With this many synapses a source is worth a pass of its own, on slices and without index arrays.
_LARGE_FAN = 500
# A sweep over all synapses goes in pieces that fit the cache.
_PIECE, _COUNTED_AT_ONCE = 2**14, 2**18
# There neighbours share a slice, so a source needs more synapses to be worth a pass of its own.
_SWEPT_ALONE = 4000


class Fan:
    """Synapses of one sign, sorted by source.

    Attributes:
        index: Their places in the projection's wiring.
        neurons: The size of the postsynaptic share.
        mixed: Whether the delays differ.
        origins: Each source's neuron, ascending.
        axonal_delays: Each source's, in steps. None if the projection has none.
    """

    def __init__(self, wiring: Wiring, inhibitory: bool) -> None:
        self.inhibitory, self.neurons = inhibitory, len(wiring.share)
        self.shortest, self.longest, self.mixed = wiring.delays[0], wiring.delays[-1], len(wiring.delays) > 1
        self.index: Array | slice = slice(None)
        self.starts, self.origins, self.axonal_delays = wiring.starts, wiring.origins, wiring.axonal_delays
        if len(wiring.signs) > 1:
            self.index = np.flatnonzero(wiring.inhibitory == inhibitory)
            starts = self.index.searchsorted(wiring.starts)
            own = np.flatnonzero(np.diff(starts))
            self.starts, self.origins = np.append(starts[own], len(self.index)), wiring.origins[own]
            self.axonal_delays = None if wiring.axonal_delays is None else wiring.axonal_delays[own]
        self.offsets = self.targets = wiring.post[self.index]
        if self.mixed:
            kind = np.int32 if self.longest * self.neurons < 2**31 else np.int64
            self._delays = wiring.delay[self.index]
            self.offsets = self.targets - (self._delays.astype(kind) - self.shortest) * self.neurons
        self.size, self.degrees = len(self.offsets), np.diff(self.starts)
        self.sources = np.arange(len(self.degrees))
        self._starts = self.starts.data
        self._large = self.size >= _LARGE_FAN * len(self.sources)

    @cached_property
    def indegrees(self) -> Array:
        pieces = np.array_split(self.targets, self.size // _COUNTED_AT_ONCE + 1)
        return sum((np.bincount(piece, minlength=self.neurons) for piece in pieces), np.zeros(self.neurons, np.intp))

    def targets_of(self, volley: Volley) -> Array:
        return self.targets[volley.synapses].astype(np.intp) if self.mixed else volley.offsets

    def delays(self, volley: Volley, less: int = 0) -> Values:
        if not self.mixed:
            return self.shortest - less
        delays = self._delays[volley.synapses].astype(np.intp)
        delays -= less
        return delays

    def volleys(self, fired: Array, step: Values, counts: Array | None) -> list[Volley]:
        """The synapses of these spikes, in their order. No source may come twice."""
        if len(fired) > 1 and not self._large:
            return [self._of_many(fired.astype(np.intp, copy=False), step, counts)]
        return [
            self._of_one(source, step if type(step) is int else step.item(i), None if counts is None else counts[i])
            for i, source in enumerate(fired.tolist())
        ]

    def on_the_way(self, on_axons: Array | None) -> Array:
        """From a `ProjectionState`: a row each of the step in which spikes cross, their source, and their count."""
        fired, neurons, counts = np.empty((3, 0), np.int64) if on_axons is None else np.unique(on_axons, axis=1)
        firsts = self.origins.searchsorted(neurons)
        lengths = self.origins.searchsorted(neurons, "right") - firsts
        sources = concatenated_ranges(firsts, lengths)
        delays = 0 if self.axonal_delays is None else self.axonal_delays[sources]
        return np.array([fired.repeat(lengths) + delays, sources, counts.repeat(lengths)])

    def sweep(self, step: int, sources: Array | None = None, size: int | None = None) -> Iterator[Volley]:
        """All synapses of these sources (ascending; by default all), in pieces of about this size."""
        sources = self.sources if sources is None else sources
        if self.size >= _SWEPT_ALONE * len(self.sources):
            yield from (self._of_one(source, step, None) for source in sources.tolist())
        elif len(sources):
            pieces = self.degrees[sources].cumsum() // (size or _PIECE)
            for piece in np.split(sources, np.flatnonzero(np.diff(pieces)) + 1) if pieces[-1] else [sources]:
                lengths, synapses = self.degrees[piece], slice(self._starts[piece[0]], self._starts[piece[-1] + 1])
                if lengths.sum() == synapses.stop - synapses.start:
                    yield Volley.of_sources(piece, lengths, synapses, self.offsets, step, None)
                else:
                    yield self._of_many(piece, step, None)

    def picked(self, step: int, synapses: Array) -> Iterator[Volley]:
        """These synapses (ascending), in pieces. Only for reading, since a source may come without all of its own."""
        for first in range(0, len(synapses), _PIECE):
            piece = synapses[first : first + _PIECE]
            sources = self.starts.searchsorted(piece, "right") - 1
            firsts = np.append(0, np.flatnonzero(sources[1:] != sources[:-1]) + 1)
            lengths = np.append(firsts[1:], len(piece)) - firsts
            yield Volley.of_sources(sources[firsts], lengths, piece, self.offsets, step, None)

    def _of_one(self, source: int, step: int, count: Values) -> Volley:
        synapses = slice(self._starts[source], self._starts[source + 1])
        return Volley.of_source(source, synapses, self.offsets, step, count)

    def _of_many(self, sources: Array, step: Values, counts: Array | None) -> Volley:
        lengths = self.degrees[sources]
        synapses = concatenated_ranges(self.starts[sources], lengths)
        return Volley.of_sources(sources, lengths, synapses, self.offsets, step, counts)
