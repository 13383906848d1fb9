"""The steps since a bundle was last brought up to date: its targets' signals, and the M and c made of them."""

import weakref
from collections.abc import Hashable
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.plan import Plan
from voltplast.optimized.delivery.fan import Fan
from voltplast.optimized.forms.steps import ONE, linear_step, spike_kicks
from voltplast.optimized.parts.modes import Modes, plain
from voltplast.optimized.parts.triangular import product
from voltplast.optimized.paths.backward.adjoint import Kicks, Matrix
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.programs import Program
from voltplast.optimized.tracing.tracer import remembered

# Signals are fetched from their rings at each multiple of this many steps, and a window ends at one of those.
PERIOD = 50
# A window has about this many values of each signal, within these numbers of steps.
_VALUES, _FEWEST_STEPS, _MOST_STEPS = 2**20, 2 * PERIOD, 4000


class LinearRule:
    """A rule's step and its kicks, with the modes of its traces as variables that are known by their numbers."""

    def __init__(self, plan: Plan, inhibitory: bool) -> None:
        self._rows, self._kicks = linear_step(plan, inhibitory), spike_kicks(plan, inhibitory)
        self._program = Program([c for row in (*self._rows.values(), self._kicks) for c in row.values()])
        self.reads, modes = self._program.reads, Modes(plan, inhibitory)
        self._decays: Matrix = {mode: dict(row.items()) for mode, row in modes.evolution(1.0).items()}
        # A step reads the traces after their decay.
        self._traces = product(modes.shares(), self._decays)
        self._jumps: Kicks = {0: {}}
        for mode, lag in enumerate(modes.lags):
            self._jumps.setdefault(lag, {})[mode] = plain(modes.jump[mode])
        own = [name for name, row in self._rows.items() if row != {name: None} or name in self._kicks]
        self.moving: list[Hashable] = [*self._decays, *own]

    def during(self, seen: Array, steps: range) -> tuple[Matrix, Kicks]:
        """M and the kicks in some of the steps, given what it `reads` as (signals, steps, targets)."""
        seen = seen[:, steps.start : steps.stop]
        results = self._program.run(*(table.ravel() for table in seen))
        values = (c.reshape(seen.shape[1:]) if np.ndim(c) else c for c in results)
        rows = {name: dict(zip(row, values, strict=False)) for name, row in self._rows.items()}
        step: Matrix = {ONE: {ONE: None}, **self._decays, **product(rows, self._traces)}
        kicks: dict[Hashable, Values] = dict(zip(self._kicks, values, strict=True))
        return step, self._jumps | {0: self._jumps[0] | kicks}


@remembered
def linear_rule(plan: Plan, inhibitory: bool) -> LinearRule:
    return LinearRule(plan, inhibitory)


class Window:
    """What the targets' synapses have seen after the step `first`, up to `last`.

    Attributes:
        users: The bundles that share it, having one rule and the same delays. It ends for all at once.
        answers: The effects that one of them last worked out from it, since the next will ask the same.
    """

    stored = ("first", "last", "seen")

    def __init__(self, fan: Fan, signals: Signals, names: tuple[str, ...], step: int) -> None:
        self._rings = [(signals.rings[name], fan.shortest + signals.plan.lag(name)) for name in names]
        self._spread, self._length = fan.longest - fan.shortest, max(_VALUES // fan.neurons, _FEWEST_STEPS)
        self._length = min(self._length, _MOST_STEPS)
        # Longer delays see what the shortest one saw before the window began.
        self.table = np.empty((len(names), self._spread + self._length, fan.neurons))
        self.users: weakref.WeakSet[Any] = weakref.WeakSet()
        self.answers: dict[Hashable, Any] = {}
        self.first, self.last = step, step - self._spread
        self.fetch(step)

    @property
    def seen(self) -> Array:
        return self.table[:, : self._spread + self.last - self.first]

    @seen.setter
    def seen(self, values: Array) -> None:
        self.seen[...] = values

    @property
    def is_full(self) -> bool:
        return self.last % PERIOD == 0 and self.last - self.first + PERIOD > self._length

    def fetch(self, step: int) -> None:
        if step == self.last:
            return
        self.answers.clear()
        steps, row = np.arange(self.last + 1, step + 1), self._spread + self.last - self.first
        for table, (ring, lag) in zip(self.table, self._rings, strict=True):
            ring.values.take((steps - lag) % ring.depth, 0, table[row : row + len(steps)], "clip")
        self.last = step

    def seen_with(self, more_delay: int) -> Array:
        """By the synapses whose delay is so many steps longer than the shortest, as (signals, steps, targets)."""
        return self.table[:, self._spread - more_delay :][:, : self.last - self.first]

    def begin_anew(self) -> None:
        self.table[:, : self._spread] = self.seen[:, self.last - self.first :]
        self.first = self.last
