"""The cumulative scheme: constant work for each spike and synapse, with no history and no search.

The rules need S(k) = Σ_{l ≤ k} μ^(k-l)·x_j(l)·G_i(l - D). Summing by parts gives

    S(k) = μ^k·(B_ij + A_j·r^d·C_i(k - d))

where A_j is the source's trace carried back to the start of the epoch, C_i is the target's running sum, d is
the synapse's delay beyond the shortest, and B_ij is
changed at each spike so that S stays continuous while A jumps.

Ending an epoch changes every B. That is put off until the source next spikes, since the neurons can keep what it
missed in one row for each epoch.
"""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.engine import Arrays, ProjectionState, Tally
from voltplast.optimized.modes import Decay
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.schemes.running_sums import PATIENCE, RunningSums
from voltplast.optimized.schemes.sum_rows import Rows, add_modes, as_rows, by_kernel, pair_rows
from voltplast.optimized.volley import Fan, Volley

# Below this many synapses for each step of an epoch, folding them all costs less than the calls that putting it
# off adds to every spike.
_FOLD_AT_ONCE = 1000


class _View:
    """What a volley's synapses see of the neurons' sums, as rows.

    A source that reaches much of the population has `targets`: it multiplies the rows of all neurons, and picks its
    targets from the product. The arithmetic for each synapse is the same either way, to the bit.
    """

    __slots__ = ("copies", "extra", "seen", "targets")

    copies: Values  # how many rows each holder's amplitudes serve
    extra: Values  # each synapse's delay beyond the sums' own, or None if none has any
    seen: Array
    targets: Array | None


class CumulativeBundle(PlasticBundle):
    """The presynaptic and synaptic half of the scheme.

    Attributes:
        bases: B, a row for each synapse, in the frame of the epoch in which the source was last up to date.
        ages: How many epochs ago that was, for each source.
        amplitudes: A, in the frame of this epoch: a row for each holder, with each mode once for each μ.
        amplitudes_then: A, in the frame of B.
    """

    stored: ClassVar[tuple[str, ...]] = ("bases", "ages", "amplitudes", "amplitudes_then", "sums")

    def __init__(
        self, fan: Fan, tally: Tally | None, sums: RunningSums, step: int, state: ProjectionState, size: int
    ) -> None:
        super().__init__(fan, tally, sums.signals, sums.modes)
        self.sums, self._lazy = sums, size > _FOLD_AT_ONCE * sums.epoch
        sums.patience = max(sums.patience, PATIENCE if self._lazy else 1)
        self._lag = fan.shortest - sums.delays[0]
        self._smoothed, self._clips = len(self.variables) == 2, not self.declared.clip_on_read
        self._reached = int(np.count_nonzero(np.bincount(fan.targets))) if tally else 0
        self._fading = sums.forgetting[-1, -1] ** np.arange(PATIENCE + 1)
        self._wide = math.inf if fan.mixed or self.modes.by_target else fan.neurons / 2
        self._tabled = fan.mixed and not self.modes.by_target and self.modes.decay.ramp is None
        self._sum_count = count = len(self.variables)
        if not self.modes.by_target:
            jumps = self.modes.decay.evolve(self.modes.jump, -np.arange(sums.epoch + 1))
            self._jumps = self._for_each_sum(jumps)
            self._delay_factors = as_rows(sums.decay.factor(np.arange(len(sums.delays))))

        amplitudes = self._decay_of_holders().evolve(self.amplitudes_from(state.traces), sums.origin - step)
        self._now, self._then = (Rows(amplitudes.shape[1], count * len(self.modes)) for _ in range(2))
        self._now.table[:] = self._for_each_sum(amplitudes)
        self._bases, self.ages = Rows(fan.size, count), np.zeros(len(fan.degrees), np.intp)
        self.bases, self.amplitudes, self.amplitudes_then = self._bases.table, self._now.table, self._then.table
        self.assign(step, state.learned)

    def cross(self, volley: Volley) -> Array:
        holders, k = self.holders(volley), volley.step - self.sums.origin
        amplitudes, view = self._now.get(holders), self._view(volley)
        totals = self._totals(volley, view, amplitudes)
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
        self._rebase(volley, view, totals, self._now.put(holders, np.add, amplitudes, jump))
        return weights

    def present(self, volley: Volley) -> Arrays:
        return self._variables(volley, self._totals(volley, self._view(volley), self._now.get(self.holders(volley))))

    def amplitudes_now(self, volley: Volley) -> Array:
        k = self.for_holders(volley, volley.step - self.sums.origin)
        return self.decay(volley).evolve(by_kernel(self._now.get(self.holders(volley)), self._sum_count)[0], k)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for volley in self.fan.sweep(step):
            totals = np.zeros((len(volley.offsets), self._sum_count))
            totals[:, 0] = learned["level"][volley.synapses]
            if "pending" in learned:
                totals[:, 1] = learned["pending"][volley.synapses] / self.sums.forgetting[1, step - self.sums.origin]
            self._rebase(volley, self._view(volley), totals, self._now.get(self.holders(volley)))

    def fold(self) -> None:
        """Follow the sums into their new epoch."""
        current = self.ages == 0
        holders = current.repeat(self.fan.degrees) if self.modes.by_target else current
        np.copyto(self.amplitudes_then, self.amplitudes, where=holders[:, None])
        amplitudes = np.ascontiguousarray(by_kernel(self.amplitudes, self._sum_count)[0])
        self.amplitudes[:] = self._for_each_sum(self._decay_of_holders().evolve(amplitudes, self.sums.epoch))
        self.ages[self.fan.sources] += 1
        age = PATIENCE if self._lazy else 1
        for volley in self.fan.sweep(self.sums.origin, np.flatnonzero(self.ages == age)):
            view = self._view(volley, look=False)
            bases, missed = self._behind(volley, view, age)
            self._bases.put(volley.synapses, np.add, bases, self._for_synapses(view, missed))
            self.ages[volley.sources] = 0
            if self.tally is not None:
                self.tally.catch_ups += len(volley.offsets)

    def _view(self, volley: Volley, look: bool = True) -> _View:
        view, fan, ring, offsets = _View(), self.fan, self.sums.ring, volley.offsets
        view.targets = view.extra = None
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
                seen = ring.planes[row]
            elif type(row) is int and not fan.mixed:
                seen = ring.planes[row].take(offsets, 0)
            else:
                seen = ring.cells.take(volley.cells(row * fan.neurons, len(ring.cells)), 0)
            view.seen = self._at_own_delay(volley, view, seen)
        return view

    def _at_own_delay(self, volley: Volley, view: _View, rows: Array) -> Array:
        """Where a table has the delay's factor, `_pair` applies it instead."""
        if view.extra is None or self._tabled:
            return rows
        decay = self.sums.decay.of(self.fan.targets_of(volley))
        return as_rows(decay.shift(by_kernel(rows, self._sum_count), view.extra))

    def _pair(self, view: _View, amplitudes: Array, rows: Array) -> Array:
        if not self._tabled:
            return pair_rows(amplitudes, view.copies, rows, self._sum_count)
        if len(amplitudes) == 1 and len(rows) > len(self._delay_factors):
            scaled = (self._delay_factors * amplitudes).take(view.extra, 0, mode="wrap")
        else:
            scaled = self._delay_factors.take(view.extra, 0) * amplitudes.repeat(view.copies, 0)
        scaled *= rows
        return add_modes(scaled, self._sum_count)

    @staticmethod
    def _for_synapses(view: _View, rows: Array) -> Array:
        return rows if view.targets is None else rows.take(view.targets, 0, mode="wrap")

    def _totals(self, volley: Volley, view: _View, amplitudes: Array) -> Array:
        """B + A·C, in this epoch's frame."""
        gained = self._pair(view, amplitudes, view.seen)
        ages: Values = 0
        if self._lazy:
            ages = self.ages[volley.sources].item() if volley.lengths is None else self.ages[volley.sources]
        if type(ages) is int and ages == 0:
            bases = self._bases.get(volley.synapses)
        else:
            bases, missed = self._behind(volley, view, ages)
            gained += missed
        totals = self._for_synapses(view, gained)
        totals += bases
        return totals

    def _rebase(self, volley: Volley, view: _View, totals: Array, amplitudes: Array) -> None:
        ahead = self._pair(view, amplitudes, view.seen)
        self._bases.put(volley.synapses, np.subtract, totals, self._for_synapses(view, ahead))
        if self._lazy:
            self.ages[volley.sources] = 0

    def _for_each_sum(self, amplitudes: Array) -> Array:
        return amplitudes.T.repeat(self._sum_count, 1)

    def _variables(self, volley: Volley, totals: Array) -> Arrays:
        if self._smoothed:
            forgetting = self.sums.forgetting[1, volley.step - self.sums.origin, ...]
            pending = totals[:, 1] * (volley.spread(forgetting) if forgetting.ndim else forgetting)
            return {"level": totals[:, 0], "pending": pending}
        # Exact although late, because the weight has only moved one way since its last spike.
        return {"level": self.clip(totals[:, 0]) if self._clips else totals[:, 0]}

    def _behind(self, volley: Volley, view: _View, ages: Values) -> tuple[Array, Array]:
        """B faded to this epoch, and what it has missed, for one age or for an age of each source."""
        bases, table, one_age = self._bases.get(volley.synapses), self.sums.missed, type(ages) is int
        if self._smoothed:
            bases = bases.copy()
            bases[:, 1] *= self._fading[ages] if one_age else volley.spread(self._fading[ages])
        if view.targets is not None:
            missed = table.planes[ages]
        elif one_age:
            missed = table.planes[ages].take(self.fan.targets_of(volley), 0)
        else:
            missed = table.cells.take(self.fan.targets_of(volley) + volley.spread(ages * self.fan.neurons), 0)
        then = self._then.get(self.holders(volley))
        return bases, self._pair(view, then, self._at_own_delay(volley, view, missed))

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
