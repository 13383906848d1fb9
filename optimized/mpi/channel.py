"""What travels between the ranks of MPI, such that none waits for a rank that has gone.

Every collective call begins with the same *round*: one `Iallgather` of a slot from each rank, which says what call
the rank is in, and holds its data if they fit. So a rank that fails or leaves can answer whichever call the others
are in. As a round need not block, a rank can leave all its channels at once.
"""

import enum
import os
from typing import Any

import numpy as np

from voltplast.model.arrays import Array

WORD = np.uint32
_HEADER = 2  # the call, and the length of the data
_LEAST_ROOM = 14
# `Wait` would keep its core, which the awaited rank may need. With a core for each rank this returns at once.
_give_way = getattr(os, "sched_yield", lambda: None)


class Call(enum.IntEnum):
    JOIN = enum.auto()
    ITEM = enum.auto()
    LARGE_ITEM = enum.auto()
    SUMS = enum.auto()
    SPIKES = enum.auto()
    SPIKES_AND_HALT = enum.auto()
    FAILED = enum.auto()
    CLOSED = enum.auto()
    LEFT = enum.auto()


class Slots:
    """The room for data in a slot, which all ranks work out alike. It follows the fullest slot of recent rounds."""

    def __init__(self) -> None:
        self.room = _LEAST_ROOM

    @property
    def words(self) -> int:
        return _HEADER + self.room

    def adapt(self, longest: int) -> None:
        self.room = max(longest + longest // 2, self.room - self.room // 64 - 1, _LEAST_ROOM)


class Channel:
    """A duplicate of a communicator, which keeps our messages apart from the script's own."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.size, self.slots = comm.Dup(), comm.Get_size(), Slots()

    def post(self, call: Call, data: Array | None = None) -> tuple[Any, Array]:
        """Begin a round. Once the request is complete, the table has a slot from each rank."""
        slot, table = np.zeros(self.slots.words, WORD), np.empty((self.size, self.slots.words), WORD)
        slot[0] = call
        if data is not None:
            slot[1] = len(data)
            if len(data) <= self.slots.room:
                slot[_HEADER : _HEADER + len(data)] = data
        return self.comm.Iallgather(slot, table), table

    def round(self, call: Call, data: Array | None = None) -> Array:
        request, table = self.post(call, data)
        while not request.Test():
            _give_way()
        return table

    def data_of(self, table: Array, own: Array) -> tuple[Array, Array]:
        """All ranks' data one after another, and their lengths. If any did not fit, that takes a second collective."""
        lengths, room = table[:, 1].astype(np.intp), self.slots.room
        if lengths.max() <= room:
            return table[:, _HEADER:][np.arange(room) < lengths[:, None]], lengths
        data = np.empty(lengths.sum(), WORD)
        self.comm.Allgatherv(own, [data, lengths.tolist()])
        return data, lengths
