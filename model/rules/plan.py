"""What follows from a declaration on the neuron that it sits on. `refusals.py` turns a bad one away."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.checks.values import Limits, check_instance
from voltplast.model.grid import nearest_steps
from voltplast.model.parameters import frozen
from voltplast.model.rules.declaration import (
    Carried,
    Declaration,
    Function,
    LowPass,
    Rectified,
    Sampled,
    Signal,
    SpikeTrace,
    Trace,
    arguments_of,
    guarded,
)
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.refusals import WEIGHT_NAMES, check_kinds, check_result, check_what_crosses
from voltplast.model.rules.rule import Rule, Site, bounds_of
from voltplast.model.rules.summing import summing
from voltplast.model.schedule import Course, Schedule
from voltplast.model.surroundings import outline

_AT_SPIKES: tuple[str, ...] = ("on_spike", "sends")


class Plan:
    """What the engines need to know of a rule at a site.

    Attributes:
        given, rule: The user's own rule, and a frozen copy that the declaration was made from.
        label: The rule's name in messages.
        functions: Those of the declaration, by the name of the hook or signal.
        at_spikes: The hooks among them that a presynaptic spike calls.
        bounds_wait: Whether the level is clipped only at presynaptic spikes.
        synaptic: The names that belong to the synapse, and hide postsynaptic ones in the hooks.
        clocked: Those of them that follow from the step alone: the noise, and the time since the last spike.
        in_turns: Whether the spikes of one step act one after another, and not as a multiple of one.
        stepwise: The postsynaptic quantities that synapses read in every step.
        watched: Those and the ones read at spikes: what must be remembered for a delay.
        carried: The time constant of each `Carried` trace.
        from_neuron: For each variable read from the neuron, the neuron's own name for it.
    """

    def __init__(self, rule: Rule, site: Site, declared: Declaration | None = None) -> None:
        """`declared` is one that is derived from the rule's own, to use in its place."""
        self.given, self.site, self.label = rule, site, type(rule).__name__
        self.rule = rule = frozen(rule) if declared is None else rule
        self.declared = check_instance(
            f"{self.label}.declare's result", declared or rule.declare(site), Declaration, "a Declaration"
        )
        check_kinds(self.label, self.declared, rule)
        self.declared, self.functions = guarded(self.label, self.declared)
        self._as_declared = self.declared
        if site.optimiser is not None and declared is None:
            summed = summing(self.label, self.declared, site.optimiser, site.dt)
            self.declared, self.functions = guarded(self.label, summed)
        self.at_spikes = {name: self.functions[name] for name in _AT_SPIKES if getattr(self.declared, name)}
        declared = self.declared
        self.carried = {name: each.tau for name, each in declared.traces.items() if isinstance(each, Carried)}
        check_what_crosses(self)
        self.bounds_wait = rule.bounds_apply == "at-spikes"
        self.clocked = (*declared.noise, *filter(None, [declared.since_spike]))
        self.synaptic = (*WEIGHT_NAMES, *declared.traces, *declared.state, *self.clocked)
        spikes_draw = any(name in declared.noise for name in arguments_of(declared.on_spike))
        self.in_turns = spikes_draw or declared.since_spike is not None or declared.sends is not None
        self.modulators = {name: each for name, each in declared.signals.items() if isinstance(each, Modulator)}
        stepwise = [*(term.signal for term in declared.terms), *self._postsynaptic(declared.on_step)]
        self.stepwise = tuple(dict.fromkeys([declared.when, *stepwise] if declared.when else stepwise))
        at_spikes = [name for hook in self.at_spikes.values() for name in self._postsynaptic(hook)]
        self.watched = tuple(dict.fromkeys([*self.stepwise, *at_spikes]))
        read = [*(name for signal in declared.signals for name in self.inputs_of(signal)), *self.watched]
        aliases = site.neuron._aliases(site.receptor)
        self.from_neuron = {name: aliases.get(name, name) for name in read if name not in declared.signals}

    def __getstate__(self) -> tuple[Rule, Site]:
        """A declaration holds closures, so a pickle declares anew."""
        return self.rule, self.site

    def __setstate__(self, state: tuple[Rule, Site] | dict[str, Any]) -> None:
        """The first release pickled all attributes, as a dict."""
        rule, site = (state["rule"], state["site"]) if isinstance(state, dict) else state
        Plan.__init__(self, rule, site)
        self.require_repeatable("Unpickling")

    def __deepcopy__(self, memo: object) -> "Plan":
        return self

    def look(self) -> tuple[int, ...]:
        """What changes when something does that its functions read besides their arguments."""
        return tuple(function.look() for function in self.functions.values())

    def declares_alike(self) -> bool:
        """Whether `declare` would give now what it gave."""
        return outline(self.rule.declare(self.site)) == outline(self._as_declared)

    def require_repeatable(self, who: str) -> None:
        if outline(self.rule.declare(self.site)) != outline(self.rule.declare(self.site)):
            raise ValueError(
                f"{who} must call {self.label}.declare again, and two calls of it differ. If it draws random "
                "numbers, draw them outside, and pass them as a parameter."
            )

    def _postsynaptic(self, function: Function | None) -> list[str]:
        return [name for name in arguments_of(function) if name not in self.synaptic]

    def inputs_of(self, signal: str) -> tuple[str, ...]:
        quantity = self.declared.signals[signal]
        if isinstance(quantity, LowPass):
            return (quantity.of,)
        if isinstance(quantity, SpikeTrace):
            return ("spikes",)
        return () if isinstance(quantity, Schedule | Modulator) else arguments_of(quantity.function)

    def remembers(self, signal: str) -> bool:
        """Whether it is a function of its own last value."""
        return isinstance(self.declared.signals[signal], Signal | Rectified) and signal in self.inputs_of(signal)

    def bounds(self, inhibitory: bool) -> Limits:
        return bounds_of(self.rule, inhibitory, self.site.signed)

    def lag(self, name: str) -> int:
        """How many steps late functions read this quantity."""
        quantity = self.declared.signals.get(name)
        return int(nearest_steps(quantity.delay, self.site.dt)) if isinstance(quantity, LowPass | Signal) else 0

    def trace_lag(self, name: str) -> int:
        """How many steps after a spike this trace jumps."""
        trace = self.declared.traces[name]
        return int(nearest_steps(trace.delay, self.site.dt)) if isinstance(trace, Trace) else 0

    @property
    def trace_lags(self) -> tuple[int, ...]:
        """Those that are not 0, ascending."""
        return tuple(sorted(set(map(self.trace_lag, self.declared.traces)) - {0}))

    @property
    def variables(self) -> list[str]:
        """What each synapse has learned, under the names of `ProjectionState.learned`."""
        return ["level", *(["pending"] if self.declared.smoothing else []), *self.declared.state]

    @property
    def recordable(self) -> tuple[str, ...]:
        signals = self.declared.signals
        filters = [name for name in signals if isinstance(signals[name], LowPass | SpikeTrace) or self.remembers(name)]
        return (*self.declared.traces, *filters, *self.modulators, *self.declared.state)

    @property
    def triggers(self) -> tuple[str, ...] | None:
        """Quantities that are mostly zero, and without which nothing happens in a step. None if there are none such."""
        declared = self.declared
        if declared.on_step is not None and declared.when is None:
            return None
        for term in declared.terms:
            signal = declared.signals.get(term.signal)
            if not (
                term.signal == "spikes" or isinstance(signal, Rectified | Sampled) or getattr(signal, "sparse", False)
            ):
                return None
        return tuple(dict.fromkeys([*(term.signal for term in declared.terms), *filter(None, [declared.when])]))

    @property
    def direction(self) -> int | None:
        """+1 if the terms never lower the weight, -1 if they never raise it, None if they may do both."""
        terms = [term for term in self.declared.terms if term.scale != 0]
        if not all(isinstance(self.declared.signals.get(term.signal), Rectified) for term in terms):
            return None
        signs = {1 if term.scale > 0 else -1 for term in terms} or {1}
        return signs.pop() if len(signs) == 1 else None

    @property
    def obstacle(self) -> str | None:
        """Why the rule does not factorise, if it does not."""
        if self.declared.state:
            return f"it keeps a state for each synapse ({', '.join(self.declared.state)})"
        if self.declared.on_step is not None:
            if "w" in arguments_of(self.declared.on_step):
                return "its change between spikes depends on the weight"
            return "its on_step is not declared as terms, each a presynaptic trace times a postsynaptic signal"
        if self.direction is None and not (self.declared.clip_on_read or self.bounds_wait):
            return "its weight can move both ways between spikes, so its bounds cannot be applied late"
        return None

    @property
    def shortest_tau(self) -> float:
        """Among the traces and the smoothing, in ms."""
        taus = [np.inf if self.declared.smoothing is None else self.declared.smoothing]
        return float(min(np.min(tau) for tau in [*taus, *self.trace_taus()]))

    def trace_taus(self) -> list[Values]:
        return [
            tau
            for trace in self.declared.traces.values()
            if not isinstance(trace, Carried)
            for tau in ([trace.tau] if isinstance(trace, Trace) else [trace.tau_m, trace.tau_ex, trace.tau_in])
        ]

    def initial_values(self, variables: Mapping[str, Array], share: range, step: int = 0) -> dict[str, Array]:
        """Every postsynaptic quantity up to time 0, or at `step` before a reset. Those acting in every step are 0."""
        values = {name: variables[own_name] for name, own_name in self.from_neuron.items()}
        for name, quantity in self.declared.signals.items():
            value: Values = 0.0
            if isinstance(quantity, LowPass):
                value = values[quantity.of] if quantity.start is None else quantity.start
            elif isinstance(quantity, Schedule):
                value = Course(quantity, self.site.dt).at(step, share)
            elif not isinstance(quantity, SpikeTrace | Modulator):
                values[name] = np.zeros(len(share))
                with np.errstate(all="ignore"):
                    result = quantity.function(*map(values.get, self.inputs_of(name)))
                check_result(f"{self.label}: the signal {name!r}", result, len(share), "neuron")
                if name not in self.stepwise and not isinstance(quantity, Sampled) and not self.remembers(name):
                    value = positive_part(result) if isinstance(quantity, Rectified) else result
            values[name] = np.full(len(share), value, dtype=float)
        return values

    def state_for(self, weights: Array, inhibitory: Values) -> dict[str, Array]:
        """The part of the state that follows from weights that are given or set."""
        if (function := self.declared.from_weight) is None:
            return {}
        label, plus, minus = f"{self.label}: from_weight", self.bounds(False), self.bounds(True)
        low, high = np.where(inhibitory, minus.low, plus.low), np.where(inhibitory, minus.high, plus.high)
        given = {name: np.full(len(weights), x) for name, x in zip(WEIGHT_NAMES, (weights, low, high), strict=True)}
        result = check_instance(f"{label}'s result", function(*map(given.get, arguments_of(function))), dict, "a dict")
        for values in result.values():
            check_result(label, values, len(weights), "synapse")
        return {name: np.full(len(weights), values, dtype=float) for name, values in result.items()}
