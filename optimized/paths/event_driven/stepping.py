"""The event-driven scheme for rules that do not factorise: synapses take their entries in turn, side by side."""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.paths.event_driven.history import ArchivedHistory

# Flushing this many synapses takes about as long as one pass over an entry.
_SYNAPSES_A_ROUND = 200
# A spike needs a few passes however recent the last flush was.
_FREE_ROUNDS = 4


class Stepper:
    """`rounds` is how many passes over entries the spikes have cost since the last flush."""

    def __init__(self, history: ArchivedHistory, hooks: Hooks) -> None:
        self._history, self._hooks, self.rounds = history, hooks, 0

    def wants_flush(self, synapses: int) -> bool:
        """A pass costs about the same for one synapse as for thousands, so long passes for a few are a waste."""
        return self.rounds * _SYNAPSES_A_ROUND > synapses

    def advanced(self, volley: Volley, variables: Arrays, amplitudes: Array, consume: bool) -> Arrays:
        targets, since, first, counts = self._history.segments(volley, consume)
        # Sorted by length, the synapses that still have an entry to take are always the first few.
        order = (-counts).argsort(kind="stable")
        variables = {name: values[order] for name, values in variables.items()}
        amplitudes = np.broadcast_to(amplitudes, (len(amplitudes), len(order))).take(order, 1)
        targets, since = targets[order], since[order]
        cells = targets * self._history.archive.capacity + first[order]
        remaining = (-counts[order]).searchsorted(-np.arange(counts.max()))
        if consume:
            self.rounds += max(len(remaining) - _FREE_ROUNDS, 0)
        clocks = self._hooks.clocks
        origins = {name: clocks.origins(name, volley)[order] for name in self._hooks.clocked}
        delays = np.broadcast_to(self._history.fan.delays(volley), len(order))[order] if origins else order
        for entry, n in enumerate(remaining.tolist()):
            some = {name: values[:n] for name, values in variables.items()}
            traces, seen = self._given(amplitudes[:, :n], targets[:n], since[:n], cells[:n] + entry)
            for name, own in origins.items():
                traces[name] = clocks.at(name, own[:n], self._history.archive.stamps_at(cells[:n] + entry) + delays[:n])
            self._hooks.step(some, traces, seen)
        unsorted = order.argsort()
        return {name: values[unsorted] for name, values in variables.items()}

    def _given(self, amplitudes: Array, targets: Array, since: Array, cells: Array) -> tuple[Arrays, Arrays]:
        archive, modes = self._history.archive, self._hooks.traces.modes
        decay = modes.decay.of(targets)
        amplitudes = decay.evolve(amplitudes, archive.stamps_at(cells) - since)
        seen = {name: table.take(cells) for name, table in zip(self._history.names, archive.values, strict=True)}
        return {name: modes.value(name, amplitudes, decay) for name in self._hooks.declared.traces}, seen
