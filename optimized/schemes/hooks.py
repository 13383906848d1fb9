"""What a declared rule does alike in every scheme: its bounds, and the changes that its hooks return."""

from collections.abc import Callable

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import bounds_of
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.forms.stand_ins import is_elementwise
from voltplast.optimized.schemes.last_spikes import LastSpikes
from voltplast.optimized.schemes.traces import Traces
from voltplast.optimized.signals import Signals
from voltplast.optimized.volley import Fan, Volley


class Bounds:
    """`wait` is whether they apply only at presynaptic spikes."""

    def __init__(self, plan: Plan, inhibitory: bool) -> None:
        limits, self._on_read, self.wait = (
            bounds_of(plan.rule, inhibitory),
            plan.declared.clip_on_read,
            plan.bounds_wait,
        )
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
        hooks = filter(None, (self.declared.on_spike, self.declared.on_step))
        self._numbers_will_do = all(
            is_elementwise(hook) for hook in hooks if {"w_min", "w_max"} & {*arguments_of(hook)}
        )
        self._limits = {"w_min": self.bounds.low[()], "w_max": self.bounds.high[()]}
        if self.declared.since_spike is not None:
            self.last_spikes = LastSpikes(fan, self.plan.site.dt)
        self._lags = {name: fan.shortest + self.plan.lag(name) for name in signals.rings}

    def spike(self, volley: Volley, variables: Arrays, amplitudes: Callable[[Volley], Array]) -> Array:
        """Make the spike-triggered change to `variables`, and return the weights to send."""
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
                self._apply(hook, self._spike_arguments, variables, given, times)
                self.bounds.at_spike(variables["level"])
        return self.bounds.read_by_hooks(variables)

    def seen(self, volley: Volley) -> Arrays:
        """The postsynaptic quantities that a step reads, for each synapse."""
        rings, step = self.signals.rings, volley.step
        return {name: rings[name].seen(step - self._lags[name], volley, self._fan) for name in self.plan.stepwise}

    def seen_by_lanes(self, name: str, step: int, offsets: Array) -> Array:
        return self.signals.rings[name].take(step - self._lags[name], offsets)

    def step(self, variables: Arrays, given: Arrays, some_idle: bool = False) -> None:
        """Make one step's change to `variables`. `given` has the traces and the postsynaptic quantities.

        Unless `some_idle`, each of these synapses sees one of the rule's sparse signals, if it has such.
        """
        declared = self.declared
        if declared.on_step is not None:
            before = dict(variables)
            self._apply(declared.on_step, self._step_arguments, variables, given.__getitem__, None)
            if declared.when is not None and (some_idle or declared.terms):
                for name in variables:
                    variables[name] = np.where(given[declared.when] != 0, variables[name], before[name])
        for term in declared.terms:
            variables["level"] = variables["level"] + term.scale * given[term.trace] * given[term.signal]
        self.bounds.confine(variables["level"])

    def _apply(
        self, hook: Function, names: tuple[str, ...], variables: Arrays, given: Callable[[str], Array], times: Values
    ) -> None:
        arguments = []
        for name in names:
            if name == "w":
                arguments.append(self.bounds.read_by_hooks(variables))
            elif name in self._limits:
                bound = self._limits[name]
                arguments.append(bound if self._numbers_will_do else np.full(len(variables["level"]), bound))
            else:
                arguments.append(variables[name] if name in variables else given(name))
        for name, change in changes_of(hook(*arguments)).items():
            variable = "level" if name == "w" else name
            variables[variable] = variables[variable] + (change if times is None else times * change)
