"""The backward path. While the weights stand still, a spike costs its synapses nothing but its transmission.

A step takes a synapse's variables y to M(k)·y, and a spike adds c(k). So after a *window* of K steps one of them is

    y_o(K) = λ(0)·y(0) + Σ over the spikes of λ(k)·c(k)        λ(k - 1) = λ(k)·M(k)

The bundle only notes the spikes, and its targets' signals. When the window is full, or a variable is read, each target
goes through its signals backwards for λ (`adjoint.py`), and each synapse adds up what its source's spikes meet there.
"""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property, partial

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.batches import Batch, by_step
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.forms.steps import ONE
from voltplast.optimized.parts.bundle import Bundle, Setting
from voltplast.optimized.paths.backward.adjoint import Effect, effects
from voltplast.optimized.paths.backward.cells import Cells
from voltplast.optimized.paths.backward.window import PERIOD, Window, linear_rule

Variables = dict[Hashable, Array]

# Each delay takes a pass of its own. Beyond so many, propagators are quicker.
MOST_DELAYS = 8


class BackwardBundle(Bundle):
    """`values` are each synapse's variables, and the modes of its traces, at the start of the window."""

    period = PERIOD
    stored = ("at_start", "window", "spikes")
    crossings: Crossings

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        fan, plan, modes = self.fan, self.hooks.plan, self.hooks.traces.modes
        self._rule = linear_rule(plan, fan.inhibitory)
        if (key := (fan.shortest, fan.longest, self._rule.reads)) not in (windows := self.shared.windows):
            windows[key] = Window(fan, self.hooks.signals, self._rule.reads, setting.step)
        self.window: Window = windows[key]
        self.window.users.add(self)
        self.crossings = Crossings(fan, plan.trace_lags, setting.step, setting.state.on_axons)
        parts = setting.state.traces
        amplitudes = modes.from_parts(parts, fan.targets) if parts else np.zeros((len(modes), fan.size))
        self.values = dict([*setting.variables().items(), *enumerate(amplitudes)])
        self._by_delay = [
            each for more in range(fan.longest - fan.shortest + 1) if len((each := Cells(fan, more)).targets)
        ]
        self._now: Variables = {}

    @cached_property
    def _matrix(self) -> Array | None:
        """What each source sends to all targets, if the fan is dense enough for that."""
        if self.fan.mixed or not (cells := self._by_delay[0]).dense:
            return None
        return cells.matrix(self.values["level"] * self.in_flight.gain)

    def receive(self, spikes: Batch) -> None:
        fired, step, counts = spikes
        if type(step) is not int:
            for step, (fired, counts) in by_step(spikes).items():
                self.receive((fired, step, counts))
            return
        self.crossings.note(step, fired, counts)
        if self._matrix is not None:
            self.in_flight.put_rows(step, self._matrix, fired, counts)
            return
        for volley in self.fan.volleys(fired, step, counts):
            self.in_flight.add(volley, self.weights(volley))

    def attend(self, began: int, step: int) -> None:
        self.window.fetch(step)
        for each in self.window.users:  # the first to come may end the window for all
            each._now = {}
        if self.window.is_full:
            self._end_window()

    def _end_window(self) -> None:
        for each in self.window.users:
            each.values |= each._present(each._rule.moving)
            each.crossings.forget(self.window.last)
            each._now = {}
        self.window.begin_anew()

    def _present(self, names: Collection[Hashable]) -> Variables:
        """These variables of all synapses, after the last step."""
        missing = tuple(name for name in self._rule.moving if name in names and name not in self._now)
        if missing and self.window.last > self.window.first:
            spikes = self.crossings.table()
            self._now |= {name: np.empty(self.fan.size) for name in missing}
            for cells in self._by_delay:
                own = {name: values[cells.synapses] for name, values in self.values.items()}
                for start, on in self._effects(missing, cells):
                    own |= {name: self._after(effect, start, cells, own, spikes) for name, effect in on.items()}
                for name in missing:
                    self._now[name][cells.synapses] = own[name]
        return {name: self._now.get(name, self.values[name]) for name in names}

    def _effects(self, outputs: tuple[Hashable, ...], cells: Cells) -> list[tuple[int, dict[Hashable, Effect]]]:
        """λ(0) and λ(k)·c(k), for each stretch of the window. Bundles that share it ask the same."""
        answers, question = self.window.answers, (cells.more_delay, self.fan.inhibitory, outputs)
        if question not in answers:
            answers.clear()
            seen = self.window.seen_with(cells.more_delay)
            answers[question] = effects(outputs, self._rule.moving, partial(self._rule.during, seen), seen.shape[1:])
        return answers[question]

    def _after(self, effect: Effect, start: int, cells: Cells, before: Variables, spikes: Array) -> Array:
        """λ(0)·y(0) + Σ λ(k)·c(k). `spikes` has the rows step, source and count."""
        total = np.zeros(len(cells.targets))
        for name, share in effect.of_start.items():
            if name == ONE or before[name].any():
                total += share[cells.targets] * before.get(name, 1.0)
        for lag, table in effect.of_spikes.items():
            row = spikes[0] + lag - (self.window.first + 1 + start)
            some = slice(*row.searchsorted([0, len(table)]))
            total += cells.summed(table, row[some], spikes[1, some], spikes[2, some])
        return total

    def weights(self, volley: Volley) -> Array:
        return self.values["level"][volley.synapses]

    def variable(self, volley: Volley, name: str) -> Array:
        return self._present([name])[name][volley.synapses]

    def present(self, volley: Volley) -> Arrays:
        return {str(name): values[volley.synapses] for name, values in self._present(self.hooks.plan.variables).items()}

    def amplitudes_now(self, volley: Volley) -> Array:
        modes = self.hooks.traces.modes
        holders = volley.synapses if modes.by_target else self.fan.starts[:-1][volley.sources]
        return np.array([values[holders] for values in self._present(range(len(modes))).values()])

    def assign(self, step: int, learned: Mapping[str, Array]) -> None:
        self._end_window()
        self.values |= {name: np.array(values, float) for name, values in learned.items()}
        vars(self).pop("_matrix", None)

    @property
    def at_start(self) -> Arrays:
        return {str(name): values for name, values in self.values.items()}

    @property
    def spikes(self) -> Array:
        return self.crossings.table()

    @spikes.setter
    def spikes(self, table: Array) -> None:
        self.crossings.restore(table)

    def history(self, step: int, neuron: int) -> tuple[Array, Array, Array]:
        values = self.window.seen[:1, :, neuron].ravel()
        steps = np.arange(-len(values), 0) + 1 + step - self.fan.shortest
        return steps, np.zeros_like(steps), values

    def other_arrays(self) -> list[Array]:
        return [] if (matrix := vars(self).get("_matrix")) is None else [matrix]
