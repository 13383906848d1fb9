"""Work on synapses that can wait, and is then done for many small volleys in the calls of one.

A spike must send its weight at once. What it leaves behind in its synapses is not needed until the same source fires
again, or the engine pauses. Each synapse gets the same arithmetic either way, to the bit.
This is not the lazy fold, which `sums.py` and `bundle.py` have.
"""

from collections.abc import Callable

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley

# A larger volley's time goes into its synapses, not its calls.
_SMALL_VOLLEY = 600
# What waits should stay in the cache.
_MOST_WAITING = 4096


class PutOff:
    """`work` takes a volley, and two arrays with a row for each of its synapses."""

    def __init__(self, fan: Fan, work: Callable[[Volley, Array, Array], None]) -> None:
        self._fan, self._work, self._synapses = fan, work, 0
        self._steps: dict[int, int] = {}
        self._rows: list[tuple[Array, Array]] = []

    def takes(self, volley: Volley) -> bool:
        """Whether this volley's work may wait. If it depends on work that is waiting, that is done now."""
        if (
            type(volley.step) is not int
            or volley.counts is not None
            or volley.lag
            or len(volley.offsets) > _SMALL_VOLLEY
        ):
            self.finish()
            return False
        sources = [volley.sources.start] if isinstance(volley.sources, slice) else volley.sources.tolist()
        if self._synapses > _MOST_WAITING or not self._steps.keys().isdisjoint(sources):
            self.finish()
        for source in sources:
            self._steps[source] = volley.step
        return True

    def keep(self, first: Array, second: Array) -> None:
        self._rows.append((first, second))
        self._synapses += len(first)

    def finish(self) -> None:
        if self._rows:
            volley = self._fan.of_many(np.array(list(self._steps)), np.array(list(self._steps.values())), None)
            self._work(volley, *map(np.concatenate, zip(*self._rows, strict=True)))
            self._steps, self._rows, self._synapses = {}, [], 0
