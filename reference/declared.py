"""Any declared rule, step by step. This is what a `Declaration` means."""

import math

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.rules.declaration import (
    PSP,
    Carried,
    LowPass,
    Rectified,
    Sampled,
    SpikeTrace,
    Trace,
    arguments_of,
    changes_of,
)
from voltplast.model.rules.modulator import Modulator
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.poisson import Candidates
from voltplast.model.runtime.synapse_noise import call_number
from voltplast.model.schedule import Course, Schedule
from voltplast.reference.delay_line import DelayLine
from voltplast.reference.psp import Response
from voltplast.reference.synapses import Synapses


class DeclaredSynapses(Synapses):
    def begin(self, soma: Arrays) -> None:
        assert self.projection._plan is not None
        self.plan, self.declared = self.projection._plan, self.projection._plan.declared
        self.neurons, self.signals = range(self.projection.post._size), self.plan.stepwise
        initials = self.plan.initial_values(soma, self.neurons)
        self.lags = {name: self.plan.lag(name) for name in initials}
        self.lines = {name: DelayLine(each, self.lags[name] + self.longest_delay) for name, each in initials.items()}
        self.courses = {
            name: Course(each, self.dt) for name, each in self.declared.signals.items() if isinstance(each, Schedule)
        }
        self.values |= {name: self.zeros() + initial for name, initial in self.declared.state.items()}
        if self.declared.smoothing is not None:
            self.values["pending"] = self.zeros()

        if self.declared.since_spike is not None:
            self.traces[self.declared.since_spike] = self.zeros()
        self.inboxes = {name: Inbox(name, each, self.dt, self.neurons) for name, each in self.plan.modulators.items()}

        self.responses: dict[str, Response] = {}
        for name, trace in self.declared.traces.items():
            if isinstance(trace, PSP):
                tau_s = np.where(self.inhibitory, self.of_target(trace.tau_in), self.of_target(trace.tau_ex))
                self.responses[name] = Response(self.traces, name, self.of_target(trace.tau_m), tau_s, self.dt)
            else:
                self.traces[name] = self.zeros()
        self.plain = {name: each for name, each in self.declared.traces.items() if isinstance(each, Trace)}
        self.decays = {name: np.exp(-self.dt / self.of_target(trace.tau)) for name, trace in self.plain.items()}
        self.trace_lags = {name: self.plan.trace_lag(name) for name in self.plain}
        # A call is spared only where it cannot matter. A user's hook may count its calls, or draw in some of them.
        self.pure = {name for name, f in self.plan.functions.items() if f.is_pure and not f.surroundings.may_change}
        self.candidates = {
            name: Candidates(
                self.blueprint.blocks(self.projection.post.name, self.neurons, self.projection.receptor, name),
                quantity.max_rate,
                self.dt,
            )
            for name, quantity in self.declared.signals.items()
            if isinstance(quantity, Sampled)
        }

    def observe(self, k: int, soma: Arrays) -> None:
        for name, own_name in self.plan.from_neuron.items():
            self.lines[name].push(soma[own_name])
        for name in self.declared.signals:
            self.lines[name].push(self._next_value(name, k))

    def _next_value(self, name: str, k: int) -> Values:
        quantity, before = self.declared.signals[name], self.lines[name].now
        if isinstance(quantity, LowPass):
            return before + (1 - math.exp(-self.dt / quantity.tau)) * (self.lines[quantity.of].now - before)
        if isinstance(quantity, SpikeTrace):
            return before * math.exp(-self.dt / quantity.tau) + self.lines["spikes"].now
        if isinstance(quantity, Modulator):
            decay, arriving = math.exp(-self.dt / quantity.tau) if quantity.tau else 0.0, self.inboxes[name].take(k)
            return decay * before + (
                arriving / quantity.tau if quantity.variable == "spikes" else (1 - decay) * arriving
            )
        if isinstance(quantity, Schedule):
            return self.courses[name].at(k, self.neurons)
        reads = self.plan.inputs_of(name)
        value = quantity.function(*(self.lines[x].ago(0 if x == name else self.lags[x]) for x in reads))
        if isinstance(quantity, Sampled):
            return self.candidates[name].counts(k, value)
        return positive_part(value) if isinstance(quantity, Rectified) else value

    def learn(self, spikes: Array) -> None:
        declared = self.declared
        self._advance_traces(spikes)
        if self.projection.carries:
            spikes = self.zeros()
        if (since := declared.since_spike) is not None:  # in whole steps, so that no error adds up
            self.traces[since] = (np.rint(self.traces[since] / self.dt) + 1) * self.dt
        terms = [term for term in declared.terms if not self.lines[term.signal].is_zero()]
        change = sum(term.scale * self.trace(term.trace) * self._seen(term.signal) for term in terms)
        if declared.smoothing is not None:
            self.values["pending"] = self.values["pending"] * math.exp(-self.dt / declared.smoothing) + change
        if declared.when is None:
            self._apply("on_step", None)
        elif not (self.lines[declared.when].is_zero() and "on_step" in self.pure):
            self._apply("on_step", self._seen(declared.when) != 0)
        if terms:
            self.values["level"] = self.values["level"] + change
        self._clip(spikes)
        if self.plan.in_turns:
            self._take_in_turns(spikes)
        elif declared.on_spike is not None and (len(self.hit) or "on_spike" not in self.pure):
            self._apply("on_spike", spikes)
            self._clip(spikes)
        self._raise_traces(spikes)

    def _take_in_turns(self, spikes: Array) -> None:
        self._sent = self.zeros()
        for turn in range(int(spikes.max(initial=0))):
            crossing = spikes > turn
            self._apply("on_spike", crossing, turn)
            self._clip(crossing)
            if self.declared.sends is not None:
                self._sent += np.where(crossing, self._call("sends", turn), 0.0)
            if (since := self.declared.since_spike) is not None:
                self.traces[since] = np.where(crossing, 0.0, self.traces[since])

    def sent(self, spikes: Array) -> Array:
        return super().sent(spikes) if self.declared.sends is None else self.projection.gain * self._sent

    def weight(self) -> Array:
        level = self.values["level"]
        return self.clipped(level - self.values["pending"] if "pending" in self.values else level)

    def trace(self, name: str) -> Array:
        return self.responses[name].value() if name in self.responses else self.traces[name]

    def _call(self, hook: str, turn: int) -> Values:
        function = getattr(self.declared, hook)
        return function(*(self._argument(name, hook, turn) for name in arguments_of(function)))

    def _apply(self, hook: str, times: Array | None, turn: int = 0) -> None:
        """So many times in each synapse, or else once."""
        if getattr(self.declared, hook) is not None:
            for name, change in changes_of(self._call(hook, turn)).items():
                variable = "level" if name == "w" else name
                made = np.asarray(change) if times is None else np.where(times, times * change, 0.0)
                self.values[variable] = self.values[variable] + made

    def _clip(self, spikes: Array) -> None:
        if self.plan.bounds_wait:
            if len(self.hit):
                self.values["level"] = np.where(spikes, self.weight(), self.values["level"])
        elif not self.declared.clip_on_read:
            self.values["level"] = self.weight()

    def _argument(self, name: str, hook: str, turn: int) -> Array:
        if self.noise is not None and name in self.declared.noise:
            return self.noise.normal(name, self.noise.keys, self._step, call_number(hook, turn))
        if (name, hook) == ("w", "sends"):
            return self.sample("weight")  # which stands still while learning is off
        if name in self.declared.traces or name == self.declared.since_spike:
            return self.trace(name)
        if name == "w":
            return self.values["level"] if self.plan.bounds_wait else self.weight()
        if name in self.plan.synaptic:
            return {"w_min": self.w_min, "w_max": self.w_max, **self.values}[name]
        return self._seen(name)

    def _seen(self, name: str) -> Array:
        return self.seen(name, self.lags[name])

    def _advance_traces(self, carried: Array) -> None:
        for name, trace in self.declared.traces.items():
            if isinstance(trace, Trace):
                self.traces[name] = self.traces[name] * self.decays[name]
            elif isinstance(trace, Carried):
                kept = 0.0 if trace.tau is None else math.exp(-self.dt / trace.tau)
                self.traces[name] = kept * self.traces[name] + (1 - kept) * carried
            else:
                self.responses[name].decay()

    def _raise_traces(self, spikes: Array) -> None:
        for name, trace in self.plain.items():
            if lag := self.trace_lags[name]:
                self.traces[name] = self.traces[name] + trace.jump * self.crossed(lag)
            elif len(self.hit):
                self.traces[name] = self.traces[name] + trace.jump * spikes
        for response in self.responses.values():
            response.jump(spikes, self.hit)
