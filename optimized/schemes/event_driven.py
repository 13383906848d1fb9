"""The paper's event-driven scheme: each neuron archives its signal, and when a spike comes, each synapse goes through
the archive from its last spike on.
"""

import itertools

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.contract import Tally
from voltplast.optimized.modes import Decay
from voltplast.optimized.schemes.archives import ContinuousArchive, SparseArchive, windows
from voltplast.optimized.schemes.bundle import Setting
from voltplast.optimized.schemes.hooks import Hooks
from voltplast.optimized.volley import Volley

# How many entries are worked on at once: enough to hide NumPy's calls, few enough for the cache.
_ENTRIES_AT_ONCE = 2**15


class ArchivedHistory:
    """`last` is the bundle's record of each source's last spike."""

    stored = ("archive",)

    def __init__(self, setting: Setting, hooks: Hooks, last: Array) -> None:
        fan, step, linear = setting.fan, setting.step, setting.options.lookup == "linear"
        signals, modes = hooks.signals, hooks.traces.modes
        self.fan, self.tally, self.last, self.modes = fan, setting.tally, last, modes
        self.plan, self.declared = hooks.plan, hooks.declared
        self.other_arrays: list[Array] = []
        self.names = self.plan.stepwise
        self._rings = [(signals.rings[name], self.plan.lag(name)) for name in self.names]
        self._triggers = None if self.plan.triggers is None else [self.names.index(name) for name in self.plan.triggers]
        self._modes_by_signal = [[m for m, signal in enumerate(modes.signals) if signal == name] for name in self.names]
        indegrees = np.bincount(fan.targets, minlength=fan.neurons)
        self._reached, self._unreached = np.flatnonzero(indegrees), None if indegrees.all() else indegrees == 0
        kind = ContinuousArchive if self._triggers is None else SparseArchive
        self.archive = kind(len(self.names), indegrees, linear, self._read_up_to)

        for past in range(step - fan.longest + 1, step + 1):
            self._append(past)
        if linear and fan.mixed:
            for volley in fan.sweep(step):
                targets, delays = self._ends(volley)
                self.archive.mark_read(targets, 0, self.archive.after(targets, step - delays))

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
        if len(active):
            self.archive.append(step, values, active)
        return len(active)

    def _ends(self, volley: Volley) -> tuple[Array, Values]:
        return self.fan.targets_of(volley), self.fan.delays(volley)

    def _read_up_to(self) -> Array:
        """From the record of last spikes: for each neuron, the step up to which all its synapses have read."""
        oldest = np.full(self.fan.neurons, np.iinfo(np.int64).max - 1)
        for volley in self.fan.sweep(0):
            targets, delays = self._ends(volley)
            np.minimum.at(
                oldest, targets, np.broadcast_to(volley.spread(self.last[volley.sources]) - delays, targets.shape)
            )
        return oldest

    def segments(self, volley: Volley, consume: bool) -> tuple[Array, Array, Array, Array]:
        """For each synapse: its target, the step of its last spike at the soma, its first entry, and how many."""
        targets, delays = self._ends(volley)
        since = np.full(len(targets), volley.spread(self.last[volley.sources]) - delays)
        first = self.archive.after(targets, since)
        stop = self.archive.after_recent(targets, volley.step - delays, self.fan.longest)
        if consume:
            self.archive.mark_read(targets, first, stop)
        return targets, since, first, stop - first

    def count_entries(self, counts: Array, consume: bool) -> None:
        if consume and self.tally is not None:
            self.tally.computations += int(counts.sum())

    def integrals(self, volley: Volley, consume: bool) -> Array:
        targets, since, first, counts = self.segments(volley, consume)
        sums = np.zeros((len(self.modes.smoothing), len(self.modes), len(targets)))
        cells = targets * self.archive.capacity + first
        if isinstance(self.archive, SparseArchive):
            waited = np.full(len(targets), volley.spread(volley.step - self.last[volley.sources]))
            # Parallel synapses stand side by side and ask for the very same sum, so the first works it out for all.
            keys = np.array([cells, counts, since, waited])
            leads = np.concatenate([[True], (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
            # Sorted by length, synapses that are worked on together need about the same room.
            reading = np.flatnonzero(leads & (counts > 0))
            order = reading[(-counts[reading]).argsort()]
            self.count_entries(counts[order], consume)
            while len(order):
                piece, order = np.split(order, [max(_ENTRIES_AT_ONCE // counts[order[0]], 1)])
                sums[..., piece] = self._sum_stamped(
                    self.archive, *(each[piece] for each in (targets, cells, counts, since, waited))
                )
            return sums.take(np.flatnonzero(leads)[leads.cumsum() - 1], -1)
        self.count_entries(counts, consume)
        self._sum_continuous(sums, targets, cells, counts)
        return sums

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

    def _sum_stamped(
        self, archive: SparseArchive, targets: Array, cells: Array, counts: Array, since: Array, waited: Array
    ) -> Array:
        """Each synapse copies a row as long as the longest. What is not its own there is left out of the sum."""
        width = int(counts[0])
        starts = np.minimum(cells, archive.stamps.size - width)
        lags = windows(archive.stamps, width)[starts]
        lags -= since.astype(float)[:, None]
        decay = self.modes.decay.of(targets.repeat(width)) if self.modes.by_target else self.modes.decay
        terms = self._kernels(decay, lags.ravel(), waited.repeat(width) if self.declared.smoothing else 0)
        for table, modes in zip(archive.values, self._modes_by_signal, strict=True):
            entries = windows(table, width)[starts].ravel()
            for mode in modes:
                terms[:, mode] *= entries
        own = np.arange(len(cells)) * width + cells - starts
        edges = np.array([own, own + counts]).T.ravel()
        return np.add.reduceat(terms, edges[:-1] if edges[-1] == lags.size else edges, axis=-1)[..., ::2]

    def _kernels(self, decay: Decay, lags: Array, waited: Values) -> Array:
        """What an entry counts for, `lags` after the last spike and `waited - lags` before now."""
        basis = decay.basis(lags)
        if not self.declared.smoothing:
            return basis[None]
        return np.array([basis, basis * np.exp(self.modes.smoothing[1] * (lags - waited))])

    def count_length(self, step: int, tally: Tally) -> None:
        if self.archive.longest > tally.longest_history:
            needed = int((self.archive.lengths - self.archive.obsolete())[self._reached].max())
            tally.longest_history = max(tally.longest_history, needed)

    def listing(self, neuron: int) -> tuple[Array, Array, Array]:
        archive = self.archive
        length = np.broadcast_to(archive.lengths, self.fan.neurons)[neuron]
        cells = neuron * archive.capacity + np.arange(archive.obsolete()[neuron], length)
        values = archive.values[0].take(cells) if self.names else np.zeros(len(cells))
        return archive.stamps_at(cells).astype(int), np.zeros_like(cells), values
