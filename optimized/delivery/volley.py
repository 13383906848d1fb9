"""A volley: the synapses that some sources, or some lanes, reach."""

from typing import Self

import numpy as np

from voltplast.model.arrays import Array, Values


def pick(values: Array, index: Array | slice) -> Array:
    """values[..., index], by the quickest route. A slice gives a view."""
    if values.ndim == 1:
        return values[index]
    return values[..., index] if isinstance(index, slice) else values.take(index, -1)


def place(values: Array, index: Array | slice, new: Array) -> None:
    """values[:, index] = new. NumPy scatters along one axis far quicker than along two."""
    if isinstance(index, slice):
        values[:, index] = new
    else:
        for row in range(len(values)):
            values[row][index] = new[row]


class Volley:
    """Made by one of the three constructors, each of which says what its fields are.

    Attributes:
        sources: An index into arrays with one entry for each source.
        synapses: An index into arrays with one entry for each synapse.
        lengths: How many synapses each source has. None where a source's value broadcasts against them as it is.
        offsets: For each synapse its target, less its delay beyond the shortest times the number of neurons. So
            one addition finds its place in any ring of (steps, neurons).
        step: One step for all, or one for each source.
        counts: How often each source spiked. None for once each.
        lag: 0, unless it is a `LateVolley`.
    """

    __slots__ = ("counts", "lengths", "offsets", "sources", "step", "synapses")

    sources: Array | slice
    synapses: Array | slice
    lengths: Array | None
    offsets: Array
    step: Values
    counts: Values
    lag = 0

    @classmethod
    def of_source(cls, source: int, synapses: slice, all_offsets: Array, step: int, count: float | None) -> Self:
        """One source. Both indices are slices, so what they pick are views. `step` and `counts` are numbers."""
        volley = cls()
        volley.sources, volley.synapses, volley.lengths = slice(source, source + 1), synapses, None
        volley.offsets, volley.step, volley.counts = all_offsets[synapses].astype(np.intp), step, count
        return volley

    @classmethod
    def of_sources(
        cls,
        sources: Array,
        lengths: Array,
        synapses: Array | slice,
        all_offsets: Array,
        step: int | Array,
        counts: Array | None = None,
    ) -> Self:
        """Several sources, none twice, with the synapses of one after those of another. Their steps ascend."""
        volley = cls()
        volley.sources, volley.synapses, volley.lengths = sources, synapses, lengths
        volley.offsets, volley.step, volley.counts = all_offsets[synapses].astype(np.intp), step, counts
        return volley

    @classmethod
    def of_lanes(cls, sources: Array, synapses: Array, offsets: Array, step: int) -> Self:
        """Synapses found from their targets, in a step without a spike of their own.

        `sources` has an entry for each synapse, and may repeat. So has `offsets`, or just one if all share a lane.
        """
        volley = cls()
        volley.sources, volley.synapses, volley.lengths = sources, synapses, None
        volley.offsets, volley.step, volley.counts = offsets, step, None
        return volley

    def spread(self, of_sources: Values) -> Values:
        """Values for each source, in a form that broadcasts against values for each synapse."""
        if self.lengths is None or not isinstance(of_sources, np.ndarray):
            return of_sources
        return of_sources.repeat(self.lengths, -1)

    def cells(self, first: Values) -> Array:
        """Each synapse's place in a ring, where its source's row begins at cell `first`. A negative one wraps round."""
        return self.offsets + self.spread(first)


class LateVolley(Volley):
    """Spikes that crossed `lag` steps ago. Now they raise the traces that jump so late, and do nothing else."""

    __slots__ = ("lag",)

    def __init__(self, volley: Volley, lag: int) -> None:
        self.lag = lag
        for field in Volley.__slots__:
            setattr(self, field, getattr(volley, field))
