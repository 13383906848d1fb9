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
from voltplast.optimized.rings import Ring
from voltplast.optimized.schemes.bundle import Stored
from voltplast.optimized.signals import Signals

# How many epochs a source may lag behind before its synapses are folded without a spike.
PATIENCE = 8

# An epoch of n time constants loses a factor e^n of precision, here to about 1e-13.
_EPOCH_TAUS = 7.0
# Smoothing costs no precision, but μ^-k must not overflow, on top of a delay of up to 300 time constants.
_EPOCH_SMOOTHING_TAUS = 100.0
_LONGEST_EPOCH = 10_000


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
        forgetting: μ^k for the steps of an epoch, as (μ, steps).
    """

    stored: ClassVar[tuple[str, ...]] = ("sums", "missed_sums")

    def __init__(self, signals: Signals, modes: Modes, delays: range, batch: int, step: int) -> None:
        self.signals, self.modes, self.delays, self.epoch = signals, modes, delays, epoch_length(modes)
        self.origin = step - step % self.epoch
        self.decay = Decay(modes.decay.rate - modes.smoothing, modes.decay.ramp)
        self.forgetting = np.exp(-modes.smoothing[:, 0] * np.arange(self.epoch + 1))
        shape = (len(modes.smoothing), len(modes), len(signals.share))
        self.ring, self.missed = Ring(shape, len(delays) - 1 + batch), Ring(shape, PATIENCE + 1)
        self.sums, self.missed_sums = self.ring.values, self.missed.values
        # Where r > 1 the old part of C fades by itself, and subtracting C(E) would cost a factor r^d of precision.
        self._restarts = self.decay.rate * len(delays) > -2.0

        names = [name for name in dict.fromkeys(modes.signals) if name is not None]
        self._sources = {name: (signals.rings[name], delays[0] + signals.plan.lag(name)) for name in names}
        self._only_source = self._sources[names[0]] if len(names) == 1 else None
        self._gain = np.empty(shape)
        self._factors: list[Array] = []
        if not modes.by_target:
            steps = np.arange(self.epoch + 1)[:, None, None, None]
            self._factors = list(modes.scale * self.decay.basis(steps))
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
        factor = self._factors[step - self.origin] if self._factors else self._factor(step)
        rows, depth = self.ring.rows, self.ring.depth
        np.add(rows[(step - 1) % depth], np.multiply(factor, self._signal(step), self._gain), rows[step % depth])

    def fold(self) -> None:
        """End the epoch, and count from 0 again."""
        self.origin += self.epoch
        total = self.ring.row(self.origin) * self._restarts
        for row in self.ring.rows:
            row[:] = self.decay.shift(row - total, -self.epoch)
        for age in range(PATIENCE, 0, -1):
            in_its_frame = self.modes.decay.shift(total, (age - 1) * self.epoch)
            self.missed.rows[age][:] = self.forgetting[:, -1, None, None] * (self.missed.rows[age - 1] + in_its_frame)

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
