"""Running sums: constant work for each spike and synapse, with no history and no search.

The rules need S(k) = Σ_{l ≤ k} μ^(k-l)·x_j(l)·G_i(l - D). Summing by parts gives

    S(k) = μ^k·(B_ij + A_j·r^d·C_i(k - d))

where A_j is the source's trace carried back to the start of the epoch, C_i is the target's running sum, d is the
synapse's delay beyond the shortest, and B_ij is changed at each spike so that S stays continuous while A jumps.
The trace shrinks by ρ in a step, the sum by μ, and r = ρ/μ. Read `cross`, `_totals` and `_rebase` first.

Ending an epoch moves the 0 of C, and so changes every B. The *lazy fold* leaves that until the source next spikes,
since the neurons can keep where the *old zero* of each recent epoch now lies. `sums.py` says for how many epochs.
"""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.paths.running_sums.carried_back import CarriedBack
from voltplast.optimized.paths.running_sums.rows import Rows, add_modes
from voltplast.optimized.paths.running_sums.sums import RunningSums
from voltplast.optimized.paths.running_sums.views import View, Viewer

# Synapses to copy at once, and those whose weights give the first scale.
_PIECE, _FEW = 2**17, 1024


class RunningSumsBundle(Bundle):
    """Attributes:
    sums, carried: C and A.
    bases: B, a row for each synapse, as of the epoch in which the source was last up to date.
    ages: How many epochs ago that was, for each source.
    """

    stored = ("bases", "ages", "carried.amplitudes", "sums")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fan, modes = self.fan, self.hooks.traces.modes
        scale = self.hooks.bounds.scale_of(setting.state.learned["level"][:_FEW])
        self.sums = setting.part(modes.decay.rate.tobytes(), lambda shared, k: RunningSums(shared, k, modes, scale))
        self.carried, self._viewer = CarriedBack(setting, self.hooks.traces, self.sums), Viewer(fan, self.sums)
        self.period, self._lazy, self._smoothed = self.sums.epoch, self.sums.patience > 1, self.sums.count == 2
        self._bases, self.watch = Rows(fan.size, self.sums.count), self.sums.left_out
        self.bases, self.ages = self._bases.table, np.zeros(len(fan.degrees), np.intp)
        alone = self.shared.synapses == fan.size and len(self.sums.delays) == 1
        self._may_restart = alone and not self._smoothed
        self.assign(setting.step, setting.state.learned)

    def cross(self, volley: Volley) -> Array:
        """Work out S, let the spike act on it, raise A, and solve for B again."""
        view, amplitudes = self._viewer.view(volley), self.carried.of(volley)
        totals = self._totals(view, amplitudes)
        variables = self._variables(volley, totals)
        weights = self.hooks.spike(volley, variables, self.amplitudes_now)
        self._rebase(view, self._with_level(totals, variables["level"]), self.carried.raised(volley, amplitudes))
        return weights

    @property
    def each_step(self) -> bool:  # type: ignore[override]
        return len(self.sums.left_out.steps) > 0

    def begin_step(self, step: int) -> None:
        """B += A·r^d·gain, in the synapses that now see a step that C has left out."""
        fan, sums = self.fan, self.sums
        newest, oldest = (step - delay + sums.delays[0] for delay in (fan.shortest, fan.longest))
        seen = (oldest <= sums.left_out.steps) & (sums.left_out.steps <= newest)
        for then, gain in zip(sums.left_out.steps[seen].tolist(), sums.left_out.gains[seen], strict=True):
            for volley in self.lanes.reached(np.flatnonzero(gain.any(axis=1)) - (newest - then) * fan.neurons, step):
                targets, bases = fan.targets[volley.synapses], self._bases.get(volley.synapses)
                gained = self.carried.of(volley) * sums.shifted(gain[targets], targets, step - then)
                self._bases.put(volley.synapses, np.add, bases, add_modes(gained, sums.count))

    def _totals(self, view: View, amplitudes: Array) -> Array:
        """S = B + A·r^d·(C - its old zero)."""
        totals = self._viewer.pair(view, amplitudes, self._since_old_zero(view) if self._lazy else view.seen)
        totals += self._bases.get(view.volley.synapses)
        return totals

    def _rebase(self, view: View, totals: Array, amplitudes: Array) -> None:
        """B = S - A·r^d·C."""
        self._bases.put(view.volley.synapses, np.subtract, totals, self._viewer.pair(view, amplitudes, view.seen))
        if self._lazy:
            self.ages[view.volley.sources] = 0

    def _since_old_zero(self, view: View) -> Array:
        volley = view.volley
        ages = self.ages[volley.sources].item() if volley.lengths is None else self.ages[volley.sources]
        # Only a sweep is long enough to repay the look. It finds all ages 0 if the weights were assigned in this epoch.
        behind = ages if type(ages) is int else type(volley.synapses) is not slice or np.count_nonzero(ages)
        return view.seen - self._viewer.old_zeros(view, ages) if behind else view.seen

    def _variables(self, volley: Volley, totals: Array) -> Arrays:
        if self._smoothed:
            return {"level": totals[:, 0], "pending": totals[:, 1] * self.carried.forgetting(volley)}
        # Exact although late, because the weight has only moved one way since its last spike.
        return {"level": self.hooks.bounds.confine(totals[:, 0])}

    def _with_level(self, totals: Array, level: Array) -> Array:
        if self.hooks.declared.on_spike is None:
            return totals
        return np.column_stack([level, totals[:, 1]]) if self._smoothed else level[:, None]

    def present(self, volley: Volley) -> Arrays:
        return self._variables(volley, self._totals(self._viewer.view(volley), self.carried.of(volley)))

    def amplitudes_now(self, volley: Volley) -> Array:
        return self.carried.now(volley)

    def room_for(self, variable: str) -> Array:
        # A synapse reads no B but its own, and `assign` will set B = S.
        return self.bases[:, 0] if self._may_restart else super().room_for(variable)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        if self._may_restart:
            # No other synapse reads these sums, and none their past. So C may count from 0 again, and then B = S.
            self.sums.sums[...], self.ages[:] = 0.0, 0
            for first in range(0, self.fan.size, _PIECE):
                self.bases[first : first + _PIECE, 0] = learned["level"][first : first + _PIECE]
        for volley in () if self._may_restart else self.fan.sweep(step):
            totals = learned["level"][volley.synapses][:, None]
            if self._smoothed:
                pending = learned["pending"][volley.synapses] if "pending" in learned else np.zeros(len(totals))
                totals = np.column_stack([totals, pending / self.carried.forgetting(volley)])
            self._rebase(self._viewer.view(volley), totals, self.carried.of(volley))
        self.measure(step)

    def attend(self, began: int, step: int) -> None:
        self.count_steps(began, step)
        if self.each_step:
            self.sums.left_out.forget(step - len(self.sums.delays) + 1)
        if step % self.sums.epoch == 0:
            self._fold(step)

    def _fold(self, step: int) -> None:
        """Follow the sums into their new epoch."""
        if self.sums.origin < step:  # the first bundle to come folds them for all
            self.sums.fold()
        self.carried.fold(self.bases)
        self.ages[self.fan.sources] += 1
        overdue = np.flatnonzero(self.ages == self.sums.patience)
        for volley in self.fan.sweep(step, overdue):
            view = self._viewer.view(volley, look=False)
            moved = self._viewer.pair(view, self.carried.of(volley), self._viewer.old_zeros(view, self.sums.patience))
            self._bases.put(volley.synapses, np.subtract, self._bases.get(volley.synapses), moved)
        self.ages[overdue] = 0
        if self.tally is not None:
            self.tally.catch_ups += int(self.fan.degrees[overdue].sum())

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        steps = np.arange(step - (self.fan.longest - self.sums.delays[0]), step + 1)
        return steps, np.zeros_like(steps), self.sums.ring.values[0, 0, steps % self.sums.ring.depth, neuron]
