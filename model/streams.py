"""Random streams, keyed by purpose, block of neurons and block of steps.

A draw depends on its key alone. So it is the same in every scheme and on every MPI rank, however a run is
split, and a checkpoint needs to store nothing but the seed.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_BLOCK_NEURONS = 1024
_BLOCK_DRAWS = 2**17
_LONGEST_BLOCK = 4096


@dataclass(frozen=True)
class Stream:
    seed: int
    purpose: tuple[str, ...] = ()

    def of(self, *purpose: str) -> "Stream":
        return Stream(self.seed, self.purpose + purpose)

    def generator(self, *block: int) -> np.random.Generator:
        key = "\0".join([str(self.seed), *self.purpose, *map(str, block)])
        entropy = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=16).digest(), "little")
        return np.random.Generator(np.random.SFC64(entropy))


class Blocks:
    """Tiles the steps and the n neurons of a stream, for a rank that owns `share` of them."""

    def __init__(self, stream: Stream, n: int, share: range) -> None:
        self._stream, self._n, self.share = stream, n, share
        self._length = min(_BLOCK_DRAWS // min(n, _BLOCK_NEURONS), _LONGEST_BLOCK)

    def steps_around(self, step: int) -> range:
        first = step - (step - 1) % self._length
        return range(first, first + self._length)

    def tiles(self, steps: range) -> Iterator[tuple[range, np.random.Generator]]:
        """The neurons and the generator of each tile that the share touches."""
        for first in range(self.share.start - self.share.start % _BLOCK_NEURONS, self.share.stop, _BLOCK_NEURONS):
            yield range(first, min(first + _BLOCK_NEURONS, self._n)), self._stream.generator(first, steps.start)
