"""What a declared rule does alike in every scheme: its bounds, and the changes that its hooks return."""

from collections.abc import Callable
from functools import partial

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.synapse_noise import SynapseNoise, call_number
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.clocks import Clocks
from voltplast.optimized.parts.traces import Traces
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.programs import Program
from voltplast.optimized.tracing.tracer import graph_or_none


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

    def scale_of(self, weights: Array) -> float:
        """What errors are measured against: the largest weight, or while all are 0 a small share of their range."""
        return float(np.abs(weights).max() or 1e-3 * min(float(self.high - self.low), 1.0) or 1.0)

    def read_by_hooks(self, variables: Arrays) -> Array:
        level = variables["level"]
        if not self._on_read:
            return level
        return self._clip(level - variables["pending"] if "pending" in variables else level.copy())

    def weight_of(self, variables: Arrays) -> Array:
        return self._clip(variables["level"].copy()) if self.wait else self.read_by_hooks(variables)


class Hook:
    """A hook as a program, or as it is if it cannot be traced."""

    def __init__(self, function: Function, plan: Plan, bounds: Bounds) -> None:
        self._function, self._bounds, self._state = function, bounds, plan.declared.state
        self._limits = {"w_min": bounds.low.item(), "w_max": bounds.high.item()}
        self.graph = graph = graph_or_none(function, [*self._limits.values()])
        self.program = None if graph is None else Program(list(graph.values()), full=["w", *self._state])
        self._changed = [_variable(name) for name in graph or ()]
        self.reads = arguments_of(function) if self.program is None else self.program.reads

    def changes(self, variables: Arrays, given: Callable[[str], Array]) -> list[tuple[str, Values]]:
        """In new arrays. `given` has all but the `variables`, for each synapse or once for all."""
        arguments = [self._argument(name, variables, given) for name in self.reads]
        if self.program is not None:
            return list(zip(self._changed, self.program.run(*arguments), strict=True))
        result = self._function(*(np.full(len(variables["level"]), each, float) for each in arguments))
        return [(_variable(name), change) for name, change in changes_of(result).items()]

    def _argument(self, name: str, variables: Arrays, given: Callable[[str], Array]) -> Values:
        if name == "w":
            return self._bounds.read_by_hooks(variables)
        if name in self._state:
            return variables[name]
        return self._limits[name] if name in self._limits else given(name)


def _variable(name: str) -> str:
    return "level" if name == "w" else name


class Hooks:
    """Attributes:
    clocked: Those of the clocks that a step reads.
    held: The weights that `sends` reads while learning is off.
    """

    def __init__(self, fan: Fan, signals: Signals, noise: SynapseNoise | None) -> None:
        self._fan, self.signals, self.plan, self.declared = fan, signals, signals.plan, signals.plan.declared
        self.bounds, self.traces = Bounds(self.plan, fan.inhibitory), Traces(self.plan, fan)
        self.on_spike, self.on_step, self.sends = (
            Hook(hook, self.plan, self.bounds) if hook else None
            for hook in (self.declared.on_spike, self.declared.on_step, self.declared.sends)
        )
        self.clocks = Clocks(self.plan, fan, noise)
        self.clocked = [name for name in self.plan.clocked if name in arguments_of(self.declared.on_step)]
        self.held: Array | None = None
        self._lags = {name: fan.shortest + self.plan.lag(name) for name in signals.rings}

    def spike(self, volley: Volley, variables: Arrays, amplitudes: Callable[[Volley], Array]) -> Array:
        """Make the spike-triggered change to `variables`, and return what a spike sends."""
        if volley.lag:
            return variables["level"]
        if self.bounds.wait:
            self.bounds.at_spike(variables["level"])
        if self.plan.in_turns:
            return self._spike_in_turns(volley, variables, amplitudes)
        if self.on_spike is not None:
            self._change(variables, partial(self._given, volley, amplitudes, 0), volley.spread(volley.counts))
        return self.bounds.read_by_hooks(variables)

    def _spike_in_turns(self, volley: Volley, variables: Arrays, amplitudes: Callable[[Volley], Array]) -> Array:
        """A source that fired several times sends the mean that many times."""
        counts, sent = volley.spread(volley.counts), np.zeros(len(volley.offsets) if self.sends else 0)
        for turn in range(1 if counts is None else int(np.max(counts))):
            crossing = counts > turn if turn else None
            if self.on_spike is not None:
                given = partial(self._given, volley, amplitudes, call_number("on_spike", turn))
                self._change(variables, given, crossing)
            if self.sends is not None:
                given = partial(self._given, volley, amplitudes, call_number("sends", turn))
                held = None if self.held is None else {"level": self.held[volley.synapses], "pending": np.zeros(1)}
                [(_, amount)] = self.sends.changes(variables if held is None else variables | held, given)
                sent += amount if crossing is None else np.where(crossing, amount, 0.0)
            self.clocks.note_spikes(volley)
        if self.sends is None:
            return self.bounds.read_by_hooks(variables)
        return sent if counts is None else sent / counts

    def _change(self, variables: Arrays, given: Callable[[str], Array], times: Values) -> None:
        assert self.on_spike is not None
        for name, change in self.on_spike.changes(variables, given):
            variables[name] = variables[name] + (change if times is None else np.where(times, times * change, 0.0))
        self.bounds.at_spike(variables["level"])

    def _given(self, volley: Volley, amplitudes: Callable[[Volley], Array], call: int, name: str) -> Array:
        if name in self.declared.traces:
            return self.traces.value(name, volley, amplitudes(volley))
        if name in self.plan.clocked:
            return self.clocks.now(name, volley, call)
        return self.signals.rings[name].seen(volley.step - self._lags[name], volley, self._fan)

    def seen(self, volley: Volley) -> Arrays:
        """The postsynaptic quantities that a step reads, for each synapse."""
        rings, step = self.signals.rings, volley.step
        return {name: rings[name].seen(step - self._lags[name], volley, self._fan) for name in self.plan.stepwise}

    def step(self, variables: Arrays, traces: Arrays, seen: Arrays, some_idle: bool = False) -> None:
        """Make one step's change to `variables`, in place. The traces, with the clocks, and the postsynaptic quantities
        that are `seen` are for each synapse, or once for all. The two may share a name.

        Unless `some_idle`, each of these synapses sees one of the rule's sparse signals, if it has such.
        """
        declared, level = self.declared, variables["level"]
        for name, change in self.on_step.changes(variables, (seen | traces).__getitem__) if self.on_step else ():
            if declared.when is not None and (some_idle or declared.terms):
                change = np.where(seen[declared.when] != 0, change, 0.0)
            variables[name] += change
        for term in declared.terms:
            level += term.scale * traces[term.trace] * seen[term.signal]
        self.bounds.confine(level)
