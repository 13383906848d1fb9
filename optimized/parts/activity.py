"""Which neurons have a signal that is not zero, for rules that do nothing in a step without one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from voltplast.model.arrays import Array, constant
from voltplast.optimized.delivery.rings import SpikeRing
from voltplast.optimized.parts.bundle import Setting, Shared
from voltplast.optimized.parts.lanes import Flags

_ZERO = constant(0.0)


class Activity(Flags):
    epoch = 0

    def __init__(self, shared: Shared, step: int) -> None:
        plan, rings = shared.signals.plan, shared.signals.rings
        super().__init__(len(shared.signals.share), shared.delays, shared.batch)
        self._first, *self._others = [(rings[name], shared.delays[0] + plan.lag(name)) for name in plan.triggers or ()]
        for past in range(step - len(shared.delays) + 2, step + 1):
            self.update(past)

    def update(self, step: int) -> None:
        ring, lag = self._first
        flags = np.not_equal(ring.row(step - lag), _ZERO, self.rows[step % len(self.rows)])
        for ring, lag in self._others:
            flags |= ring.row(step - lag) != 0


def active_lanes(setting: Setting) -> Callable[[int], Array] | None:
    """What gives the fan's lanes that see such a signal in a step. None if the rule has none."""
    assert setting.shared is not None
    fan, signals = setting.fan, setting.shared.signals
    if not (triggers := signals.plan.triggers):
        return None
    if len(triggers) == 1 and not fan.mixed and isinstance(ring := signals.rings[triggers[0]], SpikeRing):
        return lambda step: ring.fired[(step - fan.shortest) % ring.depth]
    return partial(setting.part(Activity, Activity).lanes, fan=fan)
