"""The cumulative scheme: constant work for each spike and synapse, with no history and no search.

The rules need S(k) = Σ_{l ≤ k} μ^(k-l)·x_j(l)·G_i(l - D). Summing by parts gives

    S(k) = μ^k·(B_ij + A_j·C_i(k - D))

where A_j is the source's trace carried back to the start of the epoch, C_i is the target's running sum, and B_ij is
changed at each spike so that S stays continuous while A jumps.

Ending an epoch changes every B. That is put off until the source next spikes, since the neurons can keep what it
missed in one row for each epoch.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.engine import Arrays, ProjectionState, Tally
from voltplast.optimized.modes import pair
from voltplast.optimized.schemes.plastic import PlasticBundle
from voltplast.optimized.schemes.running_sums import PATIENCE, RunningSums
from voltplast.optimized.volley import Fan, Volley, pick, place

# Below this many synapses for each step of an epoch, folding them all costs less than the calls that putting it
# off adds to every spike.
_FOLD_AT_ONCE = 600


class CumulativeBundle(PlasticBundle):
    """Attributes:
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
        self._shifted = fan.mixed or fan.shortest != sums.delays[0]
        self._smoothed, self._clips = len(self.variables) == 2, not self.declared.clip_on_read
        self._reached = int(np.count_nonzero(np.bincount(fan.targets(fan.offsets)))) if tally else 0
        self._fading = sums.forgetting[:, -1:] ** np.arange(PATIENCE + 1)
        if not self.modes.by_target:
            self._jumps = self.modes.decay.evolve(self.modes.jump, -np.arange(sums.epoch + 1))
        self.load_traces(state.traces)
        self.amplitudes = self._decay_of_holders().evolve(self.amplitudes, sums.origin - step)
        self.amplitudes_then, self.ages = np.zeros_like(self.amplitudes), np.zeros(len(fan.degrees), np.intp)
        self.bases = np.zeros((len(self.variables), fan.size))
        self.assign(step, state.learned)

    def cross(self, volley: Volley) -> Array:
        holders, k = self.holders(volley), volley.step - self.sums.origin
        amplitudes, seen = pick(self.amplitudes, holders), self._seen(volley)
        totals = self._totals(volley, amplitudes, seen)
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
        self._rebase(volley, totals, amplitudes, seen)
        return weights

    def present(self, volley: Volley) -> Arrays:
        amplitudes = pick(self.amplitudes, self.holders(volley))
        return self._variables(volley, self._totals(volley, amplitudes, self._seen(volley)))

    def amplitudes_now(self, volley: Volley) -> Array:
        k = self.for_holders(volley, volley.step - self.sums.origin)
        return self.decay(volley).evolve(pick(self.amplitudes, self.holders(volley)), k)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for volley in self.fan.sweep(step):
            totals = np.zeros((len(self.variables), len(volley.offsets)))
            totals[0] = learned["level"][volley.synapses]
            if "pending" in learned:
                totals[1] = learned["pending"][volley.synapses] / self.sums.forgetting[1, step - self.sums.origin]
            self._rebase(volley, totals, pick(self.amplitudes, self.holders(volley)), self._seen(volley))

    def fold(self) -> None:
        """Follow the sums into their new epoch."""
        current = self.ages == 0
        np.copyto(
            self.amplitudes_then,
            self.amplitudes,
            where=current.repeat(self.fan.degrees) if self.modes.by_target else current,
        )
        self.amplitudes = self._decay_of_holders().evolve(self.amplitudes, self.sums.epoch)
        self.ages[self.fan.sources] += 1
        for volley in self.fan.sweep(self.sums.origin, np.flatnonzero(self.ages == PATIENCE) if self._lazy else None):
            bases, missed = self._behind(volley)
            place(self.bases, volley.synapses, bases + self._expanded(volley, missed))
            self.ages[volley.sources] = 0
            if self.tally is not None:
                self.tally.catch_ups += len(volley.offsets)

    def _totals(self, volley: Volley, amplitudes: Array, seen: Array) -> Array:
        """B + A·C, in this epoch's frame."""
        gained = pair(self.for_synapses(volley, amplitudes), seen)
        if self._lazy and (volley.lengths is not None or self.ages[volley.sources].item()):
            bases, missed = self._behind(volley)
            gained = gained + missed
        else:
            bases = pick(self.bases, volley.synapses)
        totals: Array = bases + self._expanded(volley, gained)
        return totals

    def _rebase(self, volley: Volley, totals: Array, amplitudes: Array, seen: Array) -> None:
        place(
            self.bases,
            volley.synapses,
            totals - self._expanded(volley, pair(self.for_synapses(volley, amplitudes), seen)),
        )
        if self._lazy:
            self.ages[volley.sources] = 0

    def _variables(self, volley: Volley, totals: Array) -> Arrays:
        if self._smoothed:
            forgetting = self.sums.forgetting[1][volley.step - self.sums.origin]
            return {"level": totals[0], "pending": totals[1] * volley.spread(forgetting)}
        # Exact although late, because the weight has only moved one way since its last spike.
        return {"level": self.clip(totals[0]) if self._clips else totals[0]}

    def _behind(self, volley: Volley) -> tuple[Array, Array]:
        """B, faded to this epoch, and what it has missed."""
        ages, bases = self.ages[volley.sources], pick(self.bases, volley.synapses)
        if self._smoothed:
            bases = bases * volley.spread(self._fading.take(ages, 1))
        if self._by_neuron(volley):
            missed = self.sums.missed.rows[ages.item()]
        else:
            missed = self.sums.missed.take(0, self.fan.targets(volley.offsets) + volley.spread(ages * self.fan.neurons))
        then = self.for_synapses(volley, pick(self.amplitudes_then, self.holders(volley)))
        return bases, pair(then, self._at_own_delay(volley, missed))

    def _seen(self, volley: Volley) -> Array:
        """C(k - D), for each synapse or for each neuron."""
        if self._by_neuron(volley):
            return self._at_own_delay(volley, self.sums.ring.row(volley.step - self.fan.shortest))
        return self._at_own_delay(volley, self.sums.ring.seen(volley, self.fan))

    def _by_neuron(self, volley: Volley) -> bool:
        """A source that reaches much of the population multiplies whole rows, and picks its targets afterwards."""
        fan = self.fan
        return (
            volley.lengths is None
            and 2 * len(volley.offsets) >= fan.neurons
            and not (fan.mixed or self.modes.by_target)
        )

    def _expanded(self, volley: Volley, values: Array) -> Array:
        return values.take(volley.offsets, -1) if self._by_neuron(volley) else values

    def _at_own_delay(self, volley: Volley, sums: Array) -> Array:
        if not self._shifted:
            return sums
        decay = self.sums.decay.of(self.fan.targets(volley.offsets)) if self.modes.by_target else self.sums.decay
        return decay.shift(sums, self.fan.extra_delays(volley.offsets) + (self.fan.shortest - self.sums.delays[0]))

    def _decay_of_holders(self) -> Values:
        return self.modes.decay.of(self.fan.targets(self.fan.offsets)) if self.modes.by_target else self.modes.decay

    def count(self, steps: int) -> None:
        """Note that the sums of this bundle's targets took this many steps."""
        assert self.tally is not None
        self.tally.computations += steps * self._reached
        self.tally.manipulations += steps * self._reached
        self.tally.longest_history = len(self.history(self.sums.origin, 0)[0])

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        steps = np.arange(step - self.fan.longest + 1, step + 1)
        return steps, np.zeros_like(steps), self.sums.ring.values[0, 0, steps % self.sums.ring.depth, neuron]
