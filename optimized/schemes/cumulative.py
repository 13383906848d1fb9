"""The cumulative scheme: constant work for each spike and synapse, with no history and no search.

The rules need S(k) = Σ_{l ≤ k} μ^(k-l)·x_j(l)·G_i(l - D). Summing by parts gives

    S(k) = μ^k·(B_ij + A_j·r^d·C_i(k - d))

where A_j is the source's trace carried back to the start of the epoch, C_i is the target's running sum, d is the
synapse's delay beyond the shortest, and B_ij is changed at each spike so that S stays continuous while A jumps.

Ending an epoch moves the 0 of C, and so changes every B. That is put off until the source next spikes, since the
neurons can mark where the 0 of each recent epoch now lies.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Arrays, ProjectionState, Tally
from voltplast.optimized.modes import Decay
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.schemes.running_sums import RunningSums
from voltplast.optimized.schemes.sum_rows import Rows, add_modes, as_rows, by_kernel, pair_rows
from voltplast.optimized.volley import Fan, Volley

# I2's B and A are kept in units that shrink with μ, so that no fold need fade B. An *era* of at most this many
# tau_delta keeps them from overflowing.
_ERA_TAUS = 50.0
_MOST_EPOCHS_IN_AN_ERA = 10**9


class _View:
    """What a volley's synapses see of the neurons' sums, as rows.

    A source that reaches much of the population has `targets`: it multiplies the rows of all neurons, and picks its
    targets from the product. The arithmetic for each synapse is the same either way, to the bit.
    """

    __slots__ = ("copies", "extra", "seen", "targets", "volley")

    copies: Values  # how many rows each holder's amplitudes serve
    extra: Values  # each synapse's delay beyond the sums' own, or None if none has any
    seen: Array
    targets: Array | None
    volley: Volley


class CumulativeBundle(PlasticBundle):
    """The presynaptic and synaptic half of the scheme.

    Attributes:
        bases: B, a row for each synapse, as of the epoch in which the source was last up to date.
        ages: How many epochs ago that was, for each source.
        amplitudes: A, in the frame of this epoch: a row for each holder, with each mode once for each μ.
    """

    stored: ClassVar[tuple[str, ...]] = ("bases", "ages", "amplitudes", "sums")

    def __init__(self, fan: Fan, tally: Tally | None, sums: RunningSums, step: int, state: ProjectionState) -> None:
        super().__init__(fan, tally, sums.signals, sums.modes)
        self.sums, self._lazy, self._lag = sums, sums.patience > 1, fan.shortest - sums.delays[0]
        self._smoothed, self._clips = len(self.variables) == 2, not self.declared.clip_on_read
        self._reached = int(np.count_nonzero(np.bincount(fan.targets))) if tally else 0
        self._wide = math.inf if fan.mixed or self.modes.by_target else fan.neurons / 2
        self._sum_count = count = len(self.variables)
        self._delay_factors: Array | None = None
        if not self.modes.by_target and self.modes.decay.ramp is None:
            self._delay_factors = as_rows(sums.decay.factor(np.arange(len(sums.delays))))
        epoch_taus = max(sums.epoch * self.modes.smoothing.max(), _ERA_TAUS / _MOST_EPOCHS_IN_AN_ERA)
        self._era = sums.epoch * max(int(_ERA_TAUS / epoch_taus), 1)
        self._set_units()

        amplitudes = self._decay_of_holders().evolve(self.amplitudes_from(state.traces), sums.origin - step)
        self._amplitudes, self._bases = Rows(amplitudes.shape[1], count * len(self.modes)), Rows(fan.size, count)
        self.amplitudes, self.bases = self._amplitudes.table, self._bases.table
        self.amplitudes[:] = self._for_each_sum(amplitudes)
        self.ages = np.zeros(len(fan.degrees), np.intp)
        self.assign(step, state.learned)

    def _set_units(self) -> None:
        units = np.exp(-self.modes.smoothing.ravel() * (self.sums.origin % self._era))
        self._per_unit, self._forgetting = np.tile(1 / units, len(self.modes)), self.sums.forgetting[-1] * units[-1]
        if not self.modes.by_target:
            self._jumps = self._for_each_sum(self.modes.decay.evolve(self.modes.jump, -np.arange(self.sums.epoch + 1)))

    def cross(self, volley: Volley) -> Array:
        holders, k = self.holders(volley), volley.step - self.sums.origin
        amplitudes, view = self._amplitudes.get(holders), self._view(volley)
        totals = self._totals(view, amplitudes)
        variables = self._variables(volley, totals)
        weights = self.spike(volley, variables)
        if self.declared.on_spike is not None:
            level = variables["level"]
            totals = np.column_stack([level, totals[:, 1]]) if self._smoothed else level[:, None]

        if self.modes.by_target:
            jump = self._for_each_sum(self.decay(volley).evolve(self.jump(volley), -volley.spread(k)))
        else:
            jump = self._jumps[k : k + 1] if type(k) is int else self._jumps.take(k, 0)
        if volley.counts is not None:
            jump = jump * np.reshape(self.for_holders(volley, volley.counts), (-1, 1))
        self._rebase(view, totals, self._amplitudes.put(holders, np.add, amplitudes, jump))
        return weights

    def present(self, volley: Volley) -> Arrays:
        return self._variables(volley, self._totals(self._view(volley), self._amplitudes.get(self.holders(volley))))

    def amplitudes_now(self, volley: Volley) -> Array:
        k = self.for_holders(volley, volley.step - self.sums.origin)
        return self.decay(volley).evolve(by_kernel(self._amplitudes.get(self.holders(volley)), self._sum_count)[0], k)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for volley in self.fan.sweep(step):
            totals = np.zeros((len(volley.offsets), self._sum_count))
            totals[:, 0] = learned["level"][volley.synapses]
            if "pending" in learned:
                totals[:, 1] = learned["pending"][volley.synapses] / self._forgetting[step - self.sums.origin]
            self._rebase(self._view(volley), totals, self._amplitudes.get(self.holders(volley)))

    def fold(self) -> None:
        """Follow the sums into their new epoch."""
        if self._smoothed and self.sums.origin % self._era == 0:
            self.bases[:, 1] *= np.exp(-self.modes.smoothing.max() * self._era)
        self._set_units()
        amplitudes = np.ascontiguousarray(by_kernel(self.amplitudes, self._sum_count)[0])
        self.amplitudes[:] = self._for_each_sum(self._decay_of_holders().evolve(amplitudes, self.sums.epoch))
        self.ages[self.fan.sources] += 1
        overdue = np.flatnonzero(self.ages == self.sums.patience)
        for volley in self.fan.sweep(self.sums.origin, overdue):
            view, amplitudes = self._view(volley, look=False), self._amplitudes.get(self.holders(volley))
            moved = self._pair(view, amplitudes, self._marks(view, self.sums.patience))
            self._bases.put(volley.synapses, np.subtract, self._bases.get(volley.synapses), self._picked(view, moved))
        self.ages[overdue] = 0
        if self.tally is not None:
            self.tally.catch_ups += int(self.fan.degrees[overdue].sum())

    def _view(self, volley: Volley, look: bool = True) -> _View:
        view, fan, ring, offsets = _View(), self.fan, self.sums.ring, volley.offsets
        view.volley, view.targets, view.extra = volley, None, None
        if volley.lengths is not None or self.modes.by_target:
            view.copies = None if self.modes.by_target else volley.lengths
        elif len(offsets) >= self._wide:
            view.targets, view.copies = offsets, fan.neurons
        else:
            view.copies = len(offsets)
        if fan.mixed or self._lag:
            view.extra = fan.delays(volley, less=self.sums.delays[0])
        if look:
            row = (volley.step - self._lag) % ring.depth
            if view.targets is not None:
                view.seen = ring.planes[row]
            elif type(row) is int and not fan.mixed:
                view.seen = ring.planes[row].take(offsets, 0)
            else:
                view.seen = ring.cells.take(volley.cells(row * fan.neurons), 0)
        return view

    def _marks(self, view: _View, ages: Values) -> Array:
        """For one age, or for an age of each source."""
        marks, volley = self.sums.marks, view.volley
        if view.targets is not None:
            return marks.planes[ages]
        if type(ages) is int:
            return marks.planes[ages].take(self.fan.targets_of(volley), 0)
        return marks.cells.take(self.fan.targets_of(volley) + volley.spread(ages * self.fan.neurons), 0)

    def _pair(self, view: _View, amplitudes: Array, rows: Array) -> Array:
        """A·r^d·rows."""
        factors, extra = self._delay_factors, view.extra
        if extra is None:
            return pair_rows(amplitudes, view.copies, rows, self._sum_count)
        if factors is None:
            decay = self.sums.decay.of(self.fan.targets_of(view.volley))
            rows = as_rows(decay.shift(by_kernel(rows, self._sum_count), extra))
            return pair_rows(amplitudes, view.copies, rows, self._sum_count)
        if type(extra) is int:
            return pair_rows(factors[extra] * amplitudes, view.copies, rows, self._sum_count)
        if len(amplitudes) == 1 and len(rows) > len(factors):
            scaled = (factors * amplitudes).take(extra, 0, mode="wrap")
        else:
            scaled = factors.take(extra, 0) * amplitudes.repeat(view.copies, 0)
        scaled *= rows
        return add_modes(scaled, self._sum_count)

    @staticmethod
    def _picked(view: _View, rows: Array) -> Array:
        """A row for each synapse."""
        return rows if view.targets is None else rows.take(view.targets, 0, mode="wrap")

    def _totals(self, view: _View, amplitudes: Array) -> Array:
        """B + A·r^d·(C - mark)."""
        volley, since_mark = view.volley, view.seen
        if self._lazy:
            ages = self.ages[volley.sources].item() if volley.lengths is None else self.ages[volley.sources]
            if type(ages) is not int or ages:
                since_mark = view.seen - self._marks(view, ages)
        totals = self._picked(view, self._pair(view, amplitudes, since_mark))
        totals += self._bases.get(volley.synapses)
        return totals

    def _rebase(self, view: _View, totals: Array, amplitudes: Array) -> None:
        ahead = self._picked(view, self._pair(view, amplitudes, view.seen))
        self._bases.put(view.volley.synapses, np.subtract, totals, ahead)
        if self._lazy:
            self.ages[view.volley.sources] = 0

    def _for_each_sum(self, amplitudes: Array) -> Array:
        return amplitudes.T.repeat(self._sum_count, 1) * self._per_unit

    def _variables(self, volley: Volley, totals: Array) -> Arrays:
        if self._smoothed:
            forgetting = self._forgetting[volley.step - self.sums.origin, ...]
            pending = totals[:, 1] * (volley.spread(forgetting) if forgetting.ndim else forgetting)
            return {"level": totals[:, 0], "pending": pending}
        # Exact although late, because the weight has only moved one way since its last spike.
        return {"level": self.clip(totals[:, 0]) if self._clips else totals[:, 0]}

    def _decay_of_holders(self) -> Decay:
        return self.modes.decay.of(self.fan.targets) if self.modes.by_target else self.modes.decay

    def count(self, steps: int) -> None:
        """Note that the sums of this bundle's targets took this many steps."""
        assert self.tally is not None
        self.tally.computations += steps * self._reached
        self.tally.manipulations += steps * self._reached
        self.tally.longest_history = len(self.history(self.sums.origin, 0)[0])

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        steps = np.arange(step - (self.fan.longest - self.sums.delays[0]), step + 1)
        return steps, np.zeros_like(steps), self.sums.ring.values[0, 0, steps % self.sums.ring.depth, neuron]
