"""The event-driven scheme for rules that do not factorise, whose entries cannot be summed at once."""

from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays
from voltplast.optimized.schemes.event_driven import EventDrivenBundle
from voltplast.optimized.volley import Volley, pick

# Flushing this many synapses takes about as long as one pass over an entry.
_SYNAPSES_A_ROUND = 200
# A spike needs a few passes however recent the last flush was.
_FREE_ROUNDS = 4


class SteppingBundle(EventDrivenBundle):
    """The synapses take their entries one after another, side by side.

    Attributes:
        flushes_early: Whether the flush is on, and may then come early.
        rounds: How many passes over entries the spikes have cost since the last flush.
    """

    stored: ClassVar[tuple[str, ...]] = (*EventDrivenBundle.stored, "rounds")

    flushes_early = False
    rounds = 0

    def end_step(self, step: int) -> None:
        """A pass costs about the same for one synapse as for thousands, so long passes for a few are a waste."""
        if self.flushes_early and self.rounds * _SYNAPSES_A_ROUND > self.fan.size:
            self.flush(step)
        super().end_step(step)

    def flush(self, step: int) -> None:
        super().flush(step)
        self.rounds = 0

    def advanced(self, volley: Volley, consume: bool) -> Arrays:
        targets, since, first, counts = self.segments(volley, consume)
        self.count_entries(counts, consume)
        # Sorted by length, the synapses that still have an entry to take are always the first few.
        order = (-counts).argsort(kind="stable")
        variables = {name: values[volley.synapses][order] for name, values in self.values.items()}
        amplitudes = self.for_synapses(volley, pick(self.amplitudes, self.holders(volley)))
        amplitudes = np.broadcast_to(amplitudes, (len(amplitudes), len(order))).take(order, 1)
        targets, since = targets[order], since[order]
        cells = targets * self.archive.capacity + first[order]
        remaining = (-counts[order]).searchsorted(-np.arange(counts.max()))
        if consume:
            self.rounds += max(len(remaining) - _FREE_ROUNDS, 0)
        for entry, n in enumerate(remaining.tolist()):
            some = {name: values[:n] for name, values in variables.items()}
            self._take_entry(some, amplitudes[:, :n], targets[:n], since[:n], cells[:n] + entry)
            for name, values in some.items():
                variables[name][:n] = values
        unsorted = order.argsort()
        return {name: values[unsorted] for name, values in variables.items()}

    def _take_entry(self, variables: Arrays, amplitudes: Array, targets: Array, since: Array, cells: Array) -> None:
        declared, decay = self.declared, self.modes.decay.of(targets)
        amplitudes = decay.evolve(amplitudes, self.archive.stamps_at(cells) - since)
        given = {name: table.take(cells) for name, table in zip(self.names, self.archive.values, strict=True)}
        traces = {name: self.modes.value(name, amplitudes, decay) for name in declared.traces}
        if declared.on_step is not None:
            before = dict(variables)
            self.apply(declared.on_step, self.step_arguments, variables, (given | traces).__getitem__, None)
            if declared.when is not None and declared.terms:  # then a term may have caused this entry
                for name in variables:
                    variables[name] = np.where(given[declared.when] != 0, variables[name], before[name])
        for term in declared.terms:
            variables["level"] = variables["level"] + term.scale * traces[term.trace] * given[term.signal]
        if not declared.clip_on_read:
            self.clip(variables["level"])
