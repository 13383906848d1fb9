"""What a simulation has recorded on one rank."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.handles import Probe, ProbeKey
from voltplast.model.runtime.events import Spikes
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring


def _own(probe: Probe, share: range) -> Array:
    assert probe.neurons is not None
    return probe.neurons[(probe.neurons >= share.start) & (probe.neurons < share.stop)]


class SpikeLog:
    """Spikes of the recorded neurons of one share. While it is tapped, those of all its neurons are set aside too."""

    _LOOSE_LIMIT = 4096
    _tapped: list[Array] | None = None

    def __init__(self, probe: Probe | None, share: range) -> None:
        self._first, self._recorded = share.start, np.zeros(len(share), bool)
        if probe is not None:
            self._recorded[_own(probe, share) - share.start] = True
        self._packed = [np.empty((2, 0), np.int64)]
        self._steps: list[int] = []
        self._fired: list[Array] = []

    def add(self, step: int, spikes: Spikes) -> None:
        fired, counts = spikes
        self._steps.append(step)
        self._fired.append(fired if counts is None else fired.repeat(counts.astype(np.intp)))
        if len(self._steps) == self._LOOSE_LIMIT:
            self._pack()

    def table(self) -> Array:
        """A row of steps and a row of neurons, counted in the whole population."""
        self._pack()
        return np.concatenate(self._packed, axis=1)

    def restore(self, table: Array) -> None:
        self._packed, self._steps, self._fired = [table], [], []

    def tap(self) -> Array:
        """The spikes of all neurons since the last call, as `table` has them."""
        self._pack()
        tables, self._tapped = self._tapped or [], []
        return np.concatenate([np.empty((2, 0), np.int64), *tables], axis=1)

    def _pack(self) -> None:
        if self._steps:
            self.extend(np.repeat(self._steps, [len(fired) for fired in self._fired]), np.concatenate(self._fired))
            self._steps, self._fired = [], []

    def extend(self, steps: Array, neurons: Array) -> None:
        """With an entry for each spike. A log takes either this or `add`."""
        table = np.array([steps, neurons + self._first])
        if (recorded := self._recorded[neurons]).any():
            self._packed.append(table[:, recorded])
        if self._tapped is not None:
            self._tapped.append(table)


class Samples:
    """A variable's values at the end of every `every` steps, in the columns that this rank owns.

    Attributes:
        at: Where those stand among the rank's neurons or synapses, ascending.
        labels: Their neurons, or their rows of `weights`. None for all of a projection's synapses.
        forgotten: How many samples were due before the recording was last cleared.
    """

    def __init__(self, probe: Probe, at: Array | slice, labels: Array | None, columns: int) -> None:
        self.target, self.variable, self.every = probe.target, probe.variable, probe.every
        self.of_synapses, self.at, self.labels, self.columns = probe.neurons is None, at, labels, columns
        self._rows: Array = np.empty((0, columns))
        self._used = self.forgotten = 0

    def taken_by(self, step: int) -> int:
        return step // self.every - self.forgotten

    def reserve(self, last_step: int) -> None:
        """Make room up to that step. Room doubles, so many short runs cost no more than a long one."""
        needed = self.taken_by(last_step)
        if needed > len(self._rows):
            rows = np.empty((max(needed, 2 * self._used), self.columns))
            rows[: self._used] = self._rows[: self._used]
            self._rows = rows

    def add(self, values: Array) -> None:
        """Those of all the rank's neurons, or of the synapses `at`."""
        self._rows[self._used] = values if self.of_synapses else values[self.at]
        self._used += 1

    def extend(self, rows: Array) -> None:
        """In its own columns."""
        self._rows[self._used : self._used + len(rows)] = rows
        self._used += len(rows)

    def table(self, step: int) -> Array:
        return self._rows[: self.taken_by(step)]

    def restore(self, table: Array) -> None:
        self._rows, self._used = table, len(table)

    def clear(self, step: int) -> None:
        self.restore(np.empty((0, self.columns)))
        self.forgotten = step // self.every


def _of_neurons(probe: Probe, share: range) -> Samples:
    neurons = _own(probe, share)
    return Samples(probe, slice(None) if len(neurons) == len(share) else neurons - share.start, neurons, len(neurons))


def _of_synapses(probe: Probe, wiring: Wiring) -> Samples:
    if probe.rows is None:
        return Samples(probe, slice(None), None, len(wiring.post))
    if isinstance(rows := wiring.rows(), slice):
        at = labels = probe.rows[probe.rows < wiring.size]  # a dry run has only its own
    else:
        at = np.flatnonzero(np.isin(rows, probe.rows))
        labels = rows[at]
    return Samples(probe, at, labels, len(at))


class Recorder:
    """Attributes:
    since: The step at whose end the recordings were last cleared.
    """

    def __init__(self, blueprint: Blueprint, wirings: Mapping[str, Wiring], ranks: Ranks) -> None:
        self.since = 0
        self.spikes: dict[str, SpikeLog] = {}
        self.samples: dict[ProbeKey, Samples] = {}
        for key, probe in blueprint.probes.items():
            if probe.neurons is None:
                self.samples[key] = _of_synapses(probe, wirings[probe.target])
                continue
            share = ranks.share(blueprint.populations[probe.target].n)
            if probe.variable == "spikes":
                self.spikes[probe.target] = SpikeLog(probe, share)
            else:
                self.samples[key] = _of_neurons(probe, share)
        self.of_neurons = [samples for samples in self.samples.values() if not samples.of_synapses]
        self.of_synapses = [samples for samples in self.samples.values() if samples.of_synapses]

    def clear(self, step: int) -> None:
        self.since = step
        for log in self.spikes.values():
            log.restore(np.empty((2, 0), np.int64))
        for samples in self.samples.values():
            samples.clear(step)

    def tap_spikes(self, population: str, share: range) -> SpikeLog:
        """A log that engines made from now on will feed, whether or not the user records the population."""
        log = self.spikes.setdefault(population, SpikeLog(None, share))
        log.tap()
        return log

    def tap_variable(self, population: str, variable: str, neurons: Array, share: range) -> Samples:
        """Samples in every step, which engines made from now on will feed, and no table or checkpoint holds."""
        for samples in self.taps:
            assert samples.labels is not None
            if (samples.target, samples.variable) == (population, variable) and np.array_equal(samples.labels, neurons):
                return samples
        self.of_neurons.append(_of_neurons(Probe(population, variable, 1, neurons), share))
        return self.of_neurons[-1]

    @property
    def taps(self) -> list[Samples]:
        return [samples for samples in self.of_neurons if samples not in self.samples.values()]
