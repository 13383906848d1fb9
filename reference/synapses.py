"""Static synapses, and the bookkeeping that every rule inherits from them."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.grid import nearest_steps
from voltplast.model.handles import Projection
from voltplast.model.normalise import NEGLIGIBLE
from voltplast.model.runtime.contract import ALL, Arrays, ProjectionState, Tally
from voltplast.model.runtime.events import counts_from_spikes
from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.synapse_noise import noise_of
from voltplast.model.runtime.wiring import Wiring
from voltplast.reference.delay_line import DelayLine

_NOBODY = np.empty(0, np.intp)


class Synapses:
    """Each array has one entry for each synapse. A rule fills in `begin`, `observe` and `learn`."""

    scheme = path = "time-driven"
    sends = True  # those of an audit only learn

    def __init__(self, blueprint: Blueprint, projection: Projection, wiring: Wiring, soma: Arrays, count: bool) -> None:
        self.blueprint, self.projection, self.dt = blueprint, projection, blueprint.dt
        self.pre, self.post = wiring.pre().astype(np.intp), wiring.post.astype(np.intp)
        self.delay, self.longest_delay = np.full(self.pre.shape, wiring.delay, np.intp), wiring.longest_delay
        self.axonal_delay, self._one_delay = wiring.axonal_delay(), len(wiring.delays) == 1
        lag = max(projection._plan.trace_lags, default=0) if projection._plan else 0
        if self.axonal_delay is None and lag:
            self.axonal_delay = np.zeros_like(self.pre)
        if self.axonal_delay is not None:
            self._fired = DelayLine(np.zeros(projection.pre._size), int(self.axonal_delay.max(initial=0)) + lag)
        self.inhibitory = np.broadcast_to(wiring.inhibitory, self.pre.shape)
        excitatory, inhibitory = projection._bounds(False), projection._bounds(True)
        self.w_min = np.where(self.inhibitory, inhibitory.low, excitatory.low)
        self.w_max = np.where(self.inhibitory, inhibitory.high, excitatory.high)

        self.values: Arrays = {"level": np.zeros(len(self.pre))}
        self.traces: Arrays = {}
        self.lines: dict[str, DelayLine] = {}
        self.signals: tuple[str, ...] = ()  # the lines that synapses integrate
        self.inboxes: dict[str, Inbox] = {}  # the spikes on their way to each modulator
        self.noise = noise_of(blueprint, projection, wiring)
        self.hit = _NOBODY  # the synapses that a spike reaches in this step
        self._silence = np.broadcast_to(0.0, self.pre.shape)
        self.begin(soma)

        self.tally = Tally() if count else None
        self._targets = len(np.unique(self.post)) if count else 0
        self._in_flight = np.zeros((2, self.longest_delay, len(wiring.share)))
        self._held: Array | None = None
        self._step, self._totals = 0, wiring.totals

    def begin(self, soma: Arrays) -> None:
        """Set up the traces and delay lines, given the neurons' initial variables."""

    def observe(self, k: int, soma: Arrays) -> None:
        """Update the postsynaptic filters and signals."""

    def learn(self, spikes: Array) -> None:
        """Update each weight, given the spike count of its source in this step. Then raise the traces."""

    def weight(self) -> Array:
        return self.values["level"]

    def clipped(self, w: Array) -> Array:
        return np.minimum(np.maximum(w, self.w_min), self.w_max)

    def sent(self, spikes: Array) -> Array:
        """What this step's spikes send, all together."""
        return np.multiply(spikes, self.projection.gain * self.sample("weight"))

    def trace(self, name: str) -> Array:
        return self.traces[name]

    def zeros(self) -> Array:
        return np.zeros(len(self.pre))

    def of_target(self, parameter: Values) -> Array:
        """A neuron's parameter, for each synapse onto it."""
        return np.full(len(self.post), parameter[self.post] if np.ndim(parameter) else parameter)

    def seen(self, name: str, lag: int = 0, which: Array | slice = slice(None)) -> Array:
        """A postsynaptic quantity as the synapses see it: one delay ago, and `lag` steps more."""
        if self._one_delay:
            return self.lines[name].ago(self.longest_delay + lag)[self.post[which]]
        return self.lines[name].ago(self.delay[which] + lag, self.post[which])

    def arrivals(self, k: int) -> Array:
        """The excitatory and inhibitory weights that reach each neuron at t[k]."""
        arrived = self._in_flight[:, k % self.longest_delay].copy()
        self._in_flight[:, k % self.longest_delay] = 0
        return arrived

    def incoming(self, source_spikes: Array) -> Array:
        """How many spikes reach each synapse in this step: those that its source fired one axonal delay ago."""
        if self.axonal_delay is None:
            return source_spikes[self.pre] if np.count_nonzero(source_spikes) else self._silence
        self._fired.push(source_spikes)
        return self.crossed(0)

    def crossed(self, ago: int) -> Array:
        """How many spikes reached each synapse so many steps ago."""
        assert self.axonal_delay is not None
        return self._fired.ago(self.axonal_delay + ago, self.pre)

    def step(self, k: int, soma: Arrays, source_spikes: Array) -> None:
        """On a projection that carries a variable, its values stand in place of the spike counts."""
        self._step, spikes = k, self.incoming(source_spikes)
        self.hit = hit = _NOBODY if spikes is self._silence else (spikes != 0).nonzero()[0]
        self.observe(k, soma)
        self.learn(spikes)
        if self.sends and len(hit):
            where = self.inhibitory[hit].astype(int), (k + self.delay[hit]) % self.longest_delay, self.post[hit]
            np.add.at(self._in_flight, where, self.sent(spikes)[hit])
        if self._totals is not None and self._held is None:
            self._normalise(k, self._totals)
        if self.tally is not None:
            self.tally.synapse_calls += len(spikes)
            if self.signals:
                self.tally.computations += len(spikes)
                self.tally.manipulations += self._targets
                self.tally.longest_history = len(self.history(0)["step"])

    def _normalise(self, k: int, totals: Array) -> None:
        normalise = self.projection.normalise
        assert normalise is not None
        if k % nearest_steps(normalise.every, self.dt):
            return
        w, group = self.weight(), (self.inhibitory.astype(int), self.post)
        sums, counts = np.zeros_like(totals), np.zeros_like(totals)
        np.add.at(sums, group, w)
        np.add.at(counts, group, 1)
        if normalise.how == "subtract":
            w = w + (totals - sums)[group] / counts[group]
        else:
            w = w * np.where(abs(sums) > NEGLIGIBLE * abs(totals), totals / sums, 1.0)[group]
        self.values["level"] = self.clipped(w) + self.values.get("pending", 0.0)

    def sample(self, variable: str, at: Array | slice = ALL) -> Array:
        if variable == "weight":
            return (self.weight() if self._held is None else self._held)[at].copy()
        if self.projection._plan is not None and variable in self.projection._plan.declared.signals:
            return self.lines[variable].now[self.post[at]]
        return (self.values[variable] if variable in self.values else self.trace(variable))[at].copy()

    def learned(self, at: Array | slice = ALL) -> Arrays:
        return {name: values[at].copy() for name, values in self.values.items()}

    def trace_parts(self, at: Array | slice = ALL) -> Arrays:
        return {name: values[at].copy() for name, values in self.traces.items()}

    def assign(self, learned: Mapping[str, Array]) -> None:
        self.values |= {name: np.array(values) for name, values in learned.items()}

    def hold(self, weights: Array | None) -> None:
        self._held = weights

    def state(self, at: Array | slice = ALL) -> ProjectionState:
        recent = {name: line.table() for name, line in self.lines.items()}
        for inbox in self.inboxes.values():
            recent |= inbox.table(self._step, self.projection.post._size)
        in_flight = np.roll(self._in_flight, -self._step - 1, 1)
        state = ProjectionState(self.learned(at), self.trace_parts(at), recent, in_flight)
        if self.axonal_delay is not None:
            fired = self._fired.table()[::-1]
            ages, neurons = fired.nonzero()
            state.on_axons = np.array([self._step - ages, neurons, fired[ages, neurons]], np.int64)
        return state

    def restore(self, k: int, state: ProjectionState) -> None:
        self._step = k
        self.assign(state.learned)
        self.traces |= {name: np.array(values) for name, values in state.traces.items()}
        for name, line in self.lines.items():
            for row in state.recent.get(name, ()):
                line.push(row)
        for inbox in self.inboxes.values():
            inbox.restore(k, state.recent)
        if state.in_flight is not None:
            self._in_flight = np.roll(state.in_flight, k + 1, axis=1)
        if state.on_axons is not None:
            steps, neurons, counts = state.on_axons
            for step in range(steps.min(initial=k), k + 1):
                self._fired.push(
                    counts_from_spikes((neurons[steps == step], counts[steps == step]), len(self._fired.now))
                )

    def history(self, neuron: int) -> Arrays:
        """The part of the signal that has not yet reached every synapse."""
        ages = np.arange(self.longest_delay if self.signals else 0)[::-1]
        values = self.lines[self.signals[0]].ago(ages)[:, neuron] if self.signals else np.empty(0)
        return {"step": self._step - ages, "delay": np.zeros_like(ages), "value": values}

    def bytes_held(self) -> int:
        arrays = [self.pre, self.post, self.delay, self.w_min, self.w_max, self._in_flight, *self.values.values()]
        return sum(array.nbytes for array in [*arrays, *self.traces.values(), *self.state().recent.values()])
