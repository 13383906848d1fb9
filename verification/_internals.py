"""What the checks need to know of the optimized engine's insides."""

from typing import Any

import voltplast as vp
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.paths import Path, path_of
from voltplast.optimized.modes import Modes
from voltplast.optimized.schemes import choice, running_sums
from voltplast.optimized.schemes.running_sums import RunningSums, epoch_length


def running_sums_of(sim: Any, projection: str) -> RunningSums:
    return sim._running.engine.synapses[projection].bundles[0].sums


def size_that_puts_off_folds(rule: vp.Rule, neuron: vp.Neuron, dt: float) -> int:
    """With this many synapses, a projection folds those of a source only when it spikes, which is other code."""
    modes = Modes(Plan(rule, vp.Site(neuron, neuron.receptors[0], dt)), inhibitory=False)
    return running_sums._FOLD_AT_ONCE * epoch_length(modes) + 1


def runs_on(path: Path, sim: Any, projection: str) -> bool:
    """Whether that is the path found for each sign of the projection, and the one whose code holds the synapses."""
    plan, bundles = sim.projections[projection]._plan, sim._running.engine.synapses[projection].bundles
    return all(path_of(plan, each.fan.inhibitory) is path and type(each) is choice._BUNDLES[path] for each in bundles)
