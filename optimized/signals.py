"""A rule's postsynaptic filters and signals, worked out once for all projections that have the rule there."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.rules.declaration import Function, LowPass, Rectified, Sampled, SpikeTrace, arguments_of
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import ALL, Arrays
from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.poisson import Candidates
from voltplast.model.schedule import Course, Schedule
from voltplast.optimized.delivery.rings import Ring, SpikeRing
from voltplast.optimized.kernels.kernel import Kernel, PlainKernel, Reader
from voltplast.optimized.tracing.programs import Program
from voltplast.optimized.tracing.tracer import graph_or_none

Update = Callable[[int], None]


class Signals:
    """Keeps in `rings` what synapses can still see, `reach` steps back.

    Attributes:
        plan: The rule's plan for this rank's share of the neurons.
        whole_plan: The same for all of them.
        updates: What to call, in order, after the neurons have taken a step.
        inboxes: One for each modulator, which must be told of its population before the sums arrive.
    """

    def __init__(self, blueprint: Blueprint, plan: Plan, whole_plan: Plan, kernel: Kernel, reach: int) -> None:
        self.plan, self.whole_plan, self._blueprint, self._kernel = plan, whole_plan, blueprint, kernel
        self.population, self.share = kernel.name, kernel.share
        variables = initial_variables(blueprint.populations[kernel.name], kernel.share)
        self.inboxes = {name: Inbox(name, each, blueprint.dt, self.share) for name, each in plan.modulators.items()}
        self.rings: dict[str, Ring] = {}
        for name, initial in plan.initial_values(variables, kernel.share).items():
            if name in plan.watched or name in plan.declared.signals:
                is_sparse = plan.from_neuron.get(name) == "spikes" and not isinstance(kernel, PlainKernel)
                kind = SpikeRing if is_sparse else Ring
                self.rings[name] = kind(initial.shape, plan.lag(name) + 1 + (reach if name in plan.watched else 0))
                self.rings[name].values[:] = initial
        self.candidates: dict[str, Candidates] = {}
        self.updates = [self._update(name) for name in self.rings]

    def recent(self, step: int) -> Arrays:
        tables = {name: ring.table(step) for name, ring in self.rings.items()}
        for inbox in self.inboxes.values():
            tables |= inbox.table(step, len(self.share))
        return tables

    def restore(self, step: int, recent: Mapping[str, Array]) -> None:
        for name in recent.keys() & self.rings.keys():
            self.rings[name].fill(step, recent[name])
        for inbox in self.inboxes.values():
            inbox.restore(step, recent)

    def _reader(self, name: str, lag: int) -> Reader:
        if name in self.plan.from_neuron:
            return self._kernel.reader(self.plan.from_neuron[name])
        rows, depth = self.rings[name].rows, self.rings[name].depth
        return lambda k: rows[(k - lag) % depth]

    def _update(self, name: str) -> Update:
        quantity, dt = self.plan.declared.signals.get(name), self._blueprint.dt
        rows, depth = self.rings[name].rows, self.rings[name].depth
        if isinstance(ring := self.rings[name], SpikeRing):
            return lambda k: ring.put(k, self._kernel.spikes)
        if isinstance(quantity, LowPass):
            return _low_pass(ring, self._reader(quantity.of, 0), -math.expm1(-dt / quantity.tau))
        if isinstance(quantity, SpikeTrace):
            spikes = self.rings["spikes"].row if "spikes" in self.rings else self._reader("spikes", 0)
            return _spike_trace(ring, spikes, math.exp(-dt / quantity.tau))
        value = self._formula(name)
        zero = aligned_zeros(len(self._kernel.share))

        def store(k: int) -> None:
            rows[k % depth][...] = value(k)

        def store_positive_part(k: int) -> None:
            np.maximum(value(k), zero, out=rows[k % depth])

        return store_positive_part if isinstance(quantity, Rectified) else store

    def _formula(self, name: str) -> Callable[[int], Values]:
        quantity, dt, share = self.plan.declared.signals.get(name), self._blueprint.dt, self._kernel.share
        if quantity is None:
            return self._reader(name, 0)
        if isinstance(quantity, Modulator):
            before, inbox = self._reader(name, 1), self.inboxes[name]
            decay, distinct = math.exp(-dt / quantity.tau) if quantity.tau else 0.0, ALL if inbox.by_target else 0
            if quantity.variable != "spikes":
                return lambda k: before(k)[distinct] * decay + inbox.take(k) * (1 - decay)
            return lambda k: before(k)[distinct] * decay + inbox.take(k) / quantity.tau
        if isinstance(quantity, Schedule):
            course = Course(quantity, dt)
            return lambda k: course.at(k, share)
        assert not isinstance(quantity, LowPass | SpikeTrace)
        value = _applied(quantity.function, lambda read: self._reader(read, 1 if read == name else self.plan.lag(read)))
        if isinstance(everywhere := self.whole_plan.declared.signals[name], Sampled):
            blocks = self._blueprint.blocks(self._kernel.name, share, self.plan.site.receptor, name)
            self.candidates[name] = candidates = Candidates(blocks, everywhere.max_rate, dt)
            return lambda k: candidates.counts(k, value(k))
        return value


def _applied(function: Function, reader_of: Callable[[str], Reader]) -> Callable[[int], Values]:
    if (graph := graph_or_none(function)) is None:
        readers = list(map(reader_of, arguments_of(function)))
        return lambda k: function(*[read(k) for read in readers])
    if graph["w"].name:
        return reader_of(graph["w"].name)
    program = Program([graph["w"]])
    run, readers = program.run, list(map(reader_of, program.reads))
    match readers:  # the usual cases are spared a list in every step
        case []:
            [always] = run()
            return lambda k: always
        case [only]:
            return lambda k: run(only(k))[0]
        case [first, second]:
            return lambda k: run(first(k), second(k))[0]
        case [first, second, third]:
            return lambda k: run(first(k), second(k), third(k))[0]
    return lambda k: run(*[read(k) for read in readers])[0]


def _spike_trace(ring: Ring, spikes: Reader, decay: float) -> Update:
    rows, depth, decay_array = ring.rows, ring.depth, constant(decay)

    def update(k: int) -> None:
        trace = np.multiply(rows[(k - 1) % depth], decay_array, rows[k % depth])
        trace += spikes(k)

    return update


def _low_pass(ring: Ring, target: Reader, share: float) -> Update:
    rows, depth, change = ring.rows, ring.depth, aligned_zeros(ring.neurons)
    share_array = constant(share)

    def update(k: int) -> None:
        before = rows[(k - 1) % depth]
        np.subtract(target(k), before, change)
        np.multiply(change, share_array, change)
        np.add(before, change, rows[k % depth])

    return update
