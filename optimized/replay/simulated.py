"""Any rule, as a `Recorded` neuron and a `SpikeSource` in a simulation."""

from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.handles import Projection
from voltplast.model.network import Network
from voltplast.model.neurons.sources import Recorded, SpikeSource
from voltplast.model.rules.plan import Plan
from voltplast.optimized.replay.given import Afferents


def weights_at(plan: Plan, v: Array, afferents: Afferents, reads: Array, seed: int, simulation: Any) -> Array:
    """For one cell, all of whose synapses are read at the same ascending steps."""
    dt, order = plan.site.dt, afferents.synapses.argsort(kind="stable")
    bounds = afferents.synapses[order].searchsorted(np.arange(1, len(afferents.weight)))
    trains = np.split((afferents.steps[order] - 0.5) * dt, bounds)
    synapses = connected(net := Network(dt, seed), plan, v, trains, afferents.weight, afferents.delay * dt)
    sim, weights = simulation(net, "auto" if plan.obstacle is None else "time-driven"), []
    for gap in np.diff(reads[:, 0], prepend=0):
        sim.run(gap * dt)
        weights.append(sim.weights(synapses)["weight"].to_numpy())
    return np.array(weights)


def connected(net: Network, plan: Plan, v: Array, trains: list[Array], weight: Values, delay: Values) -> Projection:
    inputs, cell = net.add("inputs", SpikeSource(trains)), net.add("cell", Recorded(v))
    return net.connect(inputs, cell, plan.rule, weight=weight, delay=delay)
