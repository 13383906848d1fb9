"""The postsynaptic half of the running sums.

With steps counted from the start of an epoch, r = ρ/μ and D₀ the shortest delay, each neuron keeps

    C(k) = Σ_{l ≤ k} r^l·G(l - D₀)

for each mode ρ of the traces and each μ: 1 for the plain sum, and exp(-dt/smoothing) for one that forgets, such as
Urbanczik-Senn's I2. A synapse whose delay is d steps longer needs r^d·C(k - d). So with a single delay the neuron keeps
no past at all. The length of an epoch is set here, and how many folds a source may miss.
`voltplast.verification` proves the summation by parts that uses C, and the fold that ends an epoch.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros
from voltplast.optimized import precision
from voltplast.optimized.delivery.batches import LONGEST_BATCH
from voltplast.optimized.parts.bundle import Shared
from voltplast.optimized.parts.modes import Decay, Modes
from voltplast.optimized.paths.running_sums.left_out import LeftOut
from voltplast.optimized.paths.running_sums.rows import RowRing, as_rows, by_kernel

# Below this many synapses for each step of an epoch, folding them all costs less than the calls that putting it
# off adds to every spike.
_FOLD_AT_ONCE = 1000
# How many epochs a source may lag behind before its synapses are folded without a spike.
_PATIENCE = 8
_LONGEST_EPOCH = 10_000
_PIECE = 2**15


def epoch_length(modes: Modes) -> int:
    """In steps. What is lost by cancelling is taken off the budget: a PSP's two exponentials cancel, and so does the
    growth of a ramp, over the epochs that a source lags, with that of its old zero.
    """
    loss = max(modes.cancellation, 1 if modes.decay.ramp is None else _PATIENCE)
    # Smoothing costs no precision, but μ^-k must not overflow.
    return modes.epoch(max(precision.CANCELLING_TAUS - math.log(loss), 1.0), precision.SMOOTHING_TAUS, _LONGEST_EPOCH)


class RunningSums:
    """The sums of one rule at one site, shared by all projections that have it there.

    Attributes:
        count: How many values of μ there are.
        origin: The step at which this epoch began.
        ring: C, as (μ, modes, steps, neurons).
        old_zeros: In row n, what C's 0 of n epochs ago has become. A synapse that has missed n folds sees C less it.
        sums, marked_sums: The arrays of those two, under the names that checkpoints have.
        patience: After missing this many folds a synapse catches up without a spike. At 1 it misses none.
        forgetting: μ^k for the steps of an epoch, as (μ, steps).
    """

    stored = ("sums", "marked_sums", "left_out")

    def __init__(self, shared: Shared, step: int, modes: Modes, scale: float) -> None:
        signals, delays, batch, synapses = shared.signals, shared.delays, shared.batch, shared.synapses
        self.signals, self.modes, self.delays, self.epoch = signals, modes, delays, epoch_length(modes)
        self.origin, self.count = step - step % self.epoch, len(modes.smoothing)
        self.decay = Decay(modes.decay.rate - modes.smoothing, modes.decay.ramp)
        self.forgetting = np.exp(-modes.smoothing[:, 0] * np.arange(self.epoch + 1))
        shape = (self.count, len(modes), len(signals.share))
        lazy, epoch_taus = synapses > _FOLD_AT_ONCE * self.epoch, max(self.epoch * modes.decay.rate.max(), 1.0)
        # An old zero grows by r^-E in each fold, and must not overflow.
        self.patience = int(np.clip(precision.OVERFLOW_TAUS / epoch_taus, 1, _PATIENCE if lazy else 1))
        self.ring, self.old_zeros = RowRing(shape, len(delays) - 1 + batch), RowRing(shape, self.patience + 1)
        self.sums, self.marked_sums = self.ring.values, self.old_zeros.values
        # Where r > 1 the old part of C fades by itself, and subtracting C(E) would cost a factor r^d of precision.
        self._restarts = self.decay.rate * len(delays) > -2.0
        self.left_out = LeftOut(modes, self.epoch, self.ring.planes[0].shape, len(delays) + LONGEST_BATCH, scale)

        names = [name for name in dict.fromkeys(modes.signals) if name is not None]
        self._sources = {name: (signals.rings[name], delays[0] + signals.plan.lag(name)) for name in names}
        self.update = self._update_by_table() if len(names) == 1 and not modes.by_target else self._update
        self._start_from_recent_signal(step)

    def _signal(self, step: int) -> Array:
        seen = {name: ring.row(step - lag) for name, (ring, lag) in self._sources.items()}
        if len(seen) == 1:
            return seen.popitem()[1]
        silent = np.zeros(len(self.signals.share))
        return np.array([silent if name is None else seen[name] for name in self.modes.signals])

    def _factor(self, step: int) -> Array:
        return self.modes.scale * self.decay.basis(step - self.origin)

    @functools.cached_property
    def factors(self) -> Array:
        """The factor of each step of an epoch, in a row like C's, where all neurons share it."""
        return as_rows(self.modes.scale * self.decay.basis(np.arange(1, self.epoch + 1)))

    def leave_out(self, step: int, neuron: int) -> None:
        """In place of that neuron's `update`."""
        gain, planes = as_rows(self._factor(step) * self._signal(step)), self.ring.planes
        self.left_out.add(step, np.where(np.arange(len(gain))[:, None] == neuron, gain, 0.0))
        planes[step % len(planes)][neuron] = planes[(step - 1) % len(planes)][neuron]

    def _update(self, step: int) -> None:
        gain, planes = as_rows(self._factor(step) * self._signal(step)), self.ring.planes
        self.left_out.headroom -= math.sqrt(np.vdot(gain, gain))
        if not self.left_out.headroom > 0:
            self.left_out.watch(step, planes[(step - 1) % len(planes)], gain)
        np.add(planes[(step - 1) % len(planes)], gain, planes[step % len(planes)])

    def _update_by_table(self) -> Callable[[int], None]:
        """`_update` for one signal and factors that all neurons share, with every view made ahead."""
        [(ring, lag)], planes, epoch = self._sources.values(), self.ring.planes, self.epoch
        factors = self.factors
        columns, gain, single = list(ring.values[:, :, None]), aligned_zeros(*planes[0].shape), factors.shape[1] == 1
        factor_rows = [row.reshape(() if single else (1, -1)) for row in factors]
        outer_product: Any = np.multiply if single else np.ndarray.dot
        signal_depth, depth, left_out = ring.depth, self.ring.depth, self.left_out
        signals, largest = ring.rows, np.abs(factors).max(axis=1).tolist()

        def update(step: int) -> None:
            row, age, before = (step - lag) % signal_depth, (step - 1) % epoch, planes[(step - 1) % depth]
            outer_product(columns[row], factor_rows[age], gain)
            # No sum can move by more than this, so they need a look only once that has used up their room.
            left_out.headroom -= largest[age] * math.sqrt(signals[row].dot(signals[row]))
            if not left_out.headroom > 0:
                left_out.watch(step, before, gain)
            np.add(before, gain, planes[step % depth])

        return update

    def fold(self) -> None:
        """End the epoch, and count from 0 again."""
        self.origin += self.epoch
        # On copies that are contiguous by kernel, since NumPy is slow along an axis of two.
        total = np.ascontiguousarray(self.ring.row(self.origin)) * self._restarts
        self.marked_sums[:, :, 1:] = self.marked_sums[:, :, :-1]
        for table in (self.sums, self.marked_sums[:, :, 1:]):
            by_row, at_once = table.transpose(2, 0, 1, 3), max(_PIECE // total.size, 1)
            for first in range(0, len(by_row), at_once):
                rows = by_row[first : first + at_once]
                rows[:] = self.decay.shift(np.ascontiguousarray(rows) - total, -self.epoch)
        for gain in self.left_out.gains:
            gain[:] = self.shifted(gain, np.arange(len(gain)), -self.epoch)
        self.left_out.headroom = 0.0

    def shifted(self, rows: Array, targets: Array, steps: int) -> Array:
        """r^steps·rows, for a row of each of these targets."""
        return as_rows(self.decay.of(targets).shift(by_kernel(rows, self.count), steps))

    def _start_from_recent_signal(self, now: int) -> None:
        """Only differences of C matter, so each sum starts from the end at which its terms are small."""
        steps = range(now - len(self.delays) + 2, now + 1)
        if not any(self._signal(step).any() for step in steps):
            return
        rows = [as_rows(self._factor(step) * self._signal(step)) for step in steps]
        for step, gain in zip(steps, rows, strict=True):
            self.left_out.watch(step, np.zeros(()), gain)
        gains, self.left_out.headroom = np.array([by_kernel(gain, self.count) for gain in rows]), 0.0
        nothing = np.zeros_like(gains[:1])
        forwards = np.concatenate([nothing, gains.cumsum(axis=0)])
        backwards = np.concatenate([-gains[::-1].cumsum(axis=0)[::-1], nothing])
        self.ring.fill(now, np.where(self._restarts, backwards, forwards))
