"""`Normalise`, for a bundle of any scheme: read every weight, sum them by target, and assign the new ones."""

import numpy as np

from voltplast.model.arrays import Array, constant
from voltplast.model.grid import whole_steps
from voltplast.model.handles import Projection
from voltplast.model.normalise import NEGLIGIBLE
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.parts.bundle import Bundle

# Twice the pieces of other sweeps: this one has few arrays to keep in the cache, and spends more on its calls.
_PIECE = 2**15


def correction_of(how: str, totals: Array, sums: Array, counts: Array) -> tuple[np.ufunc, Array]:
    """What to multiply each group's weights by, or to add to them, for their sum to be its total."""
    if how == "scale":
        return np.multiply, np.where(np.abs(sums) > NEGLIGIBLE * np.abs(totals), totals / sums, 1.0)
    return np.add, (totals - sums) / counts


class Normaliser:
    def __init__(self, projection: Projection, bundle: Bundle, totals: Array, dt: float) -> None:
        assert projection.normalise is not None
        fan, bounds = bundle.fan, projection._bounds(bundle.fan.inhibitory)
        self.period = whole_steps("Normalise.every", projection.normalise.every, dt)
        self._bundle, self._static, self._how = bundle, projection.rule is None, projection.normalise.how
        self._totals, self._low, self._high = totals[int(fan.inhibitory)], constant(bounds.low), constant(bounds.high)
        self._pieces = [slice(first, first + _PIECE) for first in range(0, fan.size, _PIECE)]

    def attend(self, step: int) -> None:
        if step % self.period or self._bundle.held is not None:
            return
        learned, sums = self._read(step)
        combine, correction = correction_of(self._how, self._totals, sums, self._bundle.fan.indegrees)
        for piece in self._pieces:
            some = learned["level"][piece]
            combine(some, correction.take(self._bundle.fan.targets[piece]), some)
            some.clip(self._low, self._high, some)
        if "pending" in learned:
            learned["level"] += learned["pending"]
        self._bundle.assign(step, learned)

    def _read(self, step: int) -> tuple[Arrays, Array]:
        """What the synapses have learned, with their weights as "level", and each target's sum of those.

        `np.add.at` adds in the order of the sources, so a sum is the same to the bit on any number of ranks.
        """
        bundle, fan = self._bundle, self._bundle.fan
        learned: Arrays = {}
        sums = np.zeros(fan.neurons)
        for volley in fan.sweep(step, size=_PIECE):
            present = bundle.present(volley)
            if not self._static:
                present = present | {"level": bundle.hooks.bounds.weight_of(present)}
            np.add.at(sums, fan.targets_of(volley), present["level"])
            learned = learned or {name: bundle.room_for(name) for name in present}
            for name, values in present.items():
                learned[name][volley.synapses] = values
        return learned, sums
