"""A rule while learning is off: the weight stands still, and the rest of a synapse's state goes on."""

import functools
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.rules.declaration import Declaration, Function, arguments_of, changes_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import Rule, Site


def standing_variables(plan: Plan) -> list[str]:
    """Those that stand still: the weight's level, its pending change, and whatever `from_weight` sets."""
    with_weight = plan.state_for(np.ones(1), inhibitory=False)
    return [name for name in plan.variables if name not in plan.declared.state or name in with_weight]


def must_rest(plan: Plan) -> bool:
    """Whether the state would show it if the weight went on learning unseen, to be put back later."""
    declared = plan.declared
    reads_weight = "w" in (*arguments_of(declared.on_step), *arguments_of(declared.on_spike))
    return bool(declared.state) and (reads_weight or declared.from_weight is not None)


def resting(plan: Plan) -> Plan:
    """The same rule, less its changes to what stands still."""
    rule, still = plan.rule, ("w", *standing_variables(plan))
    return Plan(_Resting(rule, still, w_min=rule.w_min, w_max=rule.w_max, bounds_apply=rule.bounds_apply), plan.site)


class _Resting(Rule):
    rule: Rule
    still: tuple[str, ...]

    @property
    def default_bound(self) -> float:  # type: ignore[override]
        return self.rule.default_bound

    def declare(self, site: Site) -> Declaration:
        declared = self.rule.declare(site)
        return replace(
            declared,
            terms=[replace(term, scale=0.0) for term in declared.terms],  # their signals are still kept
            on_step=_leaving(self.still, declared.on_step),
            on_spike=_leaving(self.still, declared.on_spike),
        )


def _leaving(still: Collection[str], hook: Function | None) -> Function | None:
    if hook is None:
        return None

    @functools.wraps(hook)
    def rest(*arguments: Values) -> dict[str, Values]:
        return {name: 0.0 if name in still else change for name, change in changes_of(hook(*arguments)).items()}

    return rest
