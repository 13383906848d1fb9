"""Soft bounds, by running sums of powers.

The gap g to the bound follows g ← g·(1 - x·q), for a trace x and a signal q. Between two spikes x(l) = A·ρ^l, so

    log g(k) = log g(m) - (S(k) - S(m))        S(k) = Σ_n A^n·C_n(k)        C_n(k) = Σ_{l ≤ k} (ρ^l·q(l - d))^n / n

Each lane keeps the C_n, and each synapse its level and S as of its last spike. A lane also keeps a ceiling on the A of
its sources. That bounds u = x·q in each step, and so says how many terms the step needs. Where the series will not do,
the lane's synapses take that step as the rule has it. `voltplast.verification` proves the bound on what is left out.
"""

import bisect
from collections.abc import Mapping, Sequence

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.forms.stand_ins import Program
from voltplast.optimized.forms.steps import soft_step
from voltplast.optimized.schemes.activity import activity_for
from voltplast.optimized.schemes.bundle import Bundle, Setting
from voltplast.optimized.schemes.epoch_traces import EpochTraces
from voltplast.optimized.schemes.lanes import Lanes
from voltplast.optimized.volley import Volley, pick

MOST_TERMS = 8
# The first term that is left out is at most this share of u, or else this small altogether.
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-13, 1e-20
# n terms will do up to u = REACH[n - 1].
REACH = [
    max(((n + 1) * RELATIVE_ERROR) ** (1 / n), ((n + 1) * ABSOLUTE_ERROR) ** (1 / (n + 1)))
    for n in range(1, MOST_TERMS + 1)
]
# An epoch of n time constants magnifies rounding in the first term by e^n.
_EPOCH_TAUS = 7.0
# S(k) - S(m) loses digits as S grows, and the high powers of a burst's A can make it huge. Its lanes then start anew.
_LARGEST_EXPONENT = 32.0


def exponent(amplitude: Values, sums: Sequence[Values]) -> Values:
    """Σ A^n·C_n, by Horner's rule. Sums of 0 at the end change no bit."""
    total = amplitude * sums[-1]
    for n in range(len(sums) - 2, -1, -1):
        total = amplitude * (total + sums[n])
    return total


class SeriesBundle(Bundle):
    """Attributes:
    sums: C_n, as (terms, lanes). Only the first `terms` rows have been needed in this epoch.
    bases: S(m), for each synapse.
    """

    stepwise = True
    stored = ("values", "bases", "sums", "terms", "ceilings", "traces.amplitudes")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        step, modes = soft_step(self.hooks.plan, self.fan.inhibitory), self.hooks.traces.modes
        assert step is not None
        self._rate, self._bound, self._mode = Program([step.rate]), step.bound, modes.rows[step.trace].start
        self.traces = EpochTraces(setting, self.hooks.traces, _EPOCH_TAUS / modes.decay.rate[self._mode].max())
        self.values, self.bases, self.period = setting.variables(), np.zeros(self.fan.size), self.traces.epoch
        self._lanes, self._activity = Lanes(self.fan), activity_for(setting)
        self._all_lanes = np.arange(self.fan.neurons - self._lanes.count, self.fan.neurons)
        self.sums, self.terms = np.zeros((MOST_TERMS, self._lanes.count)), 1
        self.ceilings, self._jump = np.zeros(self._lanes.count), modes.jump[self._mode].max()
        for volley in self.fan.sweep(setting.step):
            np.maximum.at(self.ceilings, volley.offsets, self._amplitude(volley))

    def begin_step(self, step: int) -> None:
        lanes = self._all_lanes if self._activity is None else self._activity.lanes(step, self.fan)
        if not len(lanes):
            return
        [q] = self._rate([self.hooks.seen_by_lanes(name, step, lanes) for name in self._rate.reads])
        fading = self.traces.fading[self._mode, step - self.traces.origin]
        # A later spike multiplies this step's terms too, so the bound counts a jump at least.
        u, gain = q * np.maximum(self.ceilings[lanes] * fading, self._jump), q * fading
        if not (u.min() >= 0 and (largest := u.max()) <= REACH[-1]):
            will_do = (u >= 0) & (u <= REACH[-1])
            self._take_step(lanes[~will_do], step)
            u, gain = np.where(will_do, u, 0.0), np.where(will_do, gain, 0.0)
            largest = u.max()
        terms, power = bisect.bisect_left(REACH, largest) + 1, gain
        self.sums[0][lanes] += gain
        for n in range(1, terms):
            power = power * gain * (u > REACH[n - 1])  # by each lane's own bound, and so alike on any number of ranks
            self.sums[n][lanes] += power / (n + 1)
        self.terms = max(self.terms, terms)

    def cross(self, volley: Volley) -> Array:
        sums = self._sums_seen(volley)
        variables = self._advanced(volley, exponent(self._amplitude(volley), sums))
        weights = self.hooks.spike(volley, variables, self.traces.now)
        self.traces.jump(volley)
        amplitude = self._amplitude(volley)
        self._store(volley, variables, bases := exponent(amplitude, sums))
        np.maximum.at(self.ceilings, volley.offsets, amplitude)
        if bases.max() > _LARGEST_EXPONENT:
            self._restart(np.unique(volley.offsets[bases > _LARGEST_EXPONENT]), volley.step)
        return weights

    def _amplitude(self, volley: Volley) -> Values:
        amplitude = self.traces.amplitudes[self._mode]
        if self.hooks.traces.modes.by_target:
            return amplitude[volley.synapses]
        return (
            amplitude[volley.sources].item()
            if type(volley.sources) is slice
            else volley.spread(amplitude[volley.sources])
        )

    def _sums_seen(self, volley: Volley) -> list[Array]:
        return [pick(row, volley.offsets) for row in self.sums[: self.terms]]

    def _exponent(self, volley: Volley) -> Array:
        return exponent(self._amplitude(volley), self._sums_seen(volley))

    def _advanced(self, volley: Volley, exponents: Array) -> Arrays:
        variables = {name: values[volley.synapses] for name, values in self.values.items()}
        level = variables["level"]
        level = level + (level - self._bound) * np.expm1(self.bases[volley.synapses] - exponents)
        return variables | {"level": self.hooks.bounds.confine(level)}

    def _store(self, volley: Volley, variables: Arrays, bases: Values) -> None:
        for name, values in self.values.items():
            values[volley.synapses] = variables[name]
        self.bases[volley.synapses] = bases

    def _take_step(self, lanes: Array, step: int) -> None:
        for volley in self._lanes.reached(lanes, step):
            variables = self._advanced(volley, exponents := self._exponent(volley))
            self.hooks.step(variables, self.hooks.seen(volley) | self.traces.values(volley))
            self._store(volley, variables, exponents)

    def _restart(self, lanes: Array, step: int) -> None:
        for volley in self._lanes.reached(lanes, step):
            self._store(volley, self.present(volley), 0.0)
        self.sums[:, lanes] = 0.0

    def present(self, volley: Volley) -> Arrays:
        return self._advanced(volley, self._exponent(volley))

    def amplitudes_now(self, volley: Volley) -> Array:
        return self.traces.now(volley)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for name, values in learned.items():
            self.values[name][:] = values
        self.bases[:], self.sums[:] = 0.0, 0.0

    def attend(self, began: int, step: int) -> None:
        if step % self.traces.epoch == 0:
            for volley in self.fan.sweep(step) if self.sums[0].any() else ():
                self._store(volley, self.present(volley), 0.0)
            self.sums[: self.terms], self.terms = 0.0, 1
            self.ceilings *= self.traces.fading[self._mode, -1]
            self.traces.fold()

    def other_arrays(self) -> list[Array]:
        return self._lanes.arrays()
