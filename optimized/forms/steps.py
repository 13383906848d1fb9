"""The two forms of a step that can be summed without stepping. Each is shown by algebra, never by trying numbers."""

import graphlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.rules.declaration import Trace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.rule import bounds_of
from voltplast.optimized.forms.polynomials import Polynomial, Terms, terms_of
from voltplast.optimized.forms.stand_ins import FormError, Recorded, changes_with, is_multiple_of

# The column of a linear step's constant term. No variable can have this name.
ONE = "1"


def _changes(plan: Plan, inhibitory: bool, w: Terms) -> dict[str, Terms]:
    """One step's change of "w" and of each state, with this in place of w."""
    declared, bounds = plan.declared, bounds_of(plan.rule, inhibitory)
    signals = {name: Recorded.named(name) for name in plan.stepwise}
    own = {name: Polynomial({(name,): 1.0}) for name in (*declared.traces, *declared.state)}
    changes: dict[str, Any] = dict.fromkeys(["w", *declared.state], Polynomial({}))
    if declared.on_step is not None:
        limits = {"w_min": np.float64(bounds.low), "w_max": np.float64(bounds.high)}
        for name, change in changes_with(declared.on_step, signals | own | limits | {"w": Polynomial(w)}).items():
            changes[name] = Polynomial(terms_of(change))
            if declared.when and not all(is_multiple_of(c, declared.when) for c in changes[name].terms.values()):
                changes[name] = np.where(signals[declared.when] != 0, changes[name], 0.0)
    for term in declared.terms:
        changes["w"] = changes["w"] + term.scale * own[term.trace] * signals[term.signal]
    return {name: change.terms for name, change in changes.items()}


def linear_step(plan: Plan, inhibitory: bool) -> dict[str, dict[str, Values]]:
    """The new "level" and states, each as coefficients of the old ones, of the traces and of `ONE`.

    The rows are in an order that makes the matrix lower triangular.
    """
    declared, changes = plan.declared, _changes(plan, inhibitory, {("w",): 1.0})
    rows: dict[str, dict[str, Values]] = {}
    for name, terms in changes.items():
        if products := [monomial for monomial in terms if len(monomial) > 1]:
            raise FormError(f"it multiplies {' by '.join(products[0])}")
        rows[name] = {monomial[0] if monomial else ONE: coefficient for monomial, coefficient in terms.items()}
    try:
        feeding = {name: [other for other in row if other in rows and other != name] for name, row in rows.items()}
        order = list(graphlib.TopologicalSorter(feeding).static_order())
    except graphlib.CycleError as error:
        raise FormError(f"{' and '.join(sorted(set(error.args[1])))} feed each other") from None
    if declared.clip_on_read and any("w" in row for row in rows.values()):
        raise FormError("it reads w, which clip_on_read clips")
    if rows["w"] and not (plan.bounds_wait or declared.clip_on_read):
        raise FormError("its bounds apply in every step, which bounds_apply='at-spikes' would change")

    def renamed(name: str) -> str:
        return "level" if name == "w" else name

    kept = {name: {name: 1.0 + rows[name][name] if name in rows[name] else None} for name in order}
    return {renamed(name): {renamed(key): c for key, c in (rows[name] | kept[name]).items()} for name in order}


@dataclass(frozen=True)
class SoftStep:
    """w += trace·rate·(bound - w), where the rate is a number or a `Recorded` function of postsynaptic quantities."""

    trace: str
    rate: Values
    bound: float


def soft_step(plan: Plan, inhibitory: bool) -> SoftStep | None:
    declared, bounds = plan.declared, bounds_of(plan.rule, inhibitory)
    if declared.clip_on_read or "w" not in arguments_of(declared.on_step) or any(map(np.ndim, plan.trace_taus())):
        return None
    for bound in filter(math.isfinite, (bounds.high, bounds.low)):
        try:
            w = terms_of(bound) | {("w",): -1.0}  # "w" now stands for the gap
            changes = _changes(plan, inhibitory, w)
        except FormError:
            return None
        terms = changes.pop("w")
        for name, trace in declared.traces.items():
            if terms.keys() == {tuple(sorted((name, "w")))} and not any(changes.values()):
                return SoftStep(name, terms.popitem()[1], bound) if isinstance(trace, Trace) else None
    return None
