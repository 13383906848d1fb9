"""What the checks need to know of the optimized engine's insides."""

from typing import Any

import voltplast as vp
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.paths import Path
from voltplast.optimized.parts.modes import Modes
from voltplast.optimized.paths.running_sums import sums
from voltplast.optimized.paths.running_sums.sums import RunningSums, epoch_length


def running_sums_of(sim: Any, projection: str) -> RunningSums:
    return sim._running.engine.synapses[projection].bundles[0].sums


def size_that_puts_off_folds(rule: vp.Rule, neuron: vp.Neuron, dt: float) -> int:
    """With this many synapses, a projection folds those of a source only when it spikes, which is other code."""
    modes = Modes(Plan(rule, vp.Site(neuron, neuron.receptors[0], dt)), inhibitory=False)
    return sums._FOLD_AT_ONCE * epoch_length(modes) + 1


def runs_on(path: Path, sim: Any, projection: str) -> bool:
    return bool(sim.paths[projection] == path.value)
