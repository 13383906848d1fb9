"""The plain loop. With few neurons a step is dozens of NumPy's calls on a few numbers each, and Python's own floats
are some thirty times as quick. So the step is written out, from the traces of the neurons' steppers and of the rules:

    for k in steps:
        each neuron takes its input, steps, and may fire                     neurons.py
        each rule's filters and signals follow                               signals.py
        C += r^k·G, for the running sums                                     shared.py
        each spike crosses its synapses, and puts their weights in flight    synapses.py

The loop works in the engine's own arrays. So whatever touches many synapses at once, or has no written form here,
is left to the same code as in a large network, and so is all that happens between two calls of the loop.
"""

import numpy as np

from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.recording import Recorder, SpikeLog
from voltplast.optimized.assembly import Assembly
from voltplast.optimized.delivery.batches import by_step
from voltplast.optimized.kernels.kernel import PlainKernel, SourceKernel
from voltplast.optimized.plain_loop.arrivals import Arrivals
from voltplast.optimized.plain_loop.neurons import Listener, Neurons
from voltplast.optimized.plain_loop.shared import write_shared
from voltplast.optimized.plain_loop.signals import write_signals
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.plain_loop.synapses import write_route


class PlainLoop:
    def __init__(self, parts: Assembly, recorder: Recorder) -> None:
        self._parts, self._logs, self.source = parts, recorder.spikes, (code := Source())
        self._arrivals = [(route.sender, Arrivals(route)) for route in parts.routes]
        self._neurons = {
            name: Neurons(code, kernel, self._listeners(name))
            for name, kernel in parts.kernels.items()
            if isinstance(kernel, PlainKernel)
        }
        for samples in recorder.of_neurons:
            self._neurons[samples.target].record(samples)
        for signals in parts.signals.values():
            write_signals(code, signals, self._neurons[signals.population])
        busy = {
            part: condition for each in parts.shared.values() for part, condition in write_shared(code, each).items()
        }
        for route, (_, arrivals) in zip(parts.routes, self._arrivals, strict=True):
            code.comment(f"The spikes of {route.sender!r} cross the synapses of a {type(route.bundle).__name__}")
            write_route(code, route, arrivals, busy)
        self._loop = code.compiled()

    def _listeners(self, population: str) -> list[Listener]:
        def listener(hear: SpikeLog | Inbox) -> Listener:
            take = hear.add if isinstance(hear, SpikeLog) else hear.hear
            return lambda k, neuron, count: take(k, (np.array([neuron]), None if count == 1 else np.array([count])))

        inboxes = [inbox for inbox in self._parts.inboxes if inbox.population == population]
        others: list[SpikeLog | Inbox] = [*inboxes, *([self._logs[population]] if population in self._logs else [])]
        return [*(each.hear for sender, each in self._arrivals if sender == population), *map(listener, others)]

    def is_outdated(self) -> bool:
        return any(neurons.is_outdated() for neurons in self._neurons.values())

    def run(self, steps: range) -> None:
        ahead = {}
        for name, kernel in self._parts.kernels.items():
            if isinstance(kernel, SourceKernel):
                when, who, counts = kernel.trains.during(steps)
                ahead[name] = (who, when, counts if counts.max() > 1 else None) if len(who) else None
                if name in self._logs:
                    self._logs[name].extend(when.repeat(counts), who.repeat(counts))
        for inbox in self._parts.inboxes:
            for k, spikes in by_step(ahead.get(inbox.population)).items():
                inbox.hear(k, spikes)
        for sender, arrivals in self._arrivals:
            arrivals.begin(steps, ahead.get(sender))
        for neurons in self._neurons.values():
            neurons.begin()
        self._loop(steps)
        for neurons in self._neurons.values():
            neurons.end()
