"""Copying, summing and moving stretches of a table that has a row of entries for each neuron."""

import numpy as np

from voltplast.model.arrays import Array, Values, concatenated_ranges

# A row's capacity is a multiple of this.
ROOM = 64
# How many entries are copied at once: enough to hide NumPy's calls, few enough for the cache.
_ENTRIES_AT_ONCE = 2**16
# The cells reserved behind a table, at most, and those that are moved at once.
_MOST_RESERVED, _CELLS_AT_ONCE = 2**27, 2**15


def windows(table: Array, length: int) -> Array:
    """A view in which row c is the `length` entries from cell c of the flattened table on. Rows copy quickly."""
    return np.ndarray((table.size - length + 1, length), table.dtype, table, strides=(table.itemsize,) * 2)


def stretch_sums(table: Array, cells: Array, counts: Array) -> Array:
    """table[:, cell : cell + count].sum(axis=1) for each cell and its count, which is above 0.

    `reduceat` also sums what lies between the stretches, so the blocks that hold them are first copied side by side.
    The rounding of a sum depends on its own entries alone.
    """
    size = ROOM // 2 if counts.sum() > 16 * len(counts) else 4
    blocks, lowest = table.reshape(len(table), -1, size), cells // size
    lengths = (cells + (counts - 1)) // size + 1 - lowest
    ends = lengths.cumsum()
    wanted = concatenated_ranges(lowest, lengths)
    edges = np.empty(2 * len(cells), np.intp)
    edges[::2] = starts = (ends - lengths - lowest) * size + cells
    edges[1::2] = starts + counts
    sums, low, copied = np.empty((len(table), len(cells))), 0, 0
    while low < len(cells):
        high = max(int(ends.searchsorted(copied + _ENTRIES_AT_ONCE // size)), low + 1)
        end, own = int(ends[high - 1]), edges[2 * low : 2 * high] - copied * size
        entries = blocks.take(wanted[copied:end], 1).reshape(len(table), -1)
        sums[:, low:high] = np.add.reduceat(entries[:, : own[-1]], own[:-1], 1)[:, ::2]
        low, copied = high, end
    return sums


def shifted(table: Array, counts: Values, filler: int, width: int) -> Array:
    """The table without each row's first `counts` cells, and `width` wide. The old table is used up.

    Rows move within the table's own memory, last row first. So that a growing one can do so, memory is reserved
    behind it, which takes no room until it is written to.
    """
    *leading, old_width = table.shape
    old, counts = table.reshape(-1, old_width), np.broadcast_to(counts, leading).ravel()
    size, memory = len(old) * width, (table.base if isinstance(table.base, np.ndarray) else table).ravel()
    if width < old_width or size > memory.size:
        memory = np.empty(size + min(3 * size, _MOST_RESERVED), table.dtype)
    new, at_once = memory[:size].reshape(-1, width), max(min(_CELLS_AT_ONCE // (old_width + width), len(old)), 1)
    padded = np.full((at_once, old_width + width), filler, table.dtype)
    views, firsts = windows(padded, width), np.arange(at_once) * padded.shape[1]
    for low in reversed(range(0, len(old), at_once)):
        rows, n = slice(low, low + at_once), min(at_once, len(old) - low)
        padded[:n, :old_width] = old[rows]
        new[rows] = views[firsts[:n] + counts[rows]]
    return new.reshape(*leading, width)
