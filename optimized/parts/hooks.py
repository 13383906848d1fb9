"""What a declared rule does alike in every scheme: its bounds, and the changes that its hooks return."""

from collections.abc import Callable, Iterable

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.forms.programs import step_program
from voltplast.optimized.forms.stand_ins import is_elementwise
from voltplast.optimized.parts.last_spikes import LastSpikes
from voltplast.optimized.parts.traces import Traces
from voltplast.optimized.signals import Signals


class Bounds:
    """`wait` is whether they apply only at presynaptic spikes."""

    def __init__(self, plan: Plan, inhibitory: bool) -> None:
        limits, self._on_read, self.wait = plan.bounds(inhibitory), plan.declared.clip_on_read, plan.bounds_wait
        self.low, self.high, self._open_above = constant(limits.low), constant(limits.high), limits.high == np.inf

    def _clip(self, weights: Array) -> Array:
        if self._open_above:
            return np.maximum(weights, self.low, out=weights)
        return weights.clip(self.low, self.high, weights)

    def confine(self, level: Array) -> Array:
        """After a change between spikes, in place."""
        return level if self._on_read or self.wait else self._clip(level)

    def at_spike(self, level: Array) -> Array:
        """In place."""
        return level if self._on_read else self._clip(level)

    def read_by_hooks(self, variables: Arrays) -> Array:
        level = variables["level"]
        if not self._on_read:
            return level
        return self._clip(level - variables["pending"] if "pending" in variables else level.copy())

    def weight_of(self, variables: Arrays) -> Array:
        return self._clip(variables["level"].copy()) if self.wait else self.read_by_hooks(variables)


class Hooks:
    def __init__(self, fan: Fan, signals: Signals) -> None:
        self._fan, self.signals, self.plan, self.declared = fan, signals, signals.plan, signals.plan.declared
        self.bounds, self.traces = Bounds(self.plan, fan.inhibitory), Traces(self.plan, fan)
        self._spike_arguments, self._step_arguments = map(arguments_of, (self.declared.on_spike, self.declared.on_step))
        on_spike, on_step = self.declared.on_spike, self.declared.on_step
        self._limits = {"w_min": self.bounds.low[()], "w_max": self.bounds.high[()]}
        reads_bounds = not self._limits.keys().isdisjoint(self._spike_arguments)
        self._spike_limits = self._limits if on_spike and reads_bounds and is_elementwise(on_spike) else {}
        self._step_program = step_program(on_step, self._limits) if on_step else None
        if self.declared.since_spike is not None:
            self.last_spikes = LastSpikes(fan, self.plan.site.dt)
        self._lags = {name: fan.shortest + self.plan.lag(name) for name in signals.rings}

    def spike(self, volley: Volley, variables: Arrays, amplitudes: Callable[[Volley], Array]) -> Array:
        """Make the spike-triggered change to `variables`, and return the weights to send."""
        if volley.lag:
            return variables["level"]
        if self.bounds.wait:
            self.bounds.at_spike(variables["level"])
        if (hook := self.declared.on_spike) is not None:

            def given(name: str) -> Array:
                if name == self.declared.since_spike:
                    return self.last_spikes.since(volley)
                if name in self.declared.traces:
                    return self.traces.value(name, volley, amplitudes(volley))
                return self.signals.rings[name].seen(volley.step - self._lags[name], volley, self._fan)

            counts = volley.spread(volley.counts)
            for times in [counts] if self.declared.since_spike is None else self.last_spikes.turns(volley, counts):
                for name, change in self._changes(hook, self._spike_arguments, variables, given, self._spike_limits):
                    variables[name] = variables[name] + (change if times is None else times * change)
                self.bounds.at_spike(variables["level"])
        return self.bounds.read_by_hooks(variables)

    def seen(self, volley: Volley) -> Arrays:
        """The postsynaptic quantities that a step reads, for each synapse."""
        rings, step = self.signals.rings, volley.step
        return {name: rings[name].seen(step - self._lags[name], volley, self._fan) for name in self.plan.stepwise}

    def step(self, variables: Arrays, given: Arrays, some_idle: bool = False) -> None:
        """Make one step's change to `variables`, in place. `given` has the traces and the postsynaptic quantities, for
        each synapse or once for all.

        Unless `some_idle`, each of these synapses sees one of the rule's sparse signals, if it has such.
        """
        declared, level = self.declared, variables["level"]
        for name, change in self._step_changes(variables, given):
            if declared.when is not None and (some_idle or declared.terms):
                change = np.where(given[declared.when] != 0, change, 0.0)
            variables[name] += change
        for term in declared.terms:
            level += term.scale * given[term.trace] * given[term.signal]
        self.bounds.confine(level)

    def _step_changes(self, variables: Arrays, given: Arrays) -> Iterable[tuple[str, Values]]:
        size = len(variables["level"])
        if self._step_program is not None:
            program, names = self._step_program
            known = given | variables
            arrays = [self.bounds.read_by_hooks(variables) if name == "w" else known[name] for name in program.reads]
            return zip(names, program(arrays, size), strict=True)
        if self.declared.on_step is None:
            return ()
        own = {name: values.copy() for name, values in variables.items()}  # the hook may return what it was given
        return self._changes(
            self.declared.on_step, self._step_arguments, own, lambda name: np.full(size, given[name]), {}
        )

    def _changes(
        self, hook: Function, names: tuple[str, ...], variables: Arrays, given: Callable[[str], Array], numbers: Arrays
    ) -> list[tuple[str, Values]]:
        arguments = []
        for name in names:
            if name == "w":
                arguments.append(self.bounds.read_by_hooks(variables))
            elif name in self._limits:
                arguments.append(numbers[name] if numbers else np.full(len(variables["level"]), self._limits[name]))
            else:
                arguments.append(variables[name] if name in variables else given(name))
        return [("level" if name == "w" else name, change) for name, change in changes_of(hook(*arguments)).items()]
