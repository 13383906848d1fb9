"""The exchange of a batch's spikes between ranks. They and carried values are all that ranks tell each other in a run.

A spike travels as one number: its neuron's *place* among its rank's neurons, and its step within the batch. In a
large job most spikes reach nothing on a given rank. One look-up drops those, and numbers the rest among the neurons
that the rank listens to. That table, four bytes for each neuron, is all that a rank keeps of the others.
"""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.ranks import Ranks
from voltplast.optimized.delivery.batches import Batch, Outbox, from_keys, joined, one_each
from voltplast.optimized.mpi.values import ValueTable


class Exchange:
    """Args:
    sizes: The size of each population whose spikes go anywhere. The same on all ranks.
    wanted: For each of those, the neurons that this rank listens to, ascending. Their spikes come by position here.
    batch: The most steps in a batch.
    values: The carried values that travel with the spikes, if there are any.
    """

    def __init__(
        self,
        ranks: Ranks,
        sizes: Mapping[str, int],
        wanted: Mapping[str, Array],
        batch: int,
        values: ValueTable | None = None,
    ) -> None:
        self._values = values
        self._ranks, self._step_bits = ranks, (batch - 1).bit_length()
        self._first_places: dict[str, int] = {}
        self._numbers: dict[str, range] = {}
        places = numbers = 0
        for name, n in sizes.items():
            self._first_places[name], self._numbers[name] = places, range(numbers, numbers + len(wanted[name]))
            places, numbers = places + -(-n // ranks.size), numbers + len(wanted[name])
        self._bits = numbers.bit_length()
        self._word = np.uint32 if places << self._step_bits <= 2**32 else np.int64
        self._rank_starts = places * np.arange(ranks.size)
        self._number_at = np.full(places * ranks.size, -1, np.int32 if numbers < 2**31 else np.int64)
        for name, n in sizes.items():
            firsts = n * np.arange(ranks.size) // ranks.size
            owners = firsts.searchsorted(wanted[name], "right") - 1
            cells = self._rank_starts[owners] + self._first_places[name] + wanted[name] - firsts[owners]
            self._number_at[cells] = np.arange(self._numbers[name].start, self._numbers[name].stop)

    def __call__(self, outboxes: Mapping[str, Outbox], steps: range, halt: bool) -> tuple[dict[str, Batch], bool]:
        """Empty the outboxes. Return the wanted spikes of all ranks, and whether any rank wants to halt."""
        words = self._packed(outboxes, steps).view(np.uint32)
        if self._values is None:
            words, lengths, halt = self._ranks.all_spikes(words, halt)
        else:
            words, lengths, halt = self._ranks.all_spikes(np.concatenate([self._values.words(steps), words]), halt)
            words, lengths = self._values.take(words, lengths, steps)
        if not len(words):
            return {}, halt
        if self._word is not np.uint32:
            words, lengths = words.view(self._word), lengths // 2
        cells = self._rank_starts.repeat(lengths)
        cells += words >> self._step_bits
        numbers: Array = self._number_at.take(cells)
        kept = (numbers >= 0).nonzero()[0]
        numbers, offsets = numbers[kept], (words[kept] & ((1 << self._step_bits) - 1)).astype(np.int64)
        keys, heard = ((offsets + steps.start) << self._bits) + numbers, {}
        for name, own in self._numbers.items():
            are_theirs = slice(None) if len(self._numbers) == 1 else (numbers >= own.start) & (numbers < own.stop)
            theirs = keys[are_theirs] - own.start
            if len(theirs):
                theirs.sort()
                heard[name] = from_keys(theirs, self._bits, steps)
        return heard, halt

    def _packed(self, outboxes: Mapping[str, Outbox], steps: range) -> Array:
        words = [np.empty(0, np.int64)]
        for name, outbox in outboxes.items():
            if outbox:
                fired, when, counts = joined(outbox)
                places = fired + self._first_places[name]
                words.append(one_each((places << self._step_bits) + (when - steps.start), counts))
                outbox.clear()
        return np.concatenate(words).astype(self._word)
