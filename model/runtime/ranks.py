"""The processes that share a simulation."""

import contextlib
from collections.abc import Iterator
from typing import TypeVar

T = TypeVar("T")


class Ranks:
    """A single process. `voltplast.optimized.mpi` has the version for many."""

    rank = 0
    size = 1

    def share(self, n: int) -> range:
        """The neurons of a population of n that this rank owns."""
        return range(n * self.rank // self.size, n * (self.rank + 1) // self.size)

    def allgather(self, item: T) -> list[T]:
        return [item]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """An error that one rank raises inside this block is raised on all."""
        yield
