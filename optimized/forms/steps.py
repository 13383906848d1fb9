"""The two forms of a step that can be summed without stepping. Each is shown by algebra, never by trying numbers."""

import graphlib
import math
from dataclasses import dataclass

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.rules.declaration import Trace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.polynomials import Terms, collected, polynomials_of, times
from voltplast.optimized.tracing.graph import FormError, Node, constant, operation, variable
from voltplast.optimized.tracing.tracer import graph_of

# The column of a linear step's constant term. No variable can have this name.
ONE = "1"


def bounds_for(plan: Plan, inhibitory: bool) -> tuple[float, float]:
    return plan.bounds(inhibitory).low, plan.bounds(inhibitory).high


def _changes(plan: Plan, inhibitory: bool, w: Terms) -> dict[str, Terms]:
    """One step's change of "w" and of each state, with this in place of w."""
    declared = plan.declared
    changes: dict[str, Terms] = {name: {} for name in ("w", *declared.state)}
    if declared.on_step is not None:
        own: dict[str, Terms] = {name: {(name,): constant(1.0)} for name in plan.synaptic}
        changes |= polynomials_of(graph_of(declared.on_step, bounds_for(plan, inhibitory)), own | {"w": w})
    if declared.when is not None:
        when = variable(declared.when)
        changes = {name: {m: _only_with(when, c) for m, c in terms.items()} for name, terms in changes.items()}
    added = [((term.trace,), times(variable(term.signal), term.scale)) for term in declared.terms]
    return changes | {"w": collected([*changes["w"].items(), *added])}


def _only_with(signal: Node, coefficient: Node) -> Node:
    """0 wherever the signal is. A multiple of it is that already."""
    factors = coefficient.arguments if coefficient.function is np.multiply else [coefficient]
    if [each for each in factors if each.reads] == [signal]:
        return coefficient
    return operation(np.where, operation(np.not_equal, signal, 0.0), coefficient, 0.0)


def linear_step(plan: Plan, inhibitory: bool) -> dict[str, dict[str, Values]]:
    """The new "level" and states, each as coefficients of the old ones, of the traces and of `ONE`.

    A coefficient is a `Node` of postsynaptic quantities, or None for an exact 1. The rows are in an order that makes
    the matrix lower triangular.
    """
    declared, changes = plan.declared, _changes(plan, inhibitory, {("w",): constant(1.0)})
    rows: dict[str, dict[str, Values]] = {}
    for name, terms in changes.items():
        if products := [monomial for monomial in terms if len(monomial) > 1]:
            raise FormError(f"it multiplies {' by '.join(products[0])}")
        if noise := [each for (each,) in filter(None, terms) if each not in (*changes, *declared.traces)]:
            raise FormError(f"it reads {noise[0]}, which differs from synapse to synapse in every step")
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

    kept = {name: {name: operation(np.add, 1.0, rows[name][name]) if name in rows[name] else None} for name in order}
    return {renamed(name): {renamed(key): c for key, c in (rows[name] | kept[name]).items()} for name in order}


def spike_kicks(plan: Plan, inhibitory: bool) -> dict[str, Node]:
    """What a spike adds to each variable, if that depends on postsynaptic quantities alone."""
    if plan.declared.since_spike is not None or plan.at_spikes.keys() - {"on_spike"}:
        raise FormError("its spikes do more than add to its variables")
    if plan.declared.on_spike is None:
        return {}
    kicks = graph_of(plan.declared.on_spike, bounds_for(plan, inhibitory))
    if own := sorted(name for name in plan.synaptic if any(name in kick.reads for kick in kicks.values())):
        raise FormError(f"its on_spike reads {' and '.join(own)}, so its change is not linear in the spikes")
    return dict(kicks)


@dataclass(frozen=True)
class SoftStep:
    """w += trace·rate·(bound - w), where the rate is a function of postsynaptic quantities."""

    trace: str
    rate: Node
    bound: float


def soft_step(plan: Plan, inhibitory: bool) -> SoftStep | None:
    declared = plan.declared
    if declared.clip_on_read or "w" not in arguments_of(declared.on_step) or any(map(np.ndim, plan.trace_taus())):
        return None
    for bound in filter(math.isfinite, reversed(bounds_for(plan, inhibitory))):
        try:
            w = collected([((), constant(bound)), (("w",), constant(-1.0))])  # "w" now stands for the gap
            changes = _changes(plan, inhibitory, w)
        except FormError:
            return None
        terms = changes.pop("w")
        for name, trace in declared.traces.items():
            if terms.keys() == {tuple(sorted((name, "w")))} and not any(changes.values()):
                return SoftStep(name, terms.popitem()[1], bound) if isinstance(trace, Trace) else None
    return None
