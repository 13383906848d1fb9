"""Steps whose signal is too large for the running sums.

S = B + A·C loses its digits once A·C is far above the weights. So a step that would take a target's C past a limit is
left out of C, and each synapse onto that target adds its share A·r^d·gain to B itself, when it sees that step.
"""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized import precision
from voltplast.optimized.parts.modes import Modes
from voltplast.optimized.paths.running_sums.rows import as_rows


class LeftOut:
    """Attributes:
    steps, gains: The recent steps that were left out, with rows like C's that are 0 for all other targets.
    scale: That of the bundles that read the sums.
    headroom: By how much any C may still move, for all that is known without looking at it.
    """

    stored = ("steps", "gains", "scale")

    def __init__(self, modes: Modes, epoch: int, shape: tuple[int, ...], memory: int, scale: float) -> None:
        self.steps, self.gains, self._memory = np.empty(0, np.int64), np.empty((0, *shape)), memory
        self.set_scale(scale)
        # The terms of I2 are those of the plain sum, faded.
        largest_a = np.abs(modes.decay.evolve(modes.jump, -epoch))
        faded = np.where(modes.smoothing == 0, 1.0, 0.0) * largest_a
        self._leverage = as_rows(faded / precision.LARGEST_TERM)

    def set_scale(self, scale: float) -> None:
        self.scale, self.headroom = scale, 0.0

    def watch(self, step: int, sums: Array, gain: Array) -> None:
        """Take out of `gain` what must not be added to `sums`."""
        room = self.limits() - np.abs(sums + gain)
        self.headroom = room.min()
        if not self.headroom >= 0 and (beyond := (~(room >= 0) & (gain != 0)).any(axis=1)).any():
            self.add(step, np.where(beyond[:, None], gain, 0.0))
            gain[beyond] = 0.0

    def limits(self) -> Array:
        """Of C, in a row like its own."""
        return self.scale / self._leverage

    def add(self, step: int, gain: Array) -> None:
        self.forget(step - self._memory)
        self.steps, self.gains = np.append(self.steps, step), np.concatenate([self.gains, gain[None]])

    def forget(self, up_to: int) -> None:
        self.gains, self.steps = self.gains[self.steps > up_to], self.steps[self.steps > up_to]
