"""The engine of the three fast schemes.

No spike can have an effect sooner than the shortest delay. So the neurons take that many steps, a *batch*, by
themselves; then the ranks exchange the batch's spikes, the axons bring them to the synapses, and those send them on.
Where nothing else waits for the end of a batch, its length counts from its first spike. Where a batch is cut changes
no bit of the result. A small network takes its steps in a `PlainLoop` instead.
"""

import itertools
import weakref
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import not_finite
from voltplast.model.grid import time_of
from voltplast.model.runtime.contract import Arrays, Snapshot
from voltplast.model.runtime.events import Spikes
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.recording import Recorder, Samples, SpikeLog
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.assembly import Assembly
from voltplast.optimized.carrying.synapses import CarryingSynapses
from voltplast.optimized.delivery.batches import LONGEST_BATCH, Outbox, by_step, joined
from voltplast.optimized.kernels.kernel import Kernel
from voltplast.optimized.options import Options
from voltplast.optimized.parts.stored import adopt_layout, layout_of, under
from voltplast.optimized.plain_loop.choice import why_no_loop
from voltplast.optimized.plain_loop.loop import PlainLoop
from voltplast.optimized.routes import cross
from voltplast.optimized.tracing.graph import FormError

# How often the state is checked for NaN and the weights are measured, in steps. A run's end is checked too.
_CHECK_EVERY, _CHECK_LOOP_EVERY = 250, 2000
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
        self.why_no_loop = why_no_loop(blueprint, wirings, options, ranks)
        self._parts = parts = Assembly(
            blueprint, wirings, start, options, ranks, lambda: itself.step, not self.why_no_loop
        )
        self._check_every = _CHECK_EVERY if self.why_no_loop else _CHECK_LOOP_EVERY
        self._loop: PlainLoop | None = None
        self.synapses, self._kernels, self._batch = parts.synapses, parts.kernels, parts.batch
        self._normalisers, self._followed = parts.normalisers, list(parts.followed.values())
        self._on_neurons = [part for shared in parts.shared.values() for part in shared.parts.values()]
        self._bundles = [bundle for synapses in self.synapses.values() for bundle in synapses.bundles]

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

        waiting = any(bundle.each_step or bundle.fan.axonal_delays is not None for bundle in self._bundles)
        waiting |= any(synapses.crossings for synapses in self.synapses.values())
        self._quiet_batch = self._batch if ranks.size > 1 or waiting else LONGEST_BATCH
        # Batches end wherever something is due, and on all ranks alike.
        periods = {self._check_every, *(each.every for each in recorder.of_synapses)}
        periods |= {bundle.period for bundle in self._bundles if bundle.period}
        periods |= {normaliser.period for normaliser in self._normalisers}
        self._periods = set(itertools.chain.from_iterable(ranks.allgather(periods)))

    def plain_loop(self) -> PlainLoop | None:
        """It is written when it is first needed, and again if a neuron's `step` or the form of its drives changes."""
        if not self.why_no_loop and (self._loop is None or self._loop.is_outdated()):
            try:
                self._loop = PlainLoop(self._parts, self._recorder)
            except FormError as error:
                self._loop, self.why_no_loop = None, f"a neuron's step can no longer be traced: {error}"
        return self._loop

    def advance(self, stop: int, interrupted: Callable[[], bool]) -> bool:
        halted, loop = False, self.plain_loop()
        while self.step < stop and not halted:
            due = min(self.step - self.step % period + period for period in self._periods)
            began, end = self.step, min(due, stop)
            if loop is not None:
                loop.run(range(began + 1, end + 1))
                self.step, halted = end, interrupted()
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
                        if k + self._batch <= last:
                            last = k + self._batch - 1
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
        for route in self._routes:
            cross(route, route.axons.arrivals(heard.get(route.sender), steps), steps)
        self.step = last
        return halted

    def _do_what_is_due(self, k: int) -> None:
        for normaliser in self._normalisers:
            normaliser.attend(k)
        if k % self._check_every == 0:
            self._require_finite()
            for watch in filter(None, (bundle.watch for bundle in self._bundles)):
                watch.scale = np.inf
            for bundle in self._bundles:
                bundle.measure(k)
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
        for number, synapses in enumerate(self.synapses.values()):
            if isinstance(synapses, CarryingSynapses):
                yield f"{number}/carrying/", synapses.weights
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
