"""The recent past of a postsynaptic quantity."""

import numpy as np

from voltplast.model.arrays import Array, Values


class DelayLine:
    """Remembers one value for each neuron, now and for `depth` steps back. It starts filled with `initial`."""

    def __init__(self, initial: Array, depth: int) -> None:
        self._rows = np.tile(initial.astype(float), (depth + 1, 1))
        self._newest, self._length = 0, depth + 1

    def push(self, values: Values) -> None:
        self._newest = (self._newest + 1) % self._length
        self._rows[self._newest] = values

    def ago(self, steps: Values, neurons: Array | None = None) -> Array:
        row = (self._newest - steps) % self._length
        values: Array = self._rows[row] if neurons is None else self._rows[row, neurons]
        return values

    @property
    def now(self) -> Array:
        newest: Array = self._rows[self._newest].copy()
        return newest

    def is_zero(self) -> bool:
        return not np.count_nonzero(self._rows)

    def table(self) -> Array:
        """All rows, with the newest last."""
        return np.roll(self._rows, -self._newest - 1, axis=0)
