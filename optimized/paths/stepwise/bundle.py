"""The stepwise path, which has no shortcut and so is exact for any rule. In every step k,

    w += on_step(w, x(k), G(k - D), ...) + Σ scale·x(k)·G(k - D)

It spares only the synapses that see no sparse signal, and takes the others in pieces that fit the cache.
"""

from voltplast.optimized.parts.up_to_date import UpToDateBundle


class StepwiseBundle(UpToDateBundle):
    each_step = True

    def begin_step(self, step: int) -> None:
        if self._active is None:
            self._step_all(step)
        else:
            self._step_lanes(self._active(step), step)
