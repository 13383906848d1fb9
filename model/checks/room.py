"""What one rank will hold of a network, held against its memory before any of it is built."""

from collections.abc import Mapping

import numpy as np

from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.memory import BYTES_PER_NEURON, BYTES_PER_SYNAPSE, require_memory
from voltplast.model.distributions import Distribution
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring

# The time-driven engine keeps traces and bounds for each synapse, and makes temporary arrays of that length.
_TIME_DRIVEN_FACTOR = 4
_BYTES_PER_AXON = 60
# For each neuron, wherever it is: its initial voltage, its place in a recording, and whether its spikes matter here.
_BYTES_ON_EVERY_RANK = 24


def require_room_for_population(blueprint: Blueprint, name: str, n: int) -> None:
    """All that can be said before the ranks are known."""
    neurons = n + sum(each.n for each in blueprint.populations.values())
    require_memory(f"With {name!r} the network's {neurons:,} neurons, on any rank,", neurons * _BYTES_ON_EVERY_RANK)


def require_room_for_network(blueprint: Blueprint, scheme: str, ranks: Ranks) -> None:
    synapses = axons = 0.0
    for each in blueprint.projections.values():
        own = each.pattern._expected_onto(each._ends, ranks.share(each.post._size))
        synapses += own
        axons += own if isinstance(each._axonal_delay, np.ndarray | Distribution) else min(own, each.pre.n)
    needed = synapses * BYTES_PER_SYNAPSE * (_TIME_DRIVEN_FACTOR if scheme == "time-driven" else 1)
    needed += axons * _BYTES_PER_AXON
    for population in blueprint.populations.values():
        needed += len(ranks.share(population.n)) * BYTES_PER_NEURON + population.n * _BYTES_ON_EVERY_RANK
    whose = "The network's" if ranks.size == 1 else f"Rank {ranks.rank} of {ranks.size:,}, with its"
    require_memory(f"{whose} {synapses:,.0f} synapses, in the scheme {scheme!r},", needed)


def require_room_for_delays(blueprint: Blueprint, wirings: Mapping[str, Wiring], scheme: str) -> None:
    cells = 0
    for name, projection in blueprint.projections.items():
        plan, wiring = projection._plan, wirings[name]
        rows = 2 * wiring.longest_delay
        if plan is not None:
            rows += sum(plan.lag(signal) for signal in plan.declared.signals) + len(plan.watched) * rows
        cells += rows * len(wiring.share)
        if wiring.axonal_delays is not None and scheme == "time-driven":
            cells += int(wiring.axonal_delays.max(initial=0)) * projection.pre._size
        if plan is not None and scheme == "time-driven":
            cells += max(plan.trace_lags, default=0) * projection.pre._size
    require_memory("The spikes in flight and the signals over the network's delays", 8 * cells)
