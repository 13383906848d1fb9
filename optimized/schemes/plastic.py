"""What all schemes do alike for a declared rule: the bounds, the spike's own change, and reading out."""

import math
from collections.abc import Callable

import numpy as np

from voltplast.model.arrays import Array, Values, constant, empty_column
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.rule import bounds_of
from voltplast.model.runtime.contract import Arrays, Tally
from voltplast.optimized.modes import Decay, Modes
from voltplast.optimized.schemes.bundle import Bundle
from voltplast.optimized.signals import Signals
from voltplast.optimized.volley import Fan, Volley


class PlasticBundle(Bundle):
    """A scheme supplies `present` and `amplitudes_now`, which read, and `cross` and `assign`, which write.

    Traces have one column of amplitudes for each *holder*: the source, or the synapse if its time constants depend
    on the target.
    """

    def __init__(self, fan: Fan, tally: Tally | None, signals: Signals, modes: Modes) -> None:
        super().__init__(fan, tally)
        self.signals, self.modes, self.plan, self.declared = signals, modes, signals.plan, signals.plan.declared
        self.bounds = bounds_of(self.plan.rule, fan.inhibitory)
        self._low, self._high = constant(self.bounds.low), constant(self.bounds.high)
        self._open_above = self.bounds.high == np.inf
        self.variables = self.plan.variables
        self._spike_arguments = arguments_of(self.declared.on_spike)
        self.step_arguments = arguments_of(self.declared.on_step)
        self._lags = {name: fan.shortest + self.plan.lag(name) for name in signals.rings}

    def present(self, volley: Volley) -> Arrays:
        """The synapses' variables at the volley's step, before any spike of that step, in new arrays."""
        raise NotImplementedError

    def amplitudes_now(self, volley: Volley) -> Array:
        """The holders' amplitudes at the volley's step."""
        raise NotImplementedError

    def holders(self, volley: Volley) -> Array | slice:
        return volley.synapses if self.modes.by_target else volley.sources

    def for_holders(self, volley: Volley, of_sources: Values) -> Values:
        return volley.spread(of_sources) if self.modes.by_target else of_sources

    def for_synapses(self, volley: Volley, of_holders: Array) -> Array:
        return of_holders if self.modes.by_target else volley.spread(of_holders)

    def decay(self, volley: Volley) -> Decay:
        return self.modes.decay.of(self.fan.targets_of(volley)) if self.modes.by_target else self.modes.decay

    def jump(self, volley: Volley) -> Array:
        return self.modes.jump.take(self.fan.targets_of(volley), -1) if self.modes.by_target else self.modes.jump

    def clip(self, weights: Array) -> Array:
        """In place."""
        if self._open_above:
            return np.maximum(weights, self._low, out=weights)
        return weights.clip(self._low, self._high, weights)

    def weight_of(self, variables: Arrays) -> Array:
        if not self.declared.clip_on_read:
            return variables["level"]
        level = variables["level"]
        return self.clip(level - variables["pending"] if "pending" in variables else level.copy())

    def apply(
        self, hook: Function, names: tuple[str, ...], variables: Arrays, given: Callable[[str], Array], times: Values
    ) -> None:
        """Add what the hook returns to `variables`. `given` has the traces and the postsynaptic quantities."""
        arguments = []
        for name in names:
            if name == "w":
                arguments.append(self.weight_of(variables))
            elif name in ("w_min", "w_max"):
                arguments.append(
                    np.full(len(variables["level"]), self.bounds.low if name == "w_min" else self.bounds.high)
                )
            else:
                arguments.append(variables[name] if name in variables else given(name))
        for name, change in changes_of(hook(*arguments)).items():
            variable = "level" if name == "w" else name
            variables[variable] = variables[variable] + (change if times is None else times * change)

    def spike(self, volley: Volley, variables: Arrays) -> Array:
        """Make the spike-triggered change to `variables`, and return the weights to send."""
        if self.declared.on_spike is not None:

            def given(name: str) -> Array:
                if name in self.declared.traces:
                    return self.trace_now(volley, name)
                return self.signals.rings[name].seen(volley.step - self._lags[name], volley, self.fan)

            self.apply(self.declared.on_spike, self._spike_arguments, variables, given, volley.spread(volley.counts))
            if not self.declared.clip_on_read:
                self.clip(variables["level"])
        return self.weight_of(variables)

    def trace_now(self, volley: Volley, name: str) -> Array:
        value = self.modes.value(name, self.amplitudes_now(volley), self.decay(volley))
        return np.broadcast_to(self.for_synapses(volley, value), volley.offsets.shape)

    def gather(self, step: int, read: Callable[[Volley], Array], leading: tuple[int, ...] = ()) -> Array:
        """What `read` gives for each synapse."""
        values = empty_column(math.prod(leading) * self.fan.size).reshape(*leading, -1)
        for volley in self.fan.sweep(step):
            values[..., volley.synapses] = read(volley)
        return values

    def weights(self, step: int) -> Array:
        return self.gather(step, lambda volley: self.weight_of(self.present(volley)))

    def learned(self, step: int) -> Arrays:
        def stacked(volley: Volley) -> Array:
            present = self.present(volley)
            return np.array([present[name] for name in self.variables])

        return dict(zip(self.variables, self.gather(step, stacked, (len(self.variables),)), strict=True))

    def trace_parts(self, step: int) -> Arrays:
        amplitudes = self.gather(step, lambda v: self.for_synapses(v, self.amplitudes_now(v)), (len(self.modes),))
        return self.modes.to_parts(amplitudes, self.fan.targets)

    def amplitudes_from(self, parts: Arrays) -> Array:
        """As (modes, holders), from the traces of a `ProjectionState`."""
        fan, modes = self.fan, self.modes
        if modes.by_target and parts:
            return modes.from_parts(parts, fan.targets)
        amplitudes = np.zeros((len(modes), fan.size if modes.by_target else len(fan.degrees)))
        if parts:
            amplitudes[:, fan.sources] = modes.from_parts(parts, fan.targets)[:, fan.starts[fan.sources]]
        return amplitudes
