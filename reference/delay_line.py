"""The recent past of a postsynaptic quantity."""

import numpy as np

from voltplast.model.arrays import Array, Values


class DelayLine:
    """Remembers one value for each neuron, now and for `depth` steps back. It starts filled with `initial`."""

    def __init__(self, initial: Array, depth: int) -> None:
        self._rows = np.tile(initial.astype(float), (depth + 1, 1))
        self._newest = 0

    def push(self, values: Values) -> None:
        self._newest = (self._newest + 1) % len(self._rows)
        self._rows[self._newest] = values

    def ago(self, steps: Values, neurons: Array | slice = slice(None)) -> Array:
        values: Array = self._rows[(self._newest - steps) % len(self._rows), neurons]
        return values

    @property
    def now(self) -> Array:
        newest: Array = self._rows[self._newest].copy()
        return newest

    def table(self) -> Array:
        """All rows, with the newest last."""
        return np.roll(self._rows, -self._newest - 1, axis=0)
