"""The postsynaptic half of the cumulative scheme.

With steps counted from the start of an epoch, r = ρ/μ and D₀ the shortest delay, each neuron keeps

    C(k) = Σ_{l ≤ k} r^l·G(l - D₀)

for each mode ρ of the traces and each μ (1 for the plain sum, exp(-dt/tau_delta) for I2). A synapse whose delay is d
steps longer needs r^d·C(k - d). So with a single delay the neuron keeps no past at all.
`voltplast.verification` proves the summation by parts that uses C, and the fold that ends an epoch.
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized.modes import Decay, Modes
from voltplast.optimized.schemes.bundle import Stored
from voltplast.optimized.schemes.sum_rows import RowRing, as_rows
from voltplast.optimized.signals import Signals

# How many epochs a source may lag behind before its synapses are folded without a spike.
PATIENCE = 8

# An epoch of n time constants loses a factor e^n of precision, here to about 1e-13.
_EPOCH_TAUS = 7.0
# Smoothing costs no precision, but μ^-k must not overflow, on top of a delay of up to 300 time constants.
_EPOCH_SMOOTHING_TAUS = 100.0
_LONGEST_EPOCH = 10_000
_PIECE = 2**15


def epoch_length(modes: Modes) -> int:
    """In steps. What a PSP's two exponentials lose by cancelling is taken off the budget."""
    taus = max(_EPOCH_TAUS - math.log(modes.cancellation), 1.0)
    fastest = max(modes.decay.rate.max() / taus, modes.smoothing.max() / _EPOCH_SMOOTHING_TAUS, 1 / _LONGEST_EPOCH)
    return max(int(1 / fastest), 1)


class RunningSums(Stored):
    """The sums of one rule at one site, shared by all projections that have it there.

    Attributes:
        origin: The step at which this epoch began.
        ring: C, as (μ, modes, steps, neurons).
        missed: In row a, what a source that is a epochs behind has missed: the epochs' totals, in its own frame.
        patience: The most epochs that a source may be behind. A bundle that folds lazily raises it.
        forgetting: μ^k for the steps of an epoch, as (μ, steps).
    """

    stored: ClassVar[tuple[str, ...]] = ("sums", "missed_sums")

    def __init__(self, signals: Signals, modes: Modes, delays: range, batch: int, step: int) -> None:
        self.signals, self.modes, self.delays, self.epoch = signals, modes, delays, epoch_length(modes)
        self.origin = step - step % self.epoch
        self.decay = Decay(modes.decay.rate - modes.smoothing, modes.decay.ramp)
        self.forgetting = np.exp(-modes.smoothing[:, 0] * np.arange(self.epoch + 1))
        shape = (len(modes.smoothing), len(modes), len(signals.share))
        self.ring, self.missed = RowRing(shape, len(delays) - 1 + batch), RowRing(shape, PATIENCE + 1)
        self.patience = 1
        self.sums, self.missed_sums = self.ring.values, self.missed.values
        # Where r > 1 the old part of C fades by itself, and subtracting C(E) would cost a factor r^d of precision.
        self._restarts = self.decay.rate * len(delays) > -2.0

        names = [name for name in dict.fromkeys(modes.signals) if name is not None]
        self._sources = {name: (signals.rings[name], delays[0] + signals.plan.lag(name)) for name in names}
        self._only_source = self._sources[names[0]] if len(names) == 1 else None
        self._gain = np.empty_like(self.ring.planes[0])
        self._factor_rows: list[Array] = []
        if self._only_source is not None and not modes.by_target:
            factors = as_rows(modes.scale * self.decay.basis(np.arange(self.epoch + 1)))
            self._factor_rows = list(factors[:, None])
        self._start_from_recent_signal(step)

    def _signal(self, step: int) -> Array:
        if self._only_source is not None:
            ring, lag = self._only_source
            return ring.rows[(step - lag) % ring.depth]
        seen = {name: ring.row(step - lag) for name, (ring, lag) in self._sources.items()}
        silent = np.zeros(len(self.signals.share))
        return np.array([silent if name is None else seen[name] for name in self.modes.signals])

    def _factor(self, step: int) -> Array:
        return self.modes.scale * self.decay.basis(step - self.origin)

    def update(self, step: int) -> None:
        if not self._factor_rows:
            gain = as_rows(self._factor(step) * self._signal(step))
        elif self._gain.shape[1] == 1:
            gain = np.multiply(
                self._signal(step)[:, None], self._factor_rows[step - self.origin].reshape(()), self._gain
            )
        else:
            gain = self._signal(step)[:, None].dot(self._factor_rows[step - self.origin], self._gain)
        planes, depth = self.ring.planes, self.ring.depth
        np.add(planes[(step - 1) % depth], gain, planes[step % depth])

    def fold(self) -> None:
        """End the epoch, and count from 0 again."""
        self.origin += self.epoch
        # On copies that are contiguous by kernel, since NumPy is slow along an axis of two.
        total = np.ascontiguousarray(self.ring.row(self.origin)) * self._restarts
        for rows in np.array_split(np.moveaxis(self.sums, 2, 0), min(self.sums.size // _PIECE + 1, self.ring.depth)):
            rows[:] = self.decay.shift(np.ascontiguousarray(rows) - total, -self.epoch)
        missed = self.missed_sums[:, :, : self.patience]
        ages = np.arange(self.patience)[:, None, None, None]
        in_their_frames = np.moveaxis(self.modes.decay.shift(total, ages * self.epoch), 0, 2)
        self.missed_sums[:, :, 1 : self.patience + 1] = self.forgetting[:, -1, None, None, None] * (
            np.ascontiguousarray(missed) + in_their_frames
        )

    def _start_from_recent_signal(self, now: int) -> None:
        """Only differences of C matter, so each sum starts from the end at which its terms are small."""
        steps = range(now - len(self.delays) + 2, now + 1)
        if not any(self._signal(step).any() for step in steps):
            return
        gains = np.array([self._factor(step) * self._signal(step) for step in steps])
        nothing = np.zeros_like(gains[:1])
        forwards = np.concatenate([nothing, gains.cumsum(axis=0)])
        backwards = np.concatenate([-gains[::-1].cumsum(axis=0)[::-1], nothing])
        self.ring.fill(now, np.where(self._restarts, backwards, forwards))
