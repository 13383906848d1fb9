"""The spike-driven path, for a rule that does nothing between the spikes of the two sides.

    the target fired at k - D:    w += on_step(w, x(k), ...)
    the source fires at k:        w += on_spike(w, y(k - D), ...)

The traces x and y stay on the neurons, so a synapse is touched only at those spikes.
"""

from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.up_to_date import UpToDateBundle


class SpikeDrivenBundle(UpToDateBundle):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.each_step = self._active is not None  # some rules ignore even the target's spikes

    def begin_step(self, step: int) -> None:
        if self._active is not None:
            self._step_lanes(self._active(step), step)
