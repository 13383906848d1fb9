"""The presynaptic half of the cumulative scheme: A, the traces carried back to the start of the epoch."""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized import precision
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.traces import Traces
from voltplast.optimized.paths.running_sums.rows import Rows, by_kernel
from voltplast.optimized.paths.running_sums.sums import RunningSums

# I2's B and A are kept in a unit that shrinks with μ, so that no fold need fade B. It returns to 1 now and then.
_MOST_EPOCHS_IN_A_UNIT = 10**9
_PIECE = 2**13


class CarriedBack:
    """`amplitudes` has a row for each holder, with each mode once for each μ."""

    def __init__(self, setting: Setting, traces: Traces, sums: RunningSums) -> None:
        self._traces, self._modes, self._sums = traces, sums.modes, sums
        self._decay = sums.modes.decay.of(setting.fan.targets)
        epoch_taus = max(sums.epoch * sums.modes.smoothing.max(), precision.TRACE_TAUS / _MOST_EPOCHS_IN_A_UNIT)
        self._unit_steps = sums.epoch * max(int(precision.TRACE_TAUS / epoch_taus), 1)
        if not sums.modes.by_target:
            jumps = sums.modes.decay.evolve(sums.modes.jump, -np.arange(sums.epoch + 1))
            self._plain_jumps = jumps.T.repeat(sums.count, 1)
        self._set_units()
        amplitudes = self._decay.evolve(traces.amplitudes_from(setting.state.traces), sums.origin - setting.step)
        self._rows = Rows(amplitudes.shape[1], sums.count * len(sums.modes))
        self.amplitudes = self._rows.table
        self.amplitudes[:] = self._for_each_sum(amplitudes)

    def of(self, volley: Volley) -> Array:
        return self._rows.get(self._traces.holders(volley))

    def raised(self, volley: Volley, amplitudes: Array) -> Array:
        """Store and return these amplitudes, after the jumps of the volley's spikes."""
        traces, k = self._traces, volley.step - self._origin
        if self._modes.by_target:
            jump = self._for_each_sum(traces.decay(volley).evolve(traces.jump(volley), -volley.spread(k)))
        else:
            jump = self.jumps[k : k + 1] if type(k) is int else self.jumps.take(k, 0)
            jump = jump * traces.due(volley).repeat(self._sums.count) if traces.late else jump
        if volley.counts is not None:
            jump = jump * np.reshape(traces.for_holders(volley, volley.counts), (-1, 1))
        return self._rows.put(traces.holders(volley), np.add, amplitudes, jump)

    def now(self, volley: Volley) -> Array:
        k = self._traces.for_holders(volley, volley.step - self._origin)
        return self._traces.decay(volley).evolve(by_kernel(self.of(volley), self._sums.count)[0], k)

    def forgetting(self, volley: Volley) -> Values:
        """What turns I2 from its units into its value, for each synapse."""
        forgetting = self.forgetting_table[volley.step - self._origin, ...]
        return volley.spread(forgetting) if forgetting.ndim else forgetting

    def fold(self, bases: Array) -> None:
        """Move to the sums' new epoch. Where the unit returns to 1, so does that of `bases`."""
        if self._sums.count == 2 and self._sums.origin % self._unit_steps == 0:
            bases[:, 1] *= np.exp(-self._modes.smoothing.max() * self._unit_steps)
        self._set_units()
        # A rank of a large job has about a holder for each synapse. So in pieces that fit the cache, and by column.
        count, holders = self._sums.count, len(self.amplitudes)
        at_once = holders if self._modes.by_target else _PIECE
        for first in range(0, holders, at_once):
            rows = self.amplitudes[first : first + at_once]
            moved = self._decay.evolve(np.ascontiguousarray(by_kernel(rows, count)[0]), self._sums.epoch)
            for column, per_unit in enumerate(self._per_unit):
                np.multiply(moved[column // count], per_unit, rows[:, column])

    def _set_units(self) -> None:
        modes, sums = self._modes, self._sums
        self._origin = sums.origin  # its own, since another bundle may fold the sums first
        units = np.exp(-modes.smoothing.ravel() * (sums.origin % self._unit_steps))
        self._per_unit, self.forgetting_table = np.array([*1 / units] * len(modes)), sums.forgetting[-1] * units[-1]
        if not modes.by_target:
            self.jumps = self._plain_jumps * self._per_unit

    def _for_each_sum(self, amplitudes: Array) -> Array:
        return amplitudes.T.repeat(self._sums.count, 1) * self._per_unit
