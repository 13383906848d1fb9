"""Arrays that are made or read a piece at a time, so that a checkpoint needs no second copy of the synapses."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from voltplast.model.arrays import Array

PIECE_ITEMS = 2**17


class Column:
    """Stands for the array whose part from edges[i] to edges[i + 1], along the first axis, is `piece(i)`.

    A slice or an ascending index fetches only the pieces that it needs. NumPy's functions fetch them all.
    """

    def __init__(self, edges: Array, piece: Callable[[int], Array]) -> None:
        self.edges, self._fetch = edges, piece
        self._number, self._latest = 0, piece(0)
        self.shape, self.dtype = (int(edges[-1]), *self._latest.shape[1:]), self._latest.dtype
        self.ndim = len(self.shape)

    def __len__(self) -> int:
        return self.shape[0]

    def piece(self, number: int) -> Array:
        if number != self._number:
            self._number, self._latest = number, self._fetch(number)
        return self._latest

    def __getitem__(self, index: Array | slice) -> Array:
        span = range(len(self))[index] if isinstance(index, slice) else index
        values = np.empty((len(span), *self.shape[1:]), self.dtype)
        cuts = (
            np.clip(self.edges - span.start, 0, len(span)) if isinstance(span, range) else span.searchsorted(self.edges)
        )
        for number in np.flatnonzero(np.diff(cuts)).tolist():
            some, first = span[cuts[number] : cuts[number + 1]], self.edges[number]
            within = slice(some.start - first, some.stop - first) if isinstance(some, range) else some - first
            values[cuts[number] : cuts[number + 1]] = self.piece(number)[within]
        return values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[:], dtype)


Lazy: TypeAlias = Array | Column


def edges_for(shape: tuple[int, ...]) -> Array:
    """Those of at least one piece."""
    length = max(PIECE_ITEMS // max(math.prod(shape[1:]), 1), 1)
    return np.append(np.arange(0, max(shape[0], 1), length), shape[0])


def computed(length: int, values_at: Callable[[slice], Array]) -> Column:
    edges = edges_for((length,))
    return Column(edges, lambda number: values_at(slice(*edges[number : number + 2].tolist())))


def pieces_of(values: Lazy) -> Iterator[tuple[slice, Array]]:
    edges = (values.edges if isinstance(values, Column) else edges_for(values.shape)).tolist()
    for number in range(len(edges) - 1):
        where = slice(edges[number], edges[number + 1])
        yield where, values.piece(number) if isinstance(values, Column) else values[where]


def restricted(values: Lazy, index: Array | slice) -> Any:
    """values[index], for an ascending index or the whole slice, fetched no sooner than `values` would be."""
    if isinstance(index, slice):
        return values
    if not isinstance(values, Column):
        return values[index]
    cuts = index.searchsorted(values.edges)
    return Column(cuts, lambda i: values.piece(i)[index[cuts[i] : cuts[i + 1]] - values.edges[i]])


def copy_into(target: Array, values: Lazy) -> None:
    for where, piece in pieces_of(values) if isinstance(values, Column) else [(..., values)]:
        target[where] = piece
