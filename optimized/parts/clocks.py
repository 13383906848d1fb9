"""What hooks read that follows from the step alone: a synapse's noise, and the time since its last spike."""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.synapse_noise import SynapseNoise
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley


class Clocks:
    """Each is read from an *origin* for each synapse: the key of its noise, or the step of its last spike."""

    def __init__(self, plan: Plan, fan: Fan, noise: SynapseNoise | None) -> None:
        self._fan, self._dt, self._since, self._noise = fan, plan.site.dt, plan.declared.since_spike, noise
        self._last_spikes = np.zeros(len(fan.degrees) if self._since else 0, np.int64)

    def restore(self, step: int, since: Array | None) -> None:
        """From each synapse's ms since its last spike. Without them the time counts from this step."""
        self._last_spikes[:] = step
        if since is not None:
            self._last_spikes -= np.rint(since[self._fan.starts[:-1]] / self._dt).astype(np.int64)

    def origins(self, name: str, volley: Volley) -> Array:
        if name == self._since:
            last: Array = volley.spread(self._last_spikes[volley.sources])
            return last if len(last) > 1 else last.repeat(len(volley.offsets))
        assert self._noise is not None
        return self._noise.keys[volley.synapses]

    def at(self, name: str, origins: Array, step: Values, call: int = 0) -> Array:
        if name == self._since:
            since: Array = (step - origins) * self._dt
            return since
        assert self._noise is not None
        return self._noise.normal(name, origins, step, call)

    def now(self, name: str, volley: Volley, call: int = 0) -> Array:
        return self.at(name, self.origins(name, volley), volley.spread(volley.step), call)

    def note_spikes(self, volley: Volley) -> None:
        if self._since:
            self._last_spikes[volley.sources] = volley.step
