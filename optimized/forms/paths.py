"""Which path a rule takes. It follows from the declaration alone, and changes no result."""

from enum import Enum

from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import is_inhibitory
from voltplast.optimized.forms.stand_ins import FormError
from voltplast.optimized.forms.steps import linear_step, soft_step


class Path(Enum):
    """Each under the name that its folder, its bundle, the manual and `sim.paths` have."""

    RUNNING_SUMS = "running sums"
    PROPAGATORS = "propagators"
    SUMS_OF_POWERS = "sums of powers"
    SPIKE_DRIVEN = "spike-driven"
    STEPWISE = "stepwise"
    EVENT_DRIVEN = "event-driven"
    COMPRESSED = "compressed"
    STATIC = "static"


_SHORTCUTS = {
    Path.RUNNING_SUMS: "factorises, so it runs on running sums",
    Path.PROPAGATORS: "is linear between spikes, so it runs on propagators",
    Path.SUMS_OF_POWERS: "is soft-bounded, so it runs on sums of powers",
    Path.SPIKE_DRIVEN: "is spike-driven, so it runs at the spikes of both sides",
}


def why_not_linear(plan: Plan) -> str | None:
    try:
        for inhibitory in (False, True):
            linear_step(plan, inhibitory)
    except FormError as error:
        return str(error)
    return None


def is_spike_driven(plan: Plan) -> bool:
    return plan.triggers in ((), ("spikes",)) and "spikes" not in plan.declared.signals


def path_of(plan: Plan, inhibitory: bool) -> Path:
    if plan.obstacle is None:
        return Path.RUNNING_SUMS
    if is_spike_driven(plan):
        return Path.SPIKE_DRIVEN
    if why_not_linear(plan) is None:
        return Path.PROPAGATORS
    return Path.SUMS_OF_POWERS if soft_step(plan, inhibitory) else Path.STEPWISE


def is_cumulative(plan: Plan) -> bool:
    """Whether its fastest path counts as that scheme. The other paths are shortcuts within the event-driven one."""
    return plan.obstacle is None or (plan.bounds_wait and why_not_linear(plan) is None)


def explanation(plan: Plan) -> str:
    name, path = type(plan.rule).__name__, path_of(plan, inhibitory=bool(is_inhibitory(plan.rule, 0.0)))
    if path is not Path.STEPWISE:
        return f"{name} {_SHORTCUTS[path]}: constant work for each spike and synapse."
    synapses = "all synapses"
    if plan.triggers is not None:
        synapses = f"the synapses whose {' or '.join(plan.triggers)} is not zero"
    return (
        f"{name} is of the last kind, so it runs stepwise, over {synapses} in each step. "
        f"What keeps it from a faster path: {why_not_linear(plan)}."
    )
