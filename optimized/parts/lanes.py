"""Finding synapses from the postsynaptic side.

A *lane* is the synapses of one target and one delay, which all see the same signal. It is known by their common
`Volley.offsets`, which is negative for a longer delay, and so indexes a table of all lanes from its end.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from voltplast.model.arrays import Array, concatenated_ranges
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley

_PIECE, _SORTED_AT_ONCE = 2**14, 2**16
# With this many synapses a lane is worth a pass of its own, in which what it sees is a single number.
_LONG_LANE = 500


class Lanes:
    def __init__(self, fan: Fan) -> None:
        self._fan, self.count = fan, (fan.longest - fan.shortest + 1) * fan.neurons
        self._long = fan.size >= _LONG_LANE * self.count

    @cached_property
    def index(self) -> tuple[Array, Array, Array, Array]:
        """Where each lane begins and how long it is, and the synapses and their sources in that order."""
        fan, lengths = self._fan, np.zeros(self.count, np.intp)
        for volley in fan.sweep(0):
            np.add.at(lengths, volley.offsets, 1)
        starts = lengths.cumsum() - lengths
        synapses, sources = (np.empty(fan.size, np.min_scalar_type(n)) for n in (fan.size, len(fan.degrees)))
        # A counting sort, in pieces, so that it needs no memory beside its result.
        filled = starts.copy()
        for first in range(0, fan.size, _SORTED_AT_ONCE):
            piece = np.arange(first, min(first + _SORTED_AT_ONCE, fan.size))
            keys = np.sort(fan.offsets[piece].astype(np.int64) % self.count * _SORTED_AT_ONCE + (piece - first))
            lanes, order = np.divmod(keys, _SORTED_AT_ONCE)
            runs = np.flatnonzero(np.diff(lanes, prepend=-1))
            counts = np.diff(runs, append=len(lanes))
            places = concatenated_ranges(filled[lanes[runs]], counts)
            filled[lanes[runs]] += counts
            synapses[places], sources[places] = piece[order], (fan.starts.searchsorted(piece, "right") - 1)[order]
        return starts, lengths, synapses, sources

    @cached_property
    def _pieces(self) -> list[Volley]:
        return list(self._fan.sweep(0))

    def everything(self, step: int) -> list[Volley]:
        """`Fan.sweep`, for a bundle that needs it in every step and so keeps its volleys."""
        for volley in self._pieces:
            volley.step = step
        return self._pieces

    def reached(self, lanes: Array, step: int) -> Iterator[Volley]:
        """The synapses of these lanes, in pieces. Each has its own entry in `sources`; one offset may serve all."""
        starts, all_lengths, _, _ = self.index
        lengths, firsts = all_lengths[lanes], starts[lanes]
        if len(lanes) == 1 or self._long:
            for i, (first, length) in enumerate(zip(firsts.tolist(), lengths.tolist(), strict=True)):
                if length:
                    yield self._volley(slice(first, first + length), lanes[i : i + 1], step)
            return
        cuts = [0, len(lanes)]
        if sum(lengths.tolist()) > _PIECE:
            cuts[1:1] = (np.flatnonzero(np.diff(lengths.cumsum() // _PIECE)) + 1).tolist()
        for piece in map(slice, cuts, cuts[1:]):
            if len(offsets := lanes[piece].repeat(lengths[piece])):
                yield self._volley(concatenated_ranges(firsts[piece], lengths[piece]), offsets, step)

    def _volley(self, places: Array | slice, offsets: Array, step: int) -> Volley:
        _, _, synapses, sources = self.index
        return Volley.of_lanes(sources[places].astype(np.intp), synapses[places].astype(np.intp), offsets, step)

    def arrays(self) -> list[Array]:
        """Those that have been needed so far."""
        known = vars(self)
        return [*known.get("index", ()), *(volley.offsets for volley in known.get("_pieces", ()))]


class Flags:
    """A flag for each neuron in each recent step, which a lane sees one delay late.

    Row k % depth is what the synapses with the shortest of `delays` see in step k.
    """

    def __init__(self, neurons: int, delays: range, batch: int) -> None:
        self.values, self._shortest = np.zeros((len(delays) - 1 + batch, neurons), bool), delays[0]
        self.rows = list(self.values)

    def row(self, step: int, fan: Fan) -> Array:
        """What the fan's synapses of the shortest delay see."""
        return self.rows[(step - fan.shortest + self._shortest) % len(self.rows)]

    def lanes(self, step: int, fan: Fan) -> Array:
        """Those of this fan that see a flag in this step."""
        if not fan.mixed:
            return self.row(step, fan).nonzero()[0]
        rows, targets = np.divmod(self.values.ravel().nonzero()[0], fan.neurons)
        extra = (step - fan.shortest + self._shortest - rows) % len(self.rows)
        lanes: Array = (targets - extra * fan.neurons)[extra <= fan.longest - fan.shortest]
        return lanes
