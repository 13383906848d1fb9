"""Sums of powers, for soft bounds.

The gap g to the bound follows g ← g·(1 - x·q), for a trace x and a signal q. Between two spikes x(l) = A·ρ^l, so

    log g(k) = log g(m) - (S(k) - S(m))        S(k) = Σ_n (A·ρ^d)^n·C_n(k - d)

with the target's sums C_n of `sums.py`. A synapse keeps its level and S as of its last spike m. Where the series
will not do, synapses take the step as the rule has it: those that see too strong a signal, and those of a *hot* source,
whose trace is above what the sums allow for.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.forms.steps import soft_step
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.epoch_traces import EpochBundle
from voltplast.optimized.parts.modes import Modes
from voltplast.optimized.paths.sums_of_powers.sums import EPOCH_TAUS, PowerSums


def exponent(amplitude: Values, sums: Sequence[Values]) -> Values:
    """Σ A^n·C_n, by Horner's rule. Sums of 0 at the end change no bit."""
    total = amplitude * sums[-1]
    for n in range(len(sums) - 2, -1, -1):
        total = amplitude * (total + sums[n])
    return total


class SumsOfPowersBundle(EpochBundle):
    """`bases` is S(m), for each synapse. A source that is `hot` has stood at every step since its last spike."""

    each_step = True
    stored = ("values", "bases", "hot", "sums", "traces.amplitudes")

    def __init__(self, setting: Setting) -> None:
        assert setting.shared is not None
        plan, inhibitory = setting.shared.signals.plan, setting.fan.inhibitory
        form, modes = soft_step(plan, inhibitory), Modes(plan, inhibitory)
        assert form is not None
        mode, self._bound = modes.rows[form.trace].start, form.bound
        rate, jump = modes.decay.rate.item(mode), modes.jump.item(mode)
        super().__init__(setting, EPOCH_TAUS / rate)
        self.sums = PowerSums(self.fan, self.hooks.signals, form.rate, rate, jump, self.traces.origin, setting.step)
        self._amplitudes, self._fading = self.traces.amplitudes[mode], self.traces.fading[mode]
        self._delay_factors = np.exp(-rate * np.arange(self.fan.longest - self.fan.shortest + 1))
        self.bases, self.hot = np.empty(self.fan.size), self._still_hot(self.fan.sources, setting.step)
        self.assign(setting.step, {})

    def cross(self, volley: Volley) -> Array:
        sums = self.sums.seen(volley)
        variables = self._advanced(volley, exponent(self._amplitude(volley), sums))
        weights = self.hooks.spike(volley, variables, self.traces.now)
        self.traces.jump(volley)
        self._store(volley, variables, exponent(self._amplitude(volley), sums))
        raised = self._amplitudes[volley.sources]
        if raised.item(raised.argmax()) * self._fading.item(volley.step - self.traces.origin) > self.sums.ceiling:
            self.hot = np.union1d(self.hot, self._still_hot(self.fan.sources[volley.sources], volley.step))
        return weights

    def _amplitude(self, volley: Volley) -> Array:
        """A·ρ^d."""
        amplitude: Array = volley.spread(self._amplitudes[volley.sources])
        if self.fan.mixed:
            return amplitude * self._delay_factors[self.fan.delays(volley, less=self.fan.shortest)]
        return amplitude

    def _exponent(self, volley: Volley) -> Array:
        return exponent(self._amplitude(volley), self.sums.seen(volley))

    def _advanced(self, volley: Volley, exponents: Array) -> Arrays:
        """g(k) = g(m)·exp(S(m) - S(k)), for `exponents` S(k)."""
        variables = self.standing(volley)
        level = variables["level"]
        level = level + (level - self._bound) * np.expm1(self.bases[volley.synapses] - exponents)
        variables["level"] = self.hooks.bounds.confine(level)
        return variables

    def _store(self, volley: Volley, variables: Arrays, bases: Values) -> None:
        self.store(volley, variables)
        self.bases[volley.synapses] = bases

    def _still_hot(self, sources: Array, step: int) -> Array:
        hot: Array = sources[self._amplitudes[sources] * self._fading[step - self.traces.origin] > self.sums.ceiling]
        return hot

    def begin_step(self, step: int) -> None:
        """Advance the sums, and take the rule's own step where the series will not do."""
        lanes = self.sums.take_in(step)
        if lanes is None and not len(self.hot):
            return
        self.hot = self._still_hot(self.hot, step)
        # Stored last, since they may be among those lanes as well.
        hot = [(volley, deepcopy(self.standing(volley))) for volley in self.fan.sweep(step, self.hot)]
        for volley in () if lanes is None else self.lanes.reached(lanes, step):
            self._take_step(volley, self.present(volley))
        for volley, variables in hot:
            self._take_step(volley, variables)

    def _take_step(self, volley: Volley, variables: Arrays) -> None:
        self.hooks.step(variables, self.traces.values(volley), self.hooks.seen(volley), some_idle=True)
        self._store(volley, variables, self._exponent(volley))

    def present(self, volley: Volley) -> Arrays:
        return self._advanced(volley, self._exponent(volley))

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        super().assign(step, learned)
        for volley in self.fan.sweep(step):
            self.bases[volley.synapses] = self._exponent(volley)

    def attend(self, began: int, step: int) -> None:
        if step % self.traces.epoch:
            return
        for volley in self.fan.sweep(step):
            self._store(volley, self.present(volley), 0.0)
        self.traces.fold()
        self.sums.fold(step)
        if self.fan.mixed:  # a single delay sees sums of 0 now
            self.assign(step, {})
