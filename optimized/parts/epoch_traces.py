"""Presynaptic traces that can be read at any step for one multiplication, and cost nothing in a step without spikes.

They are kept as they would have been at the start of the epoch, had all their spikes come before it.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized import precision
from voltplast.optimized.delivery.volley import Volley, pick
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.parts.traces import Traces

_LONGEST_EPOCH = 4096


class EpochTraces:
    """`fading` is ρ^k for the steps of an epoch, as (modes, steps), unless it depends on the target."""

    def __init__(self, setting: Setting, traces: Traces, longest_epoch: float) -> None:
        self._traces, modes = traces, traces.modes
        # Nothing cancels here, so an epoch has only to keep ρ^-k from overflowing.
        steps = precision.TRACE_TAUS / max(modes.decay.rate.max(), precision.TRACE_TAUS / _LONGEST_EPOCH)
        self.epoch = max(int(min(steps, longest_epoch)), 1)
        self.origin = setting.step - setting.step % self.epoch
        self._decay = modes.decay.of(setting.fan.targets)
        self._tabled = not modes.by_target and modes.decay.ramp is None
        self.amplitudes = self._decay.evolve(traces.amplitudes_from(setting.state.traces), self.origin - setting.step)
        self._rows = list(self.amplitudes)
        single = self._tabled and all(rows.stop - rows.start == 1 for rows in modes.rows.values())
        self._single_modes = [(name, rows.start) for name, rows in modes.rows.items()] if single else None
        if not modes.by_target:
            self.fading = modes.decay.factor(np.arange(self.epoch + 1))
            self.jumps = modes.decay.evolve(modes.jump, -np.arange(self.epoch + 1))

    def now(self, volley: Volley) -> Array:
        """As (modes, holders)."""
        k, amplitudes = volley.step - self.origin, pick(self.amplitudes, self._traces.holders(volley))
        if self._tabled:
            return amplitudes * (self.fading[:, k : k + 1] if type(k) is int else self.fading.take(k, 1))
        return self._traces.decay(volley).evolve(amplitudes, self._traces.for_holders(volley, k))

    def values(self, volley: Volley) -> Arrays:
        """Each trace at the volley's one step, for each synapse or once for all."""
        traces, k = self._traces, volley.step - self.origin
        if self._single_modes is not None:
            return {
                name: volley.spread(self._rows[mode][volley.sources] * self.fading[mode, k, ...])
                for name, mode in self._single_modes
            }
        amplitudes, decay = self.now(volley), traces.decay(volley)
        return {name: traces.for_synapses(volley, traces.modes.value(name, amplitudes, decay)) for name in traces.names}

    def jump(self, volley: Volley) -> None:
        traces, k = self._traces, volley.step - self.origin
        jumps: Values
        if traces.modes.by_target:
            jumps = traces.decay(volley).evolve(traces.jump(volley), -volley.spread(k))
        else:
            jumps = self.jumps[:, k]
            jumps = (jumps.T * traces.due(volley)).T if traces.late else jumps
        counts, holders = traces.for_holders(volley, volley.counts), traces.holders(volley)
        for mode, row in enumerate(self._rows):
            row[holders] += jumps[mode] if counts is None else jumps[mode] * counts

    def fold(self) -> None:
        self.origin += self.epoch
        self.amplitudes[:] = self._decay.evolve(self.amplitudes, self.epoch)


class EpochBundle(Bundle):
    """One that has such traces, and `values`."""

    def __init__(self, setting: Setting, longest_epoch: float = _LONGEST_EPOCH) -> None:
        super().__init__(setting)
        self.values, self.traces = setting.variables(), EpochTraces(setting, self.hooks.traces, longest_epoch)
        self.period = self.traces.epoch

    def amplitudes_now(self, volley: Volley) -> Array:
        return self.traces.now(volley)

    def attend(self, began: int, step: int) -> None:
        if step % self.traces.epoch == 0:
            self.traces.fold()
