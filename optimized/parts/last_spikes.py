"""When each source's last spike crossed its synapses, for a rule that reads the time since then."""

from collections.abc import Iterator

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley


class LastSpikes:
    def __init__(self, fan: Fan, dt: float) -> None:
        self._fan, self._dt, self._steps = fan, dt, np.zeros(len(fan.degrees), np.int64)

    def restore(self, step: int, since: Array | None) -> None:
        """From each synapse's ms since its last spike. Without them the time counts from this step."""
        self._steps[:] = step
        if since is not None:
            sources = self._fan.sources
            self._steps[sources] -= np.rint(since[self._fan.starts[sources]] / self._dt).astype(np.int64)

    def since(self, volley: Volley) -> Array:
        """For each synapse, in ms."""
        lengths = len(volley.offsets) if volley.lengths is None else volley.lengths
        since: Array = ((volley.step - self._steps[volley.sources]) * self._dt).repeat(lengths)
        return since

    def turns(self, volley: Volley, counts: Values) -> Iterator[Values]:
        """Which synapses a first spike crosses (None: all), then a second, and so on. The later ones follow at once."""
        yield None
        self._steps[volley.sources] = volley.step
        for earlier in range(1, 1 if counts is None else int(np.max(counts))):
            yield counts > earlier
