"""Array types, and index arithmetic that several modules need."""

import math
import mmap
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]

# A number, or an array with one value for each neuron or synapse. Arithmetic broadcasts over either.
Values: TypeAlias = Any

_CACHE_LINE = 64
# From this size on NumPy asks Linux for huge pages.
_HUGE_BYTES = 2**22
# Pages that are never written are all the same page, and so take next to no room in the cache.
_ZEROS = np.zeros(2**16)


def aligned_zeros(*shape: int) -> Array:
    """Zeros that begin on a cache line. NumPy's own begin within one, so each of their vector stores touches two."""
    size = math.prod(shape)
    memory = np.zeros(size + _CACHE_LINE // 8)
    first = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[first : first + size].reshape(shape)


def empty_column(length: int, dtype: DTypeLike = float) -> Array:
    """`np.empty` for a result that is written once, from end to end.

    A virtual machine may give its free huge pages back to the host, and then takes several times as long to fetch
    them as to map ordinary pages in one call.
    """
    size = length * np.dtype(dtype).itemsize
    if size < _HUGE_BYTES or not hasattr(mmap, "MAP_POPULATE"):
        return np.empty(length, dtype)
    return np.frombuffer(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE), dtype)


def column_of(values: Values, length: int, dtype: DTypeLike = float) -> Array:
    column = empty_column(length, dtype)
    column[:] = values
    return column


def positive_part(x: Values) -> Values:
    """[x]+ = max(x, 0)."""
    # NumPy's maximum is vectorised for two arrays, and several times slower with a scalar.
    if type(x) is not np.ndarray:
        return np.maximum(x, 0.0)
    return np.maximum(x, _ZEROS[: x.size] if x.ndim == 1 and x.size <= len(_ZEROS) else np.zeros(x.shape))


def constant(value: Values) -> Array:
    """A number for use in every step. NumPy converts a Python float anew each time, at the cost of a small call."""
    return np.asarray(value, float)


def concatenated_ranges(first: Array, lengths: Array) -> Array:
    """first[0], first[0] + 1, ... for lengths[0] items, then the same from first[1], and so on."""
    ends = lengths.cumsum()
    index: Array = (first - ends + lengths).repeat(lengths)
    index += np.arange(len(index))
    return index


def as_slice(indices: range) -> slice:
    return slice(indices.start, indices.stop, indices.step)
