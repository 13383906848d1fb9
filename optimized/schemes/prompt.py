"""The path that keeps every synapse up to date, and so needs no history.

A step touches only the synapses that see a signal. For a spike-driven rule those are the ones whose target fired a
delay ago. For a rule of the last kind they may be all, which are then taken in pieces that fit the cache.
"""

from collections.abc import Iterable, Mapping

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.schemes.activity import active_lanes
from voltplast.optimized.schemes.bundle import Bundle, Setting
from voltplast.optimized.schemes.epoch_traces import EpochTraces
from voltplast.optimized.schemes.lanes import Lanes
from voltplast.optimized.volley import Volley

# Once this share of the lanes is active, going through all synapses in their order is quicker than finding theirs.
_MOSTLY_ACTIVE = 0.4


class PromptBundle(Bundle):
    stored = ("values", "traces.amplitudes")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.values, self.traces = setting.variables(), EpochTraces(setting, self.hooks.traces)
        self._lanes, self._active = Lanes(self.fan), active_lanes(setting)
        self.stepwise, self.period = self.hooks.plan.triggers != (), self.traces.epoch
        if self._active is not None:
            _ = self._lanes.index  # now, as a part of building

    def begin_step(self, step: int) -> None:
        lanes = None if self._active is None else self._active(step)
        if lanes is None or len(lanes) > _MOSTLY_ACTIVE * self._lanes.count:
            self._take_step(self._lanes.everything(step), some_idle=True)
        elif len(lanes):
            self._take_step(self._lanes.reached(lanes, step), some_idle=False)

    def _take_step(self, volleys: Iterable[Volley], some_idle: bool) -> None:
        for volley in volleys:
            variables = self._variables(volley)
            self.hooks.step(variables, self.hooks.seen(volley) | self.traces.values(volley), some_idle)
            self._store(volley, variables)

    def cross(self, volley: Volley) -> Array:
        variables = self._variables(volley)
        weights = self.hooks.spike(volley, variables, self.traces.now)
        self._store(volley, variables)
        self.traces.jump(volley)
        return weights

    def _variables(self, volley: Volley) -> Arrays:
        return {name: values[volley.synapses] for name, values in self.values.items()}

    def _store(self, volley: Volley, variables: Arrays) -> None:
        for name, values in self.values.items():
            values[volley.synapses] = variables[name]

    present = _variables

    def amplitudes_now(self, volley: Volley) -> Array:
        return self.traces.now(volley)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for name, values in learned.items():
            self.values[name][:] = values

    def attend(self, began: int, step: int) -> None:
        if step % self.traces.epoch == 0:
            self.traces.fold()

    def other_arrays(self) -> list[Array]:
        return self._lanes.arrays()
