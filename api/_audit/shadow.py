"""The reference's synapses for one sample, stepped on what the run recorded."""

from collections.abc import Mapping

import numpy as np

from voltplast._audit.sample import Sample, narrowed, stands_alone
from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.groups import position_in
from voltplast.model.rules.declaration import Sampled
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import Snapshot
from voltplast.model.runtime.events import step_bounds
from voltplast.model.runtime.poisson import Candidates
from voltplast.model.runtime.recording import Recorder
from voltplast.model.runtime.wiring import Wiring
from voltplast.model.streams import Blocks
from voltplast.reference.declared import DeclaredSynapses
from voltplast.reference.engine import kind_of


class _SomeCandidates(Candidates):
    """The draws that some neurons get as part of their share."""

    def __init__(self, blocks: Blocks, ceiling: Values, dt: float, neurons: Array) -> None:
        super().__init__(blocks, ceiling, dt)
        self._some, self._rates = neurons, np.zeros(len(blocks.share))

    def counts(self, step: int, rate: Values) -> Array:
        self._rates[self._some] = rate
        return super().counts(step, self._rates)[self._some]


class Shadow:
    """Attributes:
    synapses: The reference's own, in the order of `Sample.at`.
    neurons: Those whose signals it follows, counted in the whole population.
    """

    def __init__(
        self, blueprint: Blueprint, name: str, wiring: Wiring, sample: Sample, start: Snapshot, recorder: Recorder
    ) -> None:
        projection, share = blueprint.projections[name], wiring.share
        plan, self._pre, self._post = projection._plan, projection.pre.name, projection.post.name
        assert plan is not None
        variables = initial_variables(blueprint.populations[self._post], share)
        own = sample.targets if stands_alone(projection, share, sample.targets, variables) else np.arange(len(share))
        self.neurons = share.start + own
        narrow, self._sources = sample.wiring(wiring, own)
        alone = narrowed(projection, self.neurons, len(share), len(self._sources))

        sampled = {key: each for key, each in plan.declared.signals.items() if isinstance(each, Sampled)}
        kind = DeclaredSynapses if sampled else kind_of(alone)
        self.synapses = kind(blueprint, alone, narrow, {key: values[own] for key, values in variables.items()}, False)
        self.synapses.sends = False
        self.synapses.restore(start.step, sample.state(start.projections[name], self._sources, own))
        if isinstance(self.synapses, DeclaredSynapses):  # the fast schemes spare a user's hooks those calls too
            self.synapses.pure = {key for key, function in self.synapses.plan.functions.items() if function.is_pure}
        for key, each in sampled.items():
            assert isinstance(self.synapses, DeclaredSynapses)
            blocks = blueprint.blocks(self._post, share, projection.receptor, key)
            self.synapses.candidates[key] = _SomeCandidates(blocks, each.max_rate, blueprint.dt, own)

        read = set(plan.from_neuron.values())
        self._carries = projection.carries
        self._reads_spikes = "spikes" in read
        self._taps = {key: recorder.tap_variable(self._post, key, self.neurons, share) for key in read - {"spikes"}}

    def follow(self, steps: range, spikes: Mapping[str, Array], followed: Mapping[tuple[str, str], Array]) -> None:
        """Take these steps. `spikes` has a row of steps, ascending, and a row of neurons for each population.
        `followed` has the variables that modulators follow or projections carry, as (steps, neurons).
        """
        soma = {key: samples.table(steps[-1]) for key, samples in self._taps.items()}
        if self._reads_spikes:
            when, who = _among(spikes[self._post], self.neurons)
            soma["spikes"] = np.zeros((len(steps), len(self.neurons)))
            np.add.at(soma["spikes"], (when - steps.start, who), 1.0)
        for inbox in self.synapses.inboxes.values():
            if inbox.variable != "spikes":
                for k, values in zip(steps, followed[inbox.population, inbox.variable], strict=True):
                    inbox.read(k, values)
                continue
            when, who = spikes[inbox.population]
            for k, first, stop in zip(steps, bounds := step_bounds(when, steps), bounds[1:], strict=False):
                inbox.hear(k, (who[first:stop], None) if first < stop else None)

        if self._carries:
            for row, values in enumerate(followed[self._pre, self._carries][:, self._sources]):
                self.synapses.step(steps[row], {key: table[row] for key, table in soma.items()}, values)
            return
        when, who = _among(spikes[self._pre], self._sources)
        bounds, silence = step_bounds(when, steps), np.zeros(len(self._sources))
        for row, k in enumerate(steps):
            fired = who[bounds[row] : bounds[row + 1]]
            counts = np.bincount(fired, minlength=len(silence)).astype(float) if len(fired) else silence
            self.synapses.step(k, {key: table[row] for key, table in soma.items()}, counts)


def _among(spikes: Array, neurons: Array) -> tuple[Array, Array]:
    """The steps of the spikes of these neurons, and who of them fired."""
    places = position_in(neurons, spikes[1])
    return spikes[0][places >= 0], places[places >= 0]
