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
    """Spikes of the recorded neurons of one share."""

    _LOOSE_LIMIT = 4096

    def __init__(self, probe: Probe, share: range) -> None:
        self._first, self._recorded = share.start, np.zeros(len(share), bool)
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

    def _pack(self) -> None:
        if self._steps:
            steps = np.repeat(self._steps, [len(fired) for fired in self._fired])
            neurons = np.concatenate(self._fired)
            self._packed.append(np.array([steps, neurons + self._first])[:, self._recorded[neurons]])
            self._steps, self._fired = [], []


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

    def table(self, step: int) -> Array:
        return self._rows[: self.taken_by(step)]

    def restore(self, table: Array) -> None:
        self._rows, self._used = table, len(table)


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
            samples.restore(np.empty((0, samples.columns)))
            samples.forgotten = step // samples.every
