"""What the paths without a history share: every synapse is up to date after every step."""

from collections.abc import Iterable, Mapping

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.activity import active_lanes
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.parts.epoch_traces import EpochTraces
from voltplast.optimized.parts.lanes import Lanes

# Once this share of the lanes is active, going through all synapses in their order is quicker than finding theirs.
_MOSTLY_ACTIVE = 0.4


class UpToDateBundle(Bundle):
    """`_active` gives the lanes that see a signal in a step. It is None if the rule has no sparse signals."""

    stored = ("values", "traces.amplitudes")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.values, self.traces = setting.variables(), EpochTraces(setting, self.hooks.traces)
        self._lanes, self._active = Lanes(self.fan), active_lanes(setting)
        self.period = self.traces.epoch
        if self._active is not None:
            _ = self._lanes.index  # now, as a part of building

    def _step_lanes(self, lanes: Array, step: int) -> None:
        if len(lanes) > _MOSTLY_ACTIVE * self._lanes.count:
            self._step_all(step)
        elif len(lanes):
            self._take_step(self._lanes.reached(lanes, step), some_idle=False)

    def _step_all(self, step: int) -> None:
        self._take_step(self._lanes.everything(step), some_idle=True)

    def _take_step(self, volleys: Iterable[Volley], some_idle: bool) -> None:
        for volley in volleys:
            variables = self._variables(volley)
            traces = self.traces.values(volley)
            for name in self.hooks.clocked:
                traces[name] = self.hooks.clocks.now(name, volley)
            self.hooks.step(variables, traces, self.hooks.seen(volley), some_idle)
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
