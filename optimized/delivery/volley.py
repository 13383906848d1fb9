"""A volley: the synapses that some sources, or some lanes, reach."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from voltplast.model.arrays import Array, Values


def pick(values: Array, index: Array | slice) -> Array:
    """values[..., index], by the quickest route. A slice gives a view."""
    if values.ndim == 1:
        return values[index]
    return values[..., index] if isinstance(index, slice) else values.take(index, -1)


@dataclass(slots=True)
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
        lag: If not 0, the spikes crossed so many steps ago. Now they only raise the traces that jump so late.
    """

    sources: Array | slice
    synapses: Array | slice
    lengths: Array | None
    offsets: Array
    step: Values
    counts: Values = None
    lag: int = 0

    @classmethod
    def of_source(cls, source: int, synapses: slice, all_offsets: Array, step: int, count: float | None) -> Self:
        """One source. Both indices are slices, so what they pick are views. `step` and `counts` are numbers."""
        return cls(slice(source, source + 1), synapses, None, all_offsets[synapses].astype(np.intp), step, count)

    @classmethod
    def of_sources(
        cls, sources: Array, lengths: Array, synapses: Array | slice, all_offsets: Array, step: Values, counts: Values
    ) -> Self:
        """Several sources, none twice, with the synapses of one after those of another. Their steps ascend."""
        return cls(sources, synapses, lengths, all_offsets[synapses].astype(np.intp), step, counts)

    @classmethod
    def of_lanes(cls, sources: Array, synapses: Array, offsets: Array, step: int) -> Self:
        """Synapses found from their targets, in a step without a spike of their own.

        `sources` has an entry for each synapse, and may repeat. So has `offsets`, or just one if all share a lane.
        """
        return cls(sources, synapses, None, offsets, step)

    def spread(self, of_sources: Values) -> Values:
        """Values for each source, in a form that broadcasts against values for each synapse."""
        if self.lengths is None or not isinstance(of_sources, np.ndarray):
            return of_sources
        return of_sources.repeat(self.lengths, -1)

    def cells(self, first: Values) -> Array:
        """Each synapse's place in a ring, where its source's row begins at cell `first`. A negative one wraps round."""
        return self.offsets + self.spread(first)
