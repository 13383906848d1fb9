"""Which method replays a rule."""

from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import NotFiniteError
from voltplast.model.rules.declaration import Sampled, Trace
from voltplast.model.rules.plan import Plan
from voltplast.optimized.replay import closed_form, simulated, stepwise
from voltplast.optimized.replay.given import Afferents


def weights_at(plan: Plan, v: Array, afferents: Afferents, reads: Array, seed: int, simulation: Any) -> Array:
    """The weights after the steps `reads` (ascending), as (reads, synapses). The caller lends its `Simulation`."""
    declared = plan.declared
    draws = any(isinstance(quantity, Sampled) for quantity in declared.signals.values())
    if draws or declared.smoothing is not None or not all(isinstance(x, Trace) for x in declared.traces.values()):
        return simulated.weights_at(plan, v, afferents, reads, seed, simulation)
    # What a spike does may depend on anything: the closed form is for the time between spikes.
    factorises = declared.on_step is None and (plan.direction is not None or declared.clip_on_read)
    with np.errstate(all="ignore"):
        weights = (closed_form if factorises else stepwise).weights_at(plan, v, afferents, reads)
    if not np.isfinite(weights).all():
        raise NotFiniteError(f"replay: a weight stopped being finite under {plan.rule}")
    return weights
