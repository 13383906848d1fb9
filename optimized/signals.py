"""A rule's postsynaptic filters and signals, worked out once for all projections that have the rule there."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.blueprint import Blueprint
from voltplast.model.rules.declaration import LowPass, Rectified, Sampled, SpikeTrace
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import ALL, Arrays
from voltplast.model.runtime.modulation import Inbox
from voltplast.model.runtime.poisson import Candidates
from voltplast.model.schedule import Course, Schedule
from voltplast.optimized.delivery.rings import Ring, SpikeRing
from voltplast.optimized.kernels.kernel import Kernel, PlainKernel, Reader
from voltplast.optimized.tracing.graph import Node, operation, variable
from voltplast.optimized.tracing.programs import RingProgram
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

    def formula(self, name: str) -> tuple[Node, dict[str, int]] | None:
        """A filter or a signal that can be traced, and how many steps late it reads each quantity, itself too."""
        quantity, dt, before = self.plan.declared.signals.get(name), self._blueprint.dt, variable(name)
        if isinstance(quantity, LowPass):
            share = -math.expm1(-dt / quantity.tau)
            return before + (variable(quantity.of) - before) * share, {quantity.of: 0, name: 1}
        if isinstance(quantity, SpikeTrace):
            return before * math.exp(-dt / quantity.tau) + variable("spikes"), {"spikes": 0, name: 1}
        if name not in self.plan.functions or (graph := graph_or_none(self.plan.functions[name])) is None:
            return None
        value = operation(np.maximum, graph["w"], 0.0) if isinstance(quantity, Rectified) else graph["w"]
        return value, self._lags(name)

    def _lags(self, name: str) -> dict[str, int]:
        return {read: 1 if read == name else self.plan.lag(read) for read in self.plan.inputs_of(name)}

    def _update(self, name: str) -> Update:
        quantity, ring = self.plan.declared.signals.get(name), self.rings[name]
        if isinstance(ring, SpikeRing):
            return lambda k: ring.put(k, self._kernel.spikes)
        if not isinstance(quantity, Sampled) and (formula := self.formula(name)) is not None:
            graph, lags = formula
            sources = {x: (self.rings[x].rows, lags[x]) if x in self.rings else self._reader(x, 0) for x in graph.reads}
            return RingProgram([(graph, ring.rows)], sources).run
        value, rows, depth = self._value(name), ring.rows, ring.depth

        def store(k: int) -> None:
            rows[k % depth][...] = positive_part(value(k)) if isinstance(quantity, Rectified) else value(k)

        return store

    def _value(self, name: str) -> Callable[[int], Values]:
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
        function, readers = quantity.function, [self._reader(read, lag) for read, lag in self._lags(name).items()]

        def value(k: int) -> Values:
            return function(*[read(k) for read in readers])

        if isinstance(everywhere := self.whole_plan.declared.signals[name], Sampled):
            blocks = self._blueprint.blocks(self._kernel.name, share, self.plan.site.receptor, name)
            self.candidates[name] = candidates = Candidates(blocks, everywhere.max_rate, dt)
            return lambda k: candidates.counts(k, value(k))
        return value
