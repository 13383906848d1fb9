"""One rank's share of a large job, in one process."""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.ranks import Ranks
from voltplast.optimized.dry_run import DryRun
from voltplast.optimized.mpi.channel import Slots


class DryRanks(Ranks):
    dry = True

    def __init__(self, comm: DryRun) -> None:
        self._comm, self.size, self._slots = comm, comm.size, Slots()

    def all_spikes(self, words: Array, halt: bool) -> tuple[Array, Array, bool]:
        overflow = len(words) if len(words) > self._slots.room else 0
        self._comm.exchanges += 1
        self._comm.bytes_received += (self.size - 1) * (self._slots.words + overflow) * words.itemsize
        self._slots.adapt(len(words))
        return np.tile(words, self.size), np.full(self.size, len(words)), halt
