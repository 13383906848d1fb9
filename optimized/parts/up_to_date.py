"""What the paths without a history share: every synapse is up to date after every step."""

from collections.abc import Iterable

from voltplast.model.arrays import Array
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.activity import active_lanes
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.epoch_traces import EpochBundle

# Once this share of the lanes is active, going through all synapses in their order is quicker than finding theirs.
_MOSTLY_ACTIVE = 0.4


class UpToDateBundle(EpochBundle):
    """`_active` gives the lanes that see a signal in a step. It is None if the rule has no sparse signals."""

    stored = ("values", "traces.amplitudes")

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._active = active_lanes(setting)
        if self._active is not None:
            _ = self.lanes.index  # now, as a part of building

    def _step_lanes(self, lanes: Array, step: int) -> None:
        if len(lanes) > _MOSTLY_ACTIVE * self.lanes.count:
            self._step_all(step)
        elif len(lanes):
            self._take_step(self.lanes.reached(lanes, step), some_idle=False)

    def _step_all(self, step: int) -> None:
        self._take_step(self.lanes.everything(step), some_idle=True)

    def _take_step(self, volleys: Iterable[Volley], some_idle: bool) -> None:
        for volley in volleys:
            variables = self.standing(volley)
            traces = self.traces.values(volley)
            for name in self.hooks.clocked:
                traces[name] = self.hooks.clocks.now(name, volley)
            self.hooks.step(variables, traces, self.hooks.seen(volley), some_idle)
            self.store(volley, variables)

    def cross(self, volley: Volley) -> Array:
        variables = self.standing(volley)
        weights = self.hooks.spike(volley, variables, self.traces.now)
        self.store(volley, variables)
        self.traces.jump(volley)
        return weights
