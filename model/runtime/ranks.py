"""The processes that share a simulation."""

import contextlib
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from voltplast.model.arrays import Array

T = TypeVar("T")


class Ranks:
    """A single process. `voltplast.optimized` has the versions for MPI and for a dry run.

    Attributes:
        dry: Whether the other ranks are only imagined. What is gathered then holds this rank's part alone.
    """

    rank = 0
    size = 1
    dry = False

    def share(self, n: int) -> range:
        """The neurons of a population of n that this rank owns."""
        return range(n * self.rank // self.size, n * (self.rank + 1) // self.size)

    def allgather(self, item: T) -> list[T]:
        return [item]

    def sums(self, counts: Array) -> tuple[Array, Array]:
        """The sum of these counts over the ranks before this one, and over all."""
        return np.zeros_like(counts), counts

    def all_spikes(self, words: Array, halt: bool) -> tuple[Array, Array, bool]:
        """All ranks' 32-bit words one after another, how many each sent, and whether any wants to halt."""
        return words, np.array([len(words)]), halt

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """An error that one rank raises inside this block is raised on all."""
        yield
