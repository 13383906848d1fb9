"""The time-driven engine. In step k:

1. Each neuron advances to t[k], takes the input that arrives at t[k], then tests for a spike.
2. Each rule updates its postsynaptic filters and signals.
3. Each synapse learns from its trace at t[k], before this step's spike, and the postsynaptic signal at t[k] - d.
4. If its source spiked, it applies the spike-triggered change, sends the resulting weight, and raises its trace.
   A synapse that carries a variable sends its weight times that in every step.
"""

from collections.abc import Callable, Mapping

import numpy as np

from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import not_finite
from voltplast.model.grid import time_of
from voltplast.model.handles import Projection
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.rules.clopath import Clopath
from voltplast.model.rules.stdp import STDP
from voltplast.model.rules.urbanczik_senn import UrbanczikSenn
from voltplast.model.runtime.cells import Cells, trains_of
from voltplast.model.runtime.contract import Arrays, Snapshot
from voltplast.model.runtime.events import SpikeTrains, counts_from_spikes, spikes_from_counts
from voltplast.model.runtime.recording import Recorder
from voltplast.model.runtime.wiring import Wiring
from voltplast.reference.clopath import ClopathSynapses
from voltplast.reference.declared import DeclaredSynapses
from voltplast.reference.stdp import STDPSynapses
from voltplast.reference.synapses import Synapses
from voltplast.reference.urbanczik_senn import UrbanczikSennSynapses

_WRITTEN_BY_HAND: dict[type, type[Synapses]] = {
    type(None): Synapses,
    Clopath: ClopathSynapses,
    UrbanczikSenn: UrbanczikSennSynapses,
    STDP: STDPSynapses,
}


def kind_of(projection: Projection) -> type[Synapses]:
    if projection._plan is not None and (projection._plan.bounds_wait or projection.optimiser):
        return DeclaredSynapses
    return _WRITTEN_BY_HAND.get(type(projection.rule), DeclaredSynapses)


class TimeDrivenEngine:
    def __init__(
        self, blueprint: Blueprint, wirings: Mapping[str, Wiring], start: Snapshot, recorder: Recorder, count: bool
    ) -> None:
        self.blueprint, self.recorder, self.step = blueprint, recorder, start.step
        self.cells: dict[str, Cells] = {}
        self.sources: dict[str, SpikeTrains] = {}
        for name, population in blueprint.populations.items():
            if isinstance(population.model, Neuron):
                self.cells[name] = Cells(blueprint, name, range(population.n))
            else:
                self.sources[name] = trains_of(blueprint, name, range(population.n))
        self.synapses: dict[str, Synapses] = {}
        for name, projection in blueprint.projections.items():
            self.synapses[name] = kind_of(projection)(
                blueprint, projection, wirings[name], self.variables(projection.post.name), count
            )
            self.synapses[name].restore(start.step, start.projections[name])
        for name, variables in start.populations.items():
            self.cells[name].variables.update(variables)

    def advance(self, stop: int, interrupted: Callable[[], bool]) -> bool:
        while self.step < stop and not interrupted():
            self._take_step(self.step + 1)
            self.step += 1
        return self.step == stop

    def _take_step(self, k: int) -> None:
        for synapses in self.synapses.values():
            target, receptor = self.cells[synapses.projection.post.name], synapses.projection.receptor
            excitatory, inhibitory = synapses.arrivals(k)
            if synapses.projection.carries:
                target.carry(receptor, excitatory + inhibitory)
            else:
                target.arriving(receptor, inhibitory=False)[:] += excitatory
                target.arriving(receptor, inhibitory=True)[:] += inhibitory

        spikes = {name: cells.step(k) for name, cells in self.cells.items()}
        spikes |= {name: counts_from_spikes(trains.at(k), trains.n) for name, trains in self.sources.items()}
        self._require_finite(k)

        for synapses in self.synapses.values():
            projection = synapses.projection
            for inbox in synapses.inboxes.values():
                if inbox.variable == "spikes":
                    inbox.hear(k, spikes_from_counts(spikes[inbox.population]))
                else:
                    inbox.read(k, self.variables(inbox.population)[inbox.variable])
            source, carries = projection.pre.name, projection.carries
            activity = self.variables(source)[carries] if carries else spikes[source]
            synapses.step(k, self.variables(projection.post.name), activity)
        self._record(k, spikes)

    def _require_finite(self, k: int) -> None:
        for name, cells in self.cells.items():
            if not np.isfinite(np.concatenate(list(cells.variables.values()))).all():
                variable = next(key for key, values in cells.variables.items() if not np.isfinite(values).all())
                raise not_finite(f"Population {name!r}", variable, f"at {time_of(k, self.blueprint.dt)} ms")

    def _record(self, k: int, spikes: Arrays) -> None:
        for name, log in self.recorder.spikes.items():
            if (fired := spikes_from_counts(spikes[name])) is not None:
                log.add(k, fired)
        for samples in self.recorder.of_neurons:
            if k % samples.every == 0:
                samples.add(self.variables(samples.target)[samples.variable])
        for samples in self.recorder.of_synapses:
            if k % samples.every == 0:
                samples.add(self.synapses[samples.target].sample(samples.variable, samples.at))

    def variables(self, population: str) -> Arrays:
        return self.cells[population].variables

    def reload_input(self, population: str) -> None:
        neurons = range(self.blueprint.populations[population].n)
        if population in self.cells:
            self.cells[population].reload_input()
        else:
            self.sources[population] = trains_of(self.blueprint, population, neurons)

    def layout(self) -> Arrays:
        """Nothing: this engine's state is the model's."""
        return {}

    def adopt_layout(self, arrays: Arrays) -> None:
        pass
