"""Which synapses are audited, and a description of them alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.blueprint import Blueprint
from voltplast.model.groups import position_in
from voltplast.model.handles import Projection
from voltplast.model.rules.declaration import Rectified, Sampled, Signal
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import ProjectionState
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring
from voltplast.model.schedule import Schedule
from voltplast.optimized.mpi.shares import plan_for_share


@dataclass
class Sample:
    """One rank's part of a projection's audited synapses.

    Attributes:
        targets: Its picked neurons, counted within the share, ascending.
        at: Where their synapses stand in the wiring, ascending.
        axons: The axon of each of those.
    """

    targets: Array
    at: Array
    axons: Array

    @classmethod
    def picked(cls, blueprint: Blueprint, name: str, wiring: Wiring, n: int, ranks: Ranks) -> Self:
        """The first n targets that have synapses, in an order that the seed gives, whatever the ranks."""
        size, share = blueprint.projections[name].post._size, wiring.share
        places = blueprint.stream("audit", name).generator().permutation(size)[share.start : share.stop]
        chosen = np.zeros(len(share), bool)
        chosen[wiring.post] = True
        first = np.sort(np.concatenate(ranks.allgather(np.sort(places[chosen])[:n])))[:n]
        chosen &= places <= first.max(initial=-1)
        at = np.flatnonzero(chosen[wiring.post])
        return cls(np.flatnonzero(chosen), at, wiring.starts.searchsorted(at, "right") - 1)

    def wiring(self, whole: Wiring, neurons: Array) -> tuple[Wiring, Array]:
        """That of these synapses, from their sources, which are returned too, onto `neurons` of the share."""
        axons, firsts = np.unique(self.axons, return_index=True)
        sources, origins = np.unique(whole.origins[axons], return_inverse=True)
        return replace(
            whole,
            share=range(len(neurons)),
            origins=origins,
            starts=np.append(firsts, len(self.at)),
            post=neurons.searchsorted(whole.post[self.at]),
            delay=_some(whole.delay, self.at),
            inhibitory=_some(whole.inhibitory, self.at),
            totals=_some(whole.totals, neurons),
            given_rows=self.at if isinstance(rows := whole.rows(), slice) else rows[self.at],
            axonal_delays=_some(whole.axonal_delays, axons),
        ), sources

    def state(self, whole: ProjectionState, sources: Array, neurons: Array) -> ProjectionState:
        learned, traces = ({k: v[self.at] for k, v in table.items()} for table in (whole.learned, whole.traces))
        state = ProjectionState(learned, traces, {name: table[:, neurons] for name, table in whole.recent.items()})
        if whole.on_axons is not None:
            steps, fired, counts = whole.on_axons
            places = position_in(sources, fired)
            state.on_axons = np.array([steps, places, counts])[:, places >= 0]
        return state


def _some(values: Values, index: Array) -> Values:
    return values[..., index] if np.ndim(values) else values


def narrowed(projection: Projection, neurons: Array, share: int, sources: int) -> Projection:
    """The projection as if its target had just these of a share's neurons, and its source so many."""
    assert projection._plan is not None
    site = projection._plan.site
    model = site.neuron._replaced({name: value[..., neurons] for name, value in site.neuron._per_neuron().items()})
    if len(neurons) == share:
        cut = plan_for_share(projection._plan, range(neurons[0], neurons[-1] + 1), projection.post._size)
        plan = Plan(cut.rule, replace(site, neuron=model), cut.declared)
    else:
        plan = Plan(projection._plan.rule, replace(site, neuron=model))
    columns = {
        name: each._replaced({"values": each.values[:, neurons]})
        for name, each in plan.declared.signals.items()
        if isinstance(each, Schedule) and each.values.ndim == 2 and each.values.shape[1] > 1
    }
    plan.modulators = {
        name: each._replaced({"weights": each.weights[:, neurons]}) if np.ndim(each.weights) == 2 else each
        for name, each in plan.modulators.items()
    }
    plan.declared = replace(plan.declared, signals={**plan.declared.signals, **columns})
    post = replace(projection.post, model=model, neurons=range(len(neurons)), _size=len(neurons))
    return replace(
        projection, pre=replace(projection.pre, neurons=range(sources), _size=sources), post=post, _plan=plan
    )


def stands_alone(projection: Projection, share: range, targets: Array, variables: Mapping[str, Array]) -> bool:
    """Whether the targets' signals and traces come out the same without the other neurons.

    They do not if the rule itself holds a value for each neuron, or if a signal mixes neurons.
    """
    rng, picked = np.random.default_rng(0), np.isin(np.arange(len(share)), targets)
    try:
        whole, part = (
            narrowed(projection, share.start + each, len(share), 1)._plan for each in (np.arange(len(share)), targets)
        )
        assert whole is not None and part is not None and projection._plan is not None
        if not projection._plan.declares_alike():
            return False
        pairs = list(zip(whole.trace_taus(), part.trace_taus(), strict=True))
        initial = whole.initial_values(variables, range(len(share)))
        for name, signal in whole.declared.signals.items():
            narrow = part.declared.signals[name]
            if isinstance(signal, Signal | Rectified | Sampled) and isinstance(narrow, Signal | Rectified | Sampled):
                for moved in (picked, ~picked, True):
                    given = [initial[read] + moved * rng.uniform(0, 100, len(share)) for read in whole.inputs_of(name)]
                    pairs.append((signal.function(*given), narrow.function(*(each[targets] for each in given))))
        return all(
            np.shape(one) in ((), targets.shape) and np.allclose(one, _some(all_, targets), 1e-13, 0, equal_nan=True)
            for all_, one in pairs
        )
    except (ValueError, TypeError, IndexError):  # shapes that do not fit
        return False
