"""The past of a projection that carries a variable: before its start, weights and values were as they are then."""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.handles import Projection
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import Snapshot
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring


def fill_past(blueprint: Blueprint, projection: Projection, wiring: Wiring, start: Snapshot, ranks: Ranks) -> None:
    """Give `start` the sums in flight and the traces that it lacks. All ranks call this."""
    state, everyone = start.projections[projection.name], _present_values(blueprint, projection, start, ranks)
    lacking = [name for name in (projection._plan.carried if projection._plan else ()) if name not in state.traces]
    if not lacking and state.in_flight is not None:
        return
    values = everyone[wiring.pre()]
    state.traces = dict(state.traces) | dict.fromkeys(lacking, values)
    if state.in_flight is None:
        depth, n = wiring.longest_delay, len(wiring.share)
        cells = (np.asarray(wiring.delay, np.intp) - 1) * n + wiring.post
        by_delay = np.bincount(cells, projection.gain * state.learned["level"] * values, depth * n).reshape(depth, n)
        state.in_flight = np.zeros((2, depth, n))
        state.in_flight[0] = by_delay[::-1].cumsum(axis=0)[::-1]  # a synapse fills each step up to its delay


def _present_values(blueprint: Blueprint, projection: Projection, start: Snapshot, ranks: Ranks) -> Array:
    assert projection.carries is not None
    source, own = blueprint.populations[projection.pre.name], np.empty(0)
    if share := ranks.share(source.n):
        own = (start.populations.get(source.name) or initial_variables(source, share))[projection.carries]
    return np.resize(np.concatenate(ranks.allgather(own)), source.n)  # a dry run repeats its own
