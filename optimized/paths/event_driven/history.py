"""What the neurons archive for the event-driven scheme, and how a synapse finds and sums its entries there."""

import itertools

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Tally
from voltplast.optimized.delivery.volley import Volley
from voltplast.optimized.parts.bundle import Setting
from voltplast.optimized.parts.hooks import Hooks
from voltplast.optimized.parts.modes import Decay
from voltplast.optimized.paths.event_driven.archives import ContinuousArchive, SparseArchive
from voltplast.optimized.paths.event_driven.entry_tables import windows
from voltplast.optimized.paths.event_driven.weighted_entries import WeightedEntries

# How many entries are worked on at once: enough to hide NumPy's calls, few enough for the cache.
_ENTRIES_AT_ONCE = 2**15
_NEVER = 2**62


class ArchivedHistory:
    """`last` is the bundle's record of each source's last spike."""

    stored: tuple[str, ...] = ("archive",)

    def __init__(self, setting: Setting, hooks: Hooks, last: Array) -> None:
        fan, step, linear = setting.fan, setting.step, setting.options.lookup == "linear"
        signals, modes = hooks.signals, hooks.traces.modes
        self.fan, self.tally, self.last, self.modes = fan, setting.tally, last, modes
        self.plan, self.declared = hooks.plan, hooks.declared
        self.names = self.plan.stepwise
        self._rings = [(signals.rings[name], self.plan.lag(name)) for name in self.names]
        self._triggers = None if self.plan.triggers is None else [self.names.index(name) for name in self.plan.triggers]
        self._modes_by_signal = [[m for m, signal in enumerate(modes.signals) if signal == name] for name in self.names]
        indegrees = fan.indegrees
        self._reached, self._unreached = np.flatnonzero(indegrees), None if indegrees.all() else indegrees == 0
        sums_sparse_entries = self._triggers is not None and self.plan.obstacle is None
        self._weighted = WeightedEntries(hooks, fan) if sums_sparse_entries else None
        kind, oldest = ContinuousArchive if self._triggers is None else SparseArchive, step - fan.longest + 1
        quantities = len(self.names) if self._weighted is None else self._weighted.quantities
        self.archive = kind(quantities, indegrees, oldest, linear, self._read_up_to)

        for past in range(oldest, step + 1):
            self._append(past)
        if linear and fan.mixed:
            for volley in fan.sweep(step):
                targets, _, now = self._ends(volley)
                self.archive.mark_read(targets, 0, self.archive.after(targets, now))

    def observe(self, step: int) -> None:
        appended = self._append(step)
        if self.tally is not None:
            self.tally.manipulations += appended

    def _append(self, step: int) -> int:
        values, active = [ring.row(step - lag) for ring, lag in self._rings], self._reached
        if self._triggers is not None:
            signalling = np.zeros(self.fan.neurons, bool)
            for trigger in self._triggers:
                signalling |= values[trigger] != 0
            if self._unreached is not None:
                signalling[self._unreached] = False
            active = signalling.nonzero()[0]
            values = [row[active] for row in values]
        if len(active):
            entries = values if self._weighted is None else self._weighted.scaled(step, values, active)
            self.archive.append(step, entries, active)
        return len(active)

    def _ends(self, volley: Volley) -> tuple[Array, Array, Values]:
        """For each synapse: its target, and the steps at the soma of its last spike and of now."""
        targets, delays = self.fan.targets_of(volley), self.fan.delays(volley)
        return targets, np.full(len(targets), volley.spread(self.last[volley.sources]) - delays), volley.step - delays

    def _read_up_to(self) -> Array:
        """From the record of last spikes: for each neuron, the step up to which all its synapses have read."""
        oldest = np.full(self.fan.neurons, _NEVER)
        for volley in self.fan.sweep(0):
            targets, since, _ = self._ends(volley)
            np.minimum.at(oldest, targets, since)
        return oldest

    def _find(self, targets: Array, since: Array, now: Values, readers: Values) -> tuple[Array, Array]:
        """The first entry after `since`, and how many there are up to `now`.

        `readers` is for how many synapses each stretch is consumed, or None if they only look.
        """
        first, stop = self.archive.after(targets, since), self.archive.after_recent(targets, now, self.fan.longest)
        if readers is not None:
            self.archive.mark_read(targets, first, stop, readers)
            if self.tally is not None:
                self.tally.computations += int((stop - first).sum())
        return first, stop - first

    def segments(self, volley: Volley, consume: bool) -> tuple[Array, Array, Array, Array]:
        """For each synapse: its target, the step of its last spike at the soma, its first entry, and how many."""
        targets, since, now = self._ends(volley)
        return targets, since, *self._find(targets, since, now, 1 if consume else None)

    def integrals(self, volley: Volley, consume: bool) -> Array:
        if self._weighted is not None:
            return self._sum_sparse(self._weighted, volley, consume)
        targets, _, first, counts = self.segments(volley, consume)
        sums = np.zeros((len(self.modes.smoothing), len(self.modes), len(targets)))
        self._sum_continuous(sums, targets, targets * self.archive.capacity + first, counts)
        return sums

    def _sum_sparse(self, weighted: WeightedEntries, volley: Volley, consume: bool) -> Array:
        """Parallel synapses stand side by side and ask for the very same sum, so the first works it out for all."""
        (targets, since, now), offsets = self._ends(volley), volley.offsets
        begins = np.ones(len(offsets) + 1, bool)
        begins[1:-1] = (offsets[1:] != offsets[:-1]) | (since[1:] != since[:-1])
        edges = begins.nonzero()[0]
        leads, readers = edges[:-1], edges[1:] - edges[:-1]
        targets, since, now = targets[leads], since[leads], now[leads] if self.fan.mixed else now
        first, counts = self._find(targets, since, now, readers if consume else None)
        return weighted.integrals(self.archive, targets, first, counts, since, now).repeat(readers, -1)

    def _sum_continuous(self, sums: Array, targets: Array, cells: Array, counts: Array) -> None:
        """Synapses that have waited equally long weigh their entries alike, which makes the sum a matrix product."""
        runs = [0, *(np.flatnonzero(counts[1:] != counts[:-1]) + 1).tolist(), len(counts)]
        for start, stop in itertools.pairwise(runs):
            if not (length := int(counts[start])):
                continue
            lags, at_once = np.arange(1, length + 1), 1 if self.modes.by_target else max(_ENTRIES_AT_ONCE // length, 1)
            for low in range(start, stop, at_once):
                piece = slice(low, min(low + at_once, stop))
                if low == start or self.modes.by_target:
                    kernels = self._kernels(self.modes.decay.of(targets[low : low + 1]), lags, length)
                for table, modes in zip(self.archive.values, self._modes_by_signal, strict=True):
                    products = kernels[:, modes].reshape(-1, length) @ windows(table, length)[cells[piece]].T
                    sums[:, modes, piece] = products.reshape(len(sums), len(modes), -1)

    def _kernels(self, decay: Decay, lags: Array, waited: int) -> Array:
        """What an entry counts for, `lags` after the last spike and `waited - lags` before now."""
        basis = decay.basis(lags)
        if not self.declared.smoothing:
            return basis[None]
        return np.array([basis, basis * np.exp(self.modes.smoothing[1] * (lags - waited))])

    def count_length(self, step: int, tally: Tally) -> None:
        if np.max(self.archive.lengths) > tally.longest_history:
            needed = int((self.archive.lengths - self.archive.obsolete())[self._reached].max())
            tally.longest_history = max(tally.longest_history, needed)

    def listing(self, neuron: int) -> tuple[Array, Array, Array]:
        archive = self.archive
        length = np.broadcast_to(archive.lengths, self.fan.neurons)[neuron]
        cells = neuron * archive.capacity + np.arange(archive.obsolete()[neuron], length)
        steps, values = archive.stamps_at(cells), archive.values[0].take(cells) if self.names else np.zeros(len(cells))
        signal = values if self._weighted is None else self._weighted.signal(neuron, steps, values)
        return steps, np.zeros_like(cells), signal
