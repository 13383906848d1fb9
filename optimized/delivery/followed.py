"""A variable of a population, on its way to the projections that carry it and the modulators that follow it."""

from collections.abc import Callable

from voltplast.model.arrays import Array
from voltplast.optimized.mpi.values import ValueTable


class Followed:
    """In one process its listeners have it at once, and otherwise after the batch, through the exchange's `table`.

    `read` gives this rank's share of the values after a step. It is None on a rank that has no share.

    Attributes:
        listeners: Each takes a step and the whole population's values, which it must not keep.
    """

    def __init__(self, key: tuple[str, str], read: Callable[[int], Array] | None, table: ValueTable | None) -> None:
        self._key, self._read, self._table = key, read, table
        self.listeners: list[Callable[[int, Array], None]] = []

    def update(self, step: int) -> None:
        if self._read is None:
            return
        values = self._read(step)
        if self._table is not None:
            self._table.put(self._key, step, values)
            return
        for listener in self.listeners:
            listener(step, values)

    def pass_on(self, steps: range) -> None:
        """After an exchange."""
        assert self._table is not None
        for step, values in zip(steps, self._table.values(self._key), strict=True):
            for listener in self.listeners:
                listener(step, values)
