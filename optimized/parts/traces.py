"""Where a bundle's presynaptic traces live.

They have one column of amplitudes for each *holder*: the source, or the synapse if its time constants depend on the
target.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.modes import Decay, Modes


class Traces:
    def __init__(self, plan: Plan, fan: Fan) -> None:
        self.modes, self.names, self._fan = Modes(plan, fan.inhibitory), tuple(plan.declared.traces), fan
        self.late = any(self.modes.lags)

    def holders(self, volley: Volley) -> Array | slice:
        return volley.synapses if self.modes.by_target else volley.sources

    def for_holders(self, volley: Volley, of_sources: Values) -> Values:
        return volley.spread(of_sources) if self.modes.by_target else of_sources

    def for_synapses(self, volley: Volley, of_holders: Array) -> Array:
        return of_holders if self.modes.by_target else volley.spread(of_holders)

    def decay(self, volley: Volley) -> Decay:
        return self.modes.decay.of(self._fan.targets_of(volley)) if self.modes.by_target else self.modes.decay

    def jump(self, volley: Volley) -> Array:
        jump = self.modes.jump.take(self._fan.targets_of(volley), -1) if self.modes.by_target else self.modes.jump
        return jump * self.due(volley)[:, None] if self.late else jump

    def due(self, volley: Volley) -> Array:
        """Which modes this volley raises."""
        return np.equal(self.modes.lags, volley.lag)

    def value(self, name: str, volley: Volley, amplitudes: Array) -> Array:
        value = self.for_synapses(volley, self.modes.value(name, amplitudes, self.decay(volley)))
        return value if len(value) > 1 else value.repeat(len(volley.offsets))

    def amplitudes_from(self, parts: Arrays) -> Array:
        """As (modes, holders), from the traces of a `ProjectionState`."""
        fan, modes = self._fan, self.modes
        if not parts:
            return np.zeros((len(modes), fan.size if modes.by_target else len(fan.degrees)))
        holders = slice(None) if modes.by_target else fan.starts[:-1]
        return modes.from_parts({name: part[holders] for name, part in parts.items()}, fan.targets[holders])
