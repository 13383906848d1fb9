"""Which path a rule takes. It follows from the declaration alone, and changes no result."""

from enum import Enum

from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import is_inhibitory
from voltplast.optimized.forms.fragility import why_fragile
from voltplast.optimized.forms.steps import linear_step, soft_step, spike_kicks
from voltplast.optimized.tracing.graph import why_not
from voltplast.optimized.tracing.tracer import remembered


class Path(Enum):
    """Each under the name that its folder, its bundle, the manual and `sim.paths` have."""

    RUNNING_SUMS = "running sums"
    PROPAGATORS = "propagators"
    BACKWARD = "backward"
    SUMS_OF_POWERS = "sums of powers"
    SPIKE_DRIVEN = "spike-driven"
    STEPWISE = "stepwise"
    EVENT_DRIVEN = "event-driven"
    COMPRESSED = "compressed"
    STATIC = "static"


_SHORTCUTS = {
    Path.RUNNING_SUMS: "factorises, so it runs on running sums",
    Path.PROPAGATORS: "is linear between spikes, so it runs on propagators",
    Path.BACKWARD: "is linear and its weights stand still, so it runs backward",
    Path.SUMS_OF_POWERS: "is soft-bounded, so it runs on sums of powers",
    Path.SPIKE_DRIVEN: "is spike-driven, so it runs at the spikes of both sides",
}


@remembered
def why_not_linear(plan: Plan) -> str | None:
    return why_not(linear_step, plan, False) or why_not(linear_step, plan, True)


@remembered
def why_not_backward(plan: Plan) -> str | None:
    if plan.site.optimiser is None:
        return "it has no optimiser"
    return why_not(spike_kicks, plan, False) or why_not(spike_kicks, plan, True) or why_not_linear(plan)


def is_spike_driven(plan: Plan) -> bool:
    return plan.triggers in ((), ("spikes",)) and "spikes" not in plan.declared.signals


def _form_of(plan: Plan, inhibitory: bool) -> Path:
    if plan.obstacle is None:
        return Path.RUNNING_SUMS
    if why_not_backward(plan) is None:
        return Path.BACKWARD
    if is_spike_driven(plan):
        return Path.SPIKE_DRIVEN
    if why_not_linear(plan) is None:
        return Path.PROPAGATORS
    return Path.SUMS_OF_POWERS if soft_step(plan, inhibitory) else Path.STEPWISE


@remembered
def path_of(plan: Plan, inhibitory: bool) -> Path:
    """That of its form, unless that one rebuilds values from sums and the rule is too fragile for it."""
    form = _form_of(plan, inhibitory)
    if form in (Path.SPIKE_DRIVEN, Path.STEPWISE) or why_fragile(plan, inhibitory) is None:
        return form
    if is_spike_driven(plan):
        return Path.SPIKE_DRIVEN
    return Path.EVENT_DRIVEN if form is Path.RUNNING_SUMS else Path.STEPWISE


def is_cumulative(plan: Plan) -> bool:
    """Whether its form counts as that scheme. The other paths are shortcuts within the event-driven one."""
    return plan.obstacle is None or (bool(plan.bounds_wait or plan.site.optimiser) and why_not_linear(plan) is None)


def explanation(plan: Plan) -> str:
    name, inhibitory = type(plan.rule).__name__, bool(is_inhibitory(plan.rule, 0.0))
    path, form = path_of(plan, inhibitory), _form_of(plan, inhibitory)
    if path in _SHORTCUTS:
        obstacle = plan.site.optimiser and why_not_backward(plan)
        more = f" What keeps it from the backward path: {obstacle}." if obstacle else ""
        return f"{name} {_SHORTCUTS[path]}: constant work for each spike and synapse.{more}"
    reason = why_not_linear(plan) if form is path else why_fragile(plan, inhibitory)
    how = "factorises, but runs event-driven, over the entries since each synapse's last spike"
    if path is Path.STEPWISE:
        seeing = f"the synapses whose {' or '.join(plan.triggers)} is not zero" if plan.triggers else "all synapses"
        how = f"is of the last kind, so it runs stepwise, over {seeing} in each step"
    return f"{name} {how}. What keeps it from a faster path: {reason}."
