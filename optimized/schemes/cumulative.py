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
from voltplast.optimized.modes import Decay, pair
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.schemes.running_sums import PATIENCE, RunningSums
from voltplast.optimized.volley import Fan, Volley, pick, place

# Below this many synapses for each step of an epoch, folding them all costs less than the calls that putting it
# off adds to every spike.
_FOLD_AT_ONCE = 1000


class _View:
    """What a volley's synapses see of the neurons' sums.

    A source that reaches much of the population has `targets`: it multiplies whole rows of sums, and picks its
    targets from the product. The arithmetic for each synapse is the same either way, to the bit.
    """

    __slots__ = ("decay", "extra", "factor", "seen", "targets")

    decay: Decay
    extra: Values  # each synapse's delay beyond the sums' own
    factor: Array | None  # r^extra, if any delay is
    seen: Array
    targets: Array | None

    def at_own_delay(self, sums: Array) -> Array:
        return sums if self.factor is None else self.decay.shift(sums, self.extra, self.factor)

    def for_synapses(self, values: Array) -> Array:
        return values if self.targets is None else values.take(self.targets, -1, mode="wrap")


class CumulativeBundle(PlasticBundle):
    """The presynaptic and synaptic half of the scheme.

    Attributes:
        bases: B, as (μ, synapses), in the frame of the epoch in which the source was last up to date.
        ages: How many epochs ago that was, for each source.
        amplitudes: A, in the frame of this epoch.
        amplitudes_then: A, in the frame of B.
    """

    stored: ClassVar[tuple[str, ...]] = ("bases", "ages", "amplitudes", "amplitudes_then", "sums")

    def __init__(
        self, fan: Fan, tally: Tally | None, sums: RunningSums, step: int, state: ProjectionState, size: int
    ) -> None:
        super().__init__(fan, tally, sums.signals, sums.modes)
        self.sums, self._lazy = sums, size > _FOLD_AT_ONCE * sums.epoch
        self._lag = fan.shortest - sums.delays[0]
        self._smoothed, self._clips = len(self.variables) == 2, not self.declared.clip_on_read
        self._reached = int(np.count_nonzero(np.bincount(fan.targets(fan.offsets)))) if tally else 0
        self._fading = sums.forgetting[:, -1:] ** np.arange(PATIENCE + 1)
        self._wide = math.inf if fan.mixed or self.modes.by_target else fan.neurons / 2
        if not self.modes.by_target:
            self._jumps = self.modes.decay.evolve(self.modes.jump, -np.arange(sums.epoch + 1))
            self._delay_factors = sums.decay.factor(np.arange(len(sums.delays)))
        self.load_traces(state.traces)
        self.amplitudes = self._decay_of_holders().evolve(self.amplitudes, sums.origin - step)
        self.amplitudes_then, self.ages = np.zeros_like(self.amplitudes), np.zeros(len(fan.degrees), np.intp)
        self.bases = np.zeros((len(self.variables), fan.size))
        self.assign(step, state.learned)

    def cross(self, volley: Volley) -> Array:
        holders, k = self.holders(volley), volley.step - self.sums.origin
        amplitudes, view = pick(self.amplitudes, holders), self._view(volley)
        totals = self._totals(volley, view, amplitudes)
        variables = self._variables(volley, totals)
        weights = self.spike(volley, variables)
        if self.declared.on_spike is not None:
            totals = np.array([variables["level"], totals[1]]) if self._smoothed else variables["level"][None]

        if self.modes.by_target:
            jump = self.decay(volley).evolve(self.jump(volley), -volley.spread(k))
        else:
            jump = self._jumps[:, k : k + 1] if type(k) is int else self._jumps.take(k, 1)
        amplitudes = amplitudes + (jump if volley.counts is None else jump * self.for_holders(volley, volley.counts))
        place(self.amplitudes, holders, amplitudes)
        self._rebase(volley, view, totals, amplitudes)
        return weights

    def present(self, volley: Volley) -> Arrays:
        amplitudes = pick(self.amplitudes, self.holders(volley))
        return self._variables(volley, self._totals(volley, self._view(volley), amplitudes))

    def amplitudes_now(self, volley: Volley) -> Array:
        k = self.for_holders(volley, volley.step - self.sums.origin)
        return self.decay(volley).evolve(pick(self.amplitudes, self.holders(volley)), k)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for volley in self.fan.sweep(step):
            totals = np.zeros((len(self.variables), len(volley.offsets)))
            totals[0] = learned["level"][volley.synapses]
            if "pending" in learned:
                totals[1] = learned["pending"][volley.synapses] / self.sums.forgetting[1, step - self.sums.origin]
            self._rebase(volley, self._view(volley), totals, pick(self.amplitudes, self.holders(volley)))

    def fold(self) -> None:
        """Follow the sums into their new epoch."""
        current = self.ages == 0
        holders = current.repeat(self.fan.degrees) if self.modes.by_target else current
        np.copyto(self.amplitudes_then, self.amplitudes, where=holders)
        self.amplitudes = self._decay_of_holders().evolve(self.amplitudes, self.sums.epoch)
        self.ages[self.fan.sources] += 1
        age = PATIENCE if self._lazy else 1
        for volley in self.fan.sweep(self.sums.origin, np.flatnonzero(self.ages == age)):
            view = self._view(volley, look=False)
            bases, missed = self._behind(volley, view, age)
            place(self.bases, volley.synapses, bases + view.for_synapses(missed))
            self.ages[volley.sources] = 0
            if self.tally is not None:
                self.tally.catch_ups += len(volley.offsets)

    def _view(self, volley: Volley, look: bool = True) -> _View:
        view, sums, fan = _View(), self.sums, self.fan
        view.targets = volley.offsets if volley.lengths is None and len(volley.offsets) >= self._wide else None
        view.factor = None
        if fan.mixed or self._lag:
            view.extra = fan.extra_delays(volley.offsets) + self._lag
            view.decay = sums.decay.of(fan.targets(volley.offsets)) if self.modes.by_target else sums.decay
            tabled = fan.mixed and not self.modes.by_target
            view.factor = (
                self._delay_factors.take(view.extra, -1, mode="wrap") if tabled else view.decay.factor(view.extra)
            )
        if look:
            step = volley.step - self._lag
            view.seen = view.at_own_delay(
                sums.ring.seen(step, volley, fan) if view.targets is None else sums.ring.row(step)
            )
        return view

    def _totals(self, volley: Volley, view: _View, amplitudes: Array) -> Array:
        """B + A·C, in this epoch's frame."""
        gained = pair(self.for_synapses(volley, amplitudes), view.seen)
        ages: Values = 0
        if self._lazy:
            ages = self.ages[volley.sources].item() if volley.lengths is None else self.ages[volley.sources]
        if type(ages) is int and ages == 0:
            bases = pick(self.bases, volley.synapses)
        else:
            bases, missed = self._behind(volley, view, ages)
            gained += missed
        totals = view.for_synapses(gained)
        totals += bases
        return totals

    def _rebase(self, volley: Volley, view: _View, totals: Array, amplitudes: Array) -> None:
        ahead = view.for_synapses(pair(self.for_synapses(volley, amplitudes), view.seen))
        if isinstance(volley.synapses, slice):
            np.subtract(totals, ahead, self.bases[:, volley.synapses])
        else:
            place(self.bases, volley.synapses, totals - ahead)
        if self._lazy:
            self.ages[volley.sources] = 0

    def _variables(self, volley: Volley, totals: Array) -> Arrays:
        if self._smoothed:
            forgetting = self.sums.forgetting[1, volley.step - self.sums.origin, ...]
            return {
                "level": totals[0],
                "pending": totals[1] * (volley.spread(forgetting) if forgetting.ndim else forgetting),
            }
        # Exact although late, because the weight has only moved one way since its last spike.
        return {"level": self.clip(totals[0]) if self._clips else totals[0]}

    def _behind(self, volley: Volley, view: _View, ages: Values) -> tuple[Array, Array]:
        """B faded to this epoch, and what it has missed, for one age or for an age of each source."""
        bases, table, one_age = pick(self.bases, volley.synapses), self.sums.missed, type(ages) is int
        if self._smoothed:
            bases = bases * (self._fading[:, ages, None] if one_age else volley.spread(self._fading.take(ages, 1)))
        if view.targets is not None:
            missed = table.rows[ages]
        else:
            rows = ages if one_age else volley.spread(ages)
            if self.fan.mixed:  # an offset reaches back by its delay, and this table has no delays
                rows = rows + (view.extra - self._lag)
            missed = table.take(0, volley.offsets + rows * self.fan.neurons)
        then = self.for_synapses(volley, pick(self.amplitudes_then, self.holders(volley)))
        return bases, pair(then, view.at_own_delay(missed))

    def _decay_of_holders(self) -> Decay:
        return self.modes.decay.of(self.fan.targets(self.fan.offsets)) if self.modes.by_target else self.modes.decay

    def count(self, steps: int) -> None:
        """Note that the sums of this bundle's targets took this many steps."""
        assert self.tally is not None
        self.tally.computations += steps * self._reached
        self.tally.manipulations += steps * self._reached
        self.tally.longest_history = len(self.history(self.sums.origin, 0)[0])

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        steps = np.arange(step - (self.fan.longest - self.sums.delays[0]), step + 1)
        return steps, np.zeros_like(steps), self.sums.ring.values[0, 0, steps % self.sums.ring.depth, neuron]
