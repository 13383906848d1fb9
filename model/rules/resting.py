"""A rule while learning is off: the weight stands still, and the rest of a synapse's state goes on."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.rules.declaration import Function, arguments_of, changes_of
from voltplast.model.rules.functions import Guarded
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.summing import SUMMED, WITHHELD


def standing_variables(plan: Plan) -> list[str]:
    """Those that stand still: the weight's level, its pending or summed change, and whatever `from_weight` sets."""
    with_weight = [*plan.state_for(np.ones(1), inhibitory=False), *([SUMMED, WITHHELD] if plan.site.optimiser else [])]
    return [name for name in plan.variables if name not in plan.declared.state or name in with_weight]


def must_rest(plan: Plan) -> bool:
    """Whether the state would show it if the weight went on learning unseen, to be put back later."""
    declared = plan.declared
    reads_weight = "w" in (*arguments_of(declared.on_step), *arguments_of(declared.on_spike))
    return bool(declared.state) and (reads_weight or declared.from_weight is not None or bool(plan.site.optimiser))


def resting(plan: Plan) -> Plan:
    """The same rule, less its changes to what stands still."""
    declared, still = plan.declared, ("w", *standing_variables(plan))
    terms = [replace(term, scale=0.0) for term in declared.terms]  # their signals are still kept
    on_step, on_spike = _leaving(plan, still, declared.on_step), _leaving(plan, still, declared.on_spike)
    return Plan(plan.rule, plan.site, replace(declared, terms=terms, on_step=on_step, on_spike=on_spike))


class _Resting(Guarded):
    awake: Plan


def awake(plan: Plan) -> Plan:
    """The one that it is the `resting` form of, or else itself."""
    return next((hook.awake for hook in plan.functions.values() if isinstance(hook, _Resting)), plan)


def _leaving(plan: Plan, still: Collection[str], hook: Function | None) -> Function | None:
    if not isinstance(hook, Guarded):
        return None
    function = hook.__wrapped__

    def rest(*arguments: Values) -> dict[str, Values]:
        return {name: 0.0 if name in still else change for name, change in changes_of(function(*arguments)).items()}

    (guarded := _Resting(hook.label, rest, hook.arguments)).awake = plan
    return guarded
