"""A bundle is the synapses of one sign in a projection. This is all that the engine knows of one."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays, ProjectionState, Tally
from voltplast.model.runtime.synapse_noise import SynapseNoise
from voltplast.optimized.delivery.batches import Batch
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.delivery.rings import InFlight
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.options import Options
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.parts.lanes import Lanes
from voltplast.optimized.signals import Signals

T = TypeVar("T")

_SOME_SYNAPSES, _SOME_SOURCES = 256, 2048


@dataclass
class Shared:
    """What the bundles of one rule and scheme on one receptor have in common.

    Attributes:
        delays: From the shortest of all their delays to the longest.
        parts: Whatever they keep on the neurons. Each has an `epoch`, and an `update` to call after every step.
        windows: Those of the backward path, which need no call after every step.
    """

    signals: Signals
    delays: range
    synapses: int
    batch: int
    parts: dict[Hashable, Any] = field(default_factory=dict)
    windows: dict[Hashable, Any] = field(default_factory=dict)


@dataclass
class Setting:
    """What a bundle starts from. A static one shares nothing."""

    fan: Fan
    step: int
    state: ProjectionState
    options: Options
    tally: Tally | None
    shared: Shared | None
    noise: SynapseNoise | None = None

    def part(self, key: Hashable, make: Callable[[Shared, int], T]) -> T:
        """A part on the neurons, which the first bundle that asks for it makes, from the step to start at."""
        assert self.shared is not None
        if key not in self.shared.parts:
            self.shared.parts[key] = make(self.shared, self.step)
        return self.shared.parts[key]

    def variables(self) -> Arrays:
        """What each synapse has learned so far, in new arrays."""
        assert self.shared is not None
        plan = self.shared.signals.plan
        initial = {"pending": 0.0, **plan.declared.state, **self.state.learned}
        return {name: np.full(self.fan.size, initial[name], dtype=float) for name in plan.variables}


class Bundle:
    """Whatever only reads must leave no trace in the state. It may return views, which must not be changed.

    Attributes:
        each_step: Whether it is called in each step: `begin_step`, that step's volleys, then `end_step`.
            Otherwise a volley may hold the spikes of several steps.
        period: `attend` must be called at every multiple of this many steps, if it is not None.
        crossings: The spikes that it notes itself, if it does. It then gets them by `receive`, and never in volleys.
        held: Weights to send in place of the rule's, while learning is switched off.
        sends_weights: False if the rule has `sends`, which then reads the held weights.
        watch: What keeps its sums small beside a `scale`, which `set_scale` changes, if they need that.
        values: What each synapse has learned, as of some step that the path knows. Not every path keeps these.
        stored: The attributes that a run needs in order to go on to the last bit.
    """

    each_step = False
    period: int | None = None
    stored: tuple[str, ...] = ()
    crossings: Crossings | None = None
    watch: Any = None
    values: dict[Any, Array]
    hooks: Hooks  # this and the next, unless it is static
    shared: Shared

    def __init__(self, setting: Setting) -> None:
        self.fan, self.tally, self.in_flight = setting.fan, setting.tally, InFlight(setting.fan)
        self.lanes = Lanes(setting.fan)
        self.held: Array | None = None
        self.sends_weights = setting.shared is None or setting.shared.signals.plan.declared.sends is None
        if setting.shared is not None:
            self.shared, self.hooks = setting.shared, Hooks(setting.fan, setting.shared.signals, setting.noise)
            if (since := self.hooks.declared.since_spike) is not None:
                self.hooks.clocks.restore(setting.step, setting.state.traces.get(since))

    def hold(self, weights: Array | None) -> None:
        self.held = weights
        if not self.sends_weights:
            self.hooks.held = weights

    def cross(self, volley: Volley) -> Array:
        """Let spikes cross these synapses, and return the weights that they send."""
        raise NotImplementedError

    def receive(self, spikes: Batch) -> None:
        """Let these sources' spikes cross, and send their weights on."""
        raise NotImplementedError

    def present(self, volley: Volley) -> Arrays:
        """What the synapses have learned by the volley's step, before any spike of that step."""
        return self.standing(volley)

    def standing(self, volley: Volley) -> Arrays:
        return {name: values[volley.synapses] for name, values in self.values.items()}

    def store(self, volley: Volley, variables: Mapping[Any, Array]) -> None:
        for name, values in self.values.items():
            values[volley.synapses] = variables[name]

    def weights(self, volley: Volley) -> Array:
        return self.hooks.bounds.weight_of(self.present(volley))

    def variable(self, volley: Volley, name: str) -> Array:
        return self.present(volley)[name]

    def scale(self, step: int) -> float:
        """The largest weight, over how many jumps the largest trace stands for. Sums must stay small beside that.

        Both come from a sample. Too small a weight costs time, and never precision.
        """
        (some, firsts), jump = self._samples, np.abs(self.hooks.traces.modes.jump).max(axis=1, keepdims=True)
        some.step = firsts.step = step
        jumps = np.abs(self.amplitudes_now(firsts)) / np.where(jump, jump, np.inf)
        return self.hooks.bounds.scale_of(self.weights(some)) / max(jumps.max(), 1.0)

    @functools.cached_property
    def _samples(self) -> list[Volley]:
        """Some synapses, and the first synapses of some sources."""
        fan = self.fan
        spread = np.arange(0, fan.size, fan.size // _SOME_SYNAPSES + 1)
        firsts = fan.starts[: -1 : len(fan.degrees) // _SOME_SOURCES + 1]
        return [next(fan.picked(0, each)) for each in (spread, firsts)]

    def measure(self, step: int) -> None:
        """Sums that several bundles share go by the smallest of their scales. The engine lifts it now and then."""
        if self.watch is not None:
            self.watch.set_scale(min(self.watch.scale, self.scale(step)))

    def amplitudes_now(self, volley: Volley) -> Array:
        """The modes of the traces at the volley's step, with a column for each of their holders."""
        raise NotImplementedError

    def room_for(self, variable: str) -> Array:
        """Where a sweep may put what it has read, piece by piece. It may be the bundle's own: `assign` must follow."""
        return np.empty(self.fan.size)

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        for name, values in learned.items():
            self.values[name][:] = values

    def begin_step(self, step: int) -> None: ...

    def end_step(self, step: int) -> None: ...

    def attend(self, began: int, step: int) -> None:
        """The engine has gone from `began` to `step`, and pauses."""

    def count_steps(self, began: int, step: int) -> None:
        """For a path whose targets each update one entry in every step."""
        if self.tally is not None:
            self.tally.computations += (entries := (step - began) * int(np.count_nonzero(self.fan.indegrees)))
            self.tally.manipulations += entries
            self.tally.longest_history = len(self.history(step, 0)[0])

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        """The step, delay and value of each entry that is kept for this neuron."""
        return np.empty(0, int), np.empty(0, int), np.empty(0)

    def other_arrays(self) -> list[Array]:
        """Large ones that are not `stored`, for the count of bytes."""
        return self.lanes.arrays()
