"""From the spikes of neurons to those that reach a fan's synapses.

Spikes come under `numbers` different numbers: a neuron's own, or under MPI its place among those that the rank
listens to. `origins` has the number of each axon's neuron.
"""

from typing import TypeAlias

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges
from voltplast.optimized.delivery.batches import Batch, from_keys, one_each, part
from voltplast.optimized.delivery.fan import Fan


class DirectAxons:
    """Without axonal delays a neuron has one axon in a fan, or none."""

    def __init__(self, origins: Array, numbers: int) -> None:
        self._one_each = len(origins) == numbers
        self._has_axon, self._axon_of = np.zeros(numbers, bool), np.zeros(numbers, np.int32)
        self._has_axon[origins], self._axon_of[origins] = True, np.arange(len(origins))

    def arrivals(self, spikes: Batch | None, steps: range) -> Batch | None:
        """The axons whose spikes reach their synapses in these steps."""
        if spikes is None or self._one_each:
            return spikes
        fired, when, counts = spikes
        kept = self._has_axon[fired].nonzero()[0]
        return part((self._axon_of[fired], when, counts), kept) if len(kept) else None


class DelayedAxons:
    """Spikes wait in one sorted queue of keys, step of arrival << bits | axon. What arrives is cut off its front."""

    def __init__(self, fan: Fan, origins: Array, numbers: int, step: int, on_axons: Array | None) -> None:
        assert fan.axonal_delays is not None
        self._neurons, self._delays, self._bits = fan.origins, fan.axonal_delays, len(origins).bit_length()
        self._lengths = np.bincount(origins, minlength=numbers)
        self._firsts = self._lengths.cumsum() - self._lengths
        self._keys = (self._delays.astype(np.int64) << self._bits) + np.arange(len(origins))
        steps, axons, counts = fan.on_the_way(on_axons)
        self._queue = np.sort(one_each((steps << self._bits) + axons, counts * (steps > step)))

    def arrivals(self, spikes: Batch | None, steps: range) -> Batch | None:
        if spikes is not None:
            self._send(*spikes)
        cut = self._queue.searchsorted(steps.stop << self._bits)
        if not cut:
            return None
        due, self._queue = self._queue[:cut], self._queue[cut:]
        return from_keys(due, self._bits, steps)

    def waiting(self) -> Array:
        """As `ProjectionState.on_axons`."""
        keys, counts = np.unique(self._queue, return_counts=True)
        axons = keys & ((1 << self._bits) - 1)
        return np.unique([(keys >> self._bits) - self._delays[axons], self._neurons[axons], counts], axis=1)

    def _send(self, fired: Array, when: Values, counts: Array | None) -> None:
        lengths = self._lengths[fired]
        keys = self._keys[concatenated_ranges(self._firsts[fired], lengths)]
        if not len(keys):
            return
        keys += when << self._bits if type(when) is int else (when << self._bits).repeat(lengths)
        if counts is not None:
            keys = one_each(keys, counts.repeat(lengths))
        self._queue = np.concatenate([self._queue, keys])
        self._queue.sort(kind="stable")  # a merge, since the queue and each spike's keys are sorted already


Axons: TypeAlias = DirectAxons | DelayedAxons
