"""The engine of the three fast schemes.

No spike can have an effect sooner than the shortest delay. So the neurons take that many steps, a *batch*, by
themselves; then the ranks exchange the batch's spikes, the axons bring them to the synapses, and those send them on.
Where nothing else waits for the end of a batch, its length counts from its first spike. Where a batch is cut changes
no bit of the result.
"""

import itertools
import weakref
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import not_finite
from voltplast.model.grid import time_of
from voltplast.model.runtime.contract import Arrays, Snapshot, Synapses
from voltplast.model.runtime.events import Spikes
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Recorder, Samples, SpikeLog
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.assembly import Assembly
from voltplast.optimized.delivery.batches import LONGEST_BATCH, Outbox, by_step, joined, without_repeats
from voltplast.optimized.delivery.crossings import Crossings
from voltplast.optimized.delivery.volley import LateVolley
from voltplast.optimized.kernels.kernel import Kernel
from voltplast.optimized.options import Options
from voltplast.optimized.parts.bundle import CHECK_EVERY, Bundle
from voltplast.optimized.parts.stored import adopt_layout, layout_of, under

# Raise this when the meaning of a `stored` array changes. Older checkpoints then resume from the model's state alone.
_LAYOUT_VERSION = 4


class OptimizedEngine:
    def __init__(
        self,
        blueprint: Blueprint,
        wirings: Mapping[str, Wiring],
        start: Snapshot,
        recorder: Recorder,
        options: Options,
        ranks: Ranks,
    ) -> None:
        self.step = self._checked = start.step
        self._dt, self._recorder = blueprint.dt, recorder
        itself = weakref.proxy(self)  # so that an engine's memory is free for the next as soon as it is replaced
        parts = Assembly(blueprint, wirings, start, options, ranks, lambda: itself.step)
        self.synapses: dict[str, Synapses] = {**parts.synapses, **parts.carrying}
        self._bundled, self._carrying = parts.synapses, parts.carrying
        self._kernels, self._batch = parts.kernels, parts.batch
        self._normalisers, self._followed = parts.normalisers, list(parts.followed.values())
        self._on_neurons = [part for shared in parts.shared.values() for part in shared.parts.values()]
        self._bundles = [bundle for synapses in self._bundled.values() for bundle in synapses.bundles]

        self._outboxes: dict[str, Outbox] = {name: [] for name in parts.senders}
        self._exchange, self._routes, self._inboxes = parts.exchange, parts.routes, parts.inboxes
        self._populations: list[tuple[Callable[[int], Spikes | None], Outbox | None, SpikeLog | None]] = [
            (kernel.step, self._outboxes.get(name), recorder.spikes.get(name))
            for name, kernel in parts.stepping.items()
        ]
        self._updates = [update for signals in parts.signals.values() for update in signals.updates]
        self._updates += [part.update for part in (*self._on_neurons, *self._followed)]
        self._updates += [
            _sampler(samples, self._kernels[samples.target])
            for samples in recorder.of_neurons
            if samples.target in self._kernels
        ]

        waiting = any(bundle.stepwise or bundle.fan.axonal_delays is not None for bundle in self._bundles)
        waiting |= any(synapses.crossings for synapses in self._bundled.values())
        self._quiet_batch = self._batch if ranks.size > 1 or waiting else LONGEST_BATCH
        # Batches end wherever something is due, and on all ranks alike.
        periods = {CHECK_EVERY, *(each.every for each in recorder.of_synapses)}
        periods |= {bundle.period for bundle in self._bundles if bundle.period}
        periods |= {normaliser.period for normaliser in self._normalisers}
        self._periods = set(itertools.chain.from_iterable(ranks.allgather(periods)))

    def advance(self, stop: int, interrupted: Callable[[], bool]) -> bool:
        halted = False
        while self.step < stop and not halted:
            due = min(self.step - self.step % period + period for period in self._periods)
            began, end = self.step, min(due, stop)
            while self.step < end and not halted:
                halted = self._take_batch(end, interrupted)
            for bundle in self._bundles:
                bundle.attend(began, self.step)
            if self.step == due:
                self._do_what_is_due(due)
        self._require_finite()
        return not halted

    def _step_neurons(self, end: int) -> int:
        """Take the steps of one batch, and return the last."""
        k, last = self.step, min(self.step + self._quiet_batch, end)
        while k < last:
            k += 1
            for step, outbox, log in self._populations:
                if (spikes := step(k)) is not None:
                    if outbox is not None:
                        outbox.append((k, spikes))
                        last = min(last, k + self._batch - 1)
                    if log is not None:
                        log.add(k, spikes)
            for update in self._updates:
                update(k)
        return k

    def _take_batch(self, end: int, interrupted: Callable[[], bool]) -> bool:
        last = self._step_neurons(end)
        halted = interrupted()
        steps = range(self.step + 1, last + 1)
        if self._exchange is not None:
            heard, halted = self._exchange(self._outboxes, steps, halted)
            for followed in self._followed:
                followed.pass_on(steps)
        else:
            heard = {}
            for name, outbox in self._outboxes.items():
                if outbox:
                    heard[name] = joined(outbox)
                    outbox.clear()

        for inbox in self._inboxes:
            for k, fired_then in by_step(heard.get(inbox.population)).items():
                inbox.hear(k, fired_then)
        for sender, axons, bundle, crossings in self._routes:
            spikes = axons.arrivals(heard.get(sender), steps)
            if bundle.crossings is not None:
                if spikes is not None:
                    bundle.receive(spikes)
            elif crossings is not None:
                _follow_with_late_traces(bundle, steps, by_step(spikes), crossings)
            elif bundle.stepwise:
                _follow(bundle, steps, by_step(spikes))
            elif spikes is not None:
                for fired, when, counts in without_repeats(spikes):
                    _transmit(bundle, fired, when, counts)
        self.step = last
        return halted

    def _do_what_is_due(self, k: int) -> None:
        for normaliser in self._normalisers:
            normaliser.attend(k)
        if k % CHECK_EVERY == 0:
            self._require_finite()
            for kernel in self._kernels.values():
                kernel.tidy()
        for samples in self._recorder.of_synapses:
            if k % samples.every == 0:
                samples.add(self.synapses[samples.target].sample(samples.variable, samples.at))

    def _require_finite(self) -> None:
        for name, kernel in self._kernels.items() if self._checked < self.step else ():
            if (variable := kernel.not_finite()) is not None:
                when = f"between {time_of(self._checked, self._dt)} and {time_of(self.step, self._dt)} ms"
                raise not_finite(f"Population {name!r}", variable, when)
        self._checked = self.step

    def variables(self, population: str) -> Arrays:
        return self._kernels[population].variables() if population in self._kernels else {}

    def reload_input(self, population: str) -> None:
        if population in self._kernels:
            self._kernels[population].reload_input()

    def _named_bundles(self) -> Iterator[tuple[str, object]]:
        for number, (name, synapses) in enumerate(self._bundled.items()):
            if name in self._carrying:
                yield f"{number}/carrying/", self._carrying[name].weights
            for bundle in synapses.bundles:
                yield f"{number}/{'inhibitory' if bundle.fan.inhibitory else 'excitatory'}/", bundle

    def layout(self) -> Arrays:
        arrays = {
            prefix + key: array for prefix, bundle in self._named_bundles() for key, array in layout_of(bundle).items()
        }
        signature = [_LAYOUT_VERSION, self._batch, *(part.epoch for part in self._on_neurons)]
        return arrays | {"signature": np.array(signature)}

    def adopt_layout(self, arrays: Arrays) -> None:
        own = self.layout()
        if arrays.keys() != own.keys() or not np.array_equal(arrays["signature"], own["signature"]):
            return
        for prefix, bundle in self._named_bundles():
            adopt_layout(bundle, under(prefix, arrays))


def _sampler(samples: Samples, kernel: Kernel) -> Callable[[int], None]:
    read = kernel.reader(samples.variable)

    def sample(k: int) -> None:
        if k % samples.every == 0:
            samples.add(read(k))

    return sample


def _transmit(bundle: Bundle, fired: Array, step: Values, counts: Array | None) -> None:
    """From the sources, across their synapses, to the weights on their way to the targets."""
    for volley in bundle.fan.volleys(fired, step, counts):
        weights = bundle.cross(volley)
        if bundle.held is not None and bundle.sends_weights:
            weights = bundle.held[volley.synapses]
        bundle.in_flight.add(volley, weights)
        if bundle.tally is not None:
            bundle.tally.synapse_calls += len(volley.offsets)


def _follow(bundle: Bundle, steps: range, spikes: Mapping[int, Spikes]) -> None:
    for k in steps:
        bundle.begin_step(k)
        if k in spikes:
            _transmit(bundle, spikes[k][0], k, spikes[k][1])
        bundle.end_step(k)


def _follow_with_late_traces(bundle: Bundle, steps: range, spikes: Mapping[int, Spikes], crossings: Crossings) -> None:
    """Each spike comes again for each lag, so that every path brings its synapses up to date before a trace jumps."""
    crossed = crossings.by_step
    crossed.update(spikes)
    for k in steps:
        if bundle.stepwise:
            bundle.begin_step(k)
        if k in spikes:
            _transmit(bundle, spikes[k][0], k, spikes[k][1])
        for lag in crossings.lags:
            for volley in bundle.fan.volleys(crossed[k - lag][0], k, crossed[k - lag][1]) if k - lag in crossed else ():
                bundle.cross(LateVolley(volley, lag))
        crossed.pop(k - crossings.lags[-1], None)
        bundle.end_step(k)
