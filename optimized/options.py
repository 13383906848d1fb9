"""How a simulation is to be computed, and which scheme a rule can have."""

from dataclasses import dataclass
from typing import Any

from voltplast.model.blueprint import Blueprint
from voltplast.model.checks.errors import note
from voltplast.model.checks.values import check_choice
from voltplast.model.handles import Projection
from voltplast.model.matrices import is_full
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.ranks import Ranks
from voltplast.model.runtime.wiring import Wiring
from voltplast.optimized.carrying.form import products_in_hook
from voltplast.optimized.forms.mixing import is_impure, mixes
from voltplast.optimized.forms.paths import is_cumulative, is_spike_driven
from voltplast.optimized.precision import OVERFLOW_TAUS
from voltplast.optimized.tracing.graph import why_not
from voltplast.optimized.tracing.tracer import graph_or_none

SCHEMES = ("time-driven", "event-driven", "compressed", "cumulative")
LOOKUPS = ("binary", "linear")


@dataclass(frozen=True)
class Options:
    """`Simulation`'s arguments of the same names, with `flush` in steps."""

    scheme: str
    lookup: str
    flush: int | None
    count: bool
    plain_loop: bool = True


def _allows(plan: Plan, scheme: str) -> bool:
    return plan.obstacle is None if scheme == "compressed" else is_cumulative(plan)


def _may_be_linear(plan: Plan, scheme: str) -> bool:
    """A step that cannot be traced may well be. It is taken stepwise."""
    step = plan.declared.on_step
    return scheme == "cumulative" and plan.bounds_wait and step is not None and graph_or_none(step) is None


def overflows(plan: Plan, steps: int) -> bool:
    """Whether undoing so many steps of the rule's fastest decay would."""
    return steps * plan.site.dt > OVERFLOW_TAUS * plan.shortest_tau * (1 + 1e-9)


def check_scheme(blueprint: Blueprint, scheme: Any, ranks: Ranks) -> str:
    asked = check_choice("Simulation: scheme", scheme, ("auto", *SCHEMES), "scheme")
    if asked == "time-driven" and ranks.size > 1:
        raise ValueError(f"Simulation: scheme 'time-driven' runs in one process, got a comm of {ranks.size} ranks")
    for projection in blueprint.projections.values() if asked in ("compressed", "cumulative") else ():
        # Static and spike-driven synapses go from event to event in every scheme but the time-driven one.
        plan = None if projection.carries else projection._plan
        if plan is not None and not (_allows(plan, asked) or is_spike_driven(plan) or _may_be_linear(plan, asked)):
            raise ValueError(
                f"Simulation: scheme {asked!r} needs a rule that factorises, and {type(projection.rule).__name__} of "
                f"{projection.name!r} does not: {plan.obstacle}. Use 'event-driven', 'time-driven' or 'auto'."
            )
    return asked if asked == "time-driven" else _check_functions(blueprint, asked, ranks)


def _check_functions(blueprint: Blueprint, asked: str, ranks: Ranks) -> str:
    """The fast schemes call a hook on some synapses at a time, and a rank calls a signal on its own neurons."""
    for plan in filter(None, (projection._plan for projection in blueprint.projections.values())):
        if ranks.size > 1:
            plan.require_repeatable("Simulation: each rank")
        for name, function in plan.functions.items():
            if is_impure(function) and (name not in plan.declared.signals or ranks.size > 1):
                note(
                    f"{function.label} draws its own random numbers, or changes something else outside itself. It is "
                    "called as it is, but how often depends on the scheme and the ranks, and so may the result. "
                    "For random numbers that the seed fixes, declare noise=['xi'] and read xi in a hook."
                )
            if name in ("on_step", *plan.at_spikes) and mixes(function):
                problem = f"{function.label} does not treat each synapse by itself, so it needs scheme 'time-driven'"
                if asked != "auto" or ranks.size > 1:
                    raise ValueError(f"Simulation: {problem}, in one process. Normalise can keep a sum of weights.")
                note(f"{problem}, which is slow. Normalise can keep a sum of weights in any scheme.")
                return "time-driven"
    return asked


def scheme_for(projection: Projection, wiring: Wiring, asked: str) -> str:
    plan = projection._plan
    if plan is not None and projection.carries:
        full = is_full(projection) and len(wiring.delays) == 1
        outer_products = full and why_not(products_in_hook, plan) is None
        return "cumulative" if outer_products and asked in ("auto", "cumulative") else "event-driven"
    if plan is None or asked == "event-driven" or not _allows(plan, asked):
        return "event-driven"
    if plan.obstacle is not None:  # propagators never undo a delay
        return "event-driven" if overflows(plan, 1) else "cumulative"
    delay, tau = wiring.longest_delay * plan.site.dt, plan.shortest_tau
    too_long = overflows(plan, wiring.longest_delay)
    if asked == "cumulative" and too_long:
        raise ValueError(
            f"Simulation: scheme 'cumulative' allows a delay of at most {OVERFLOW_TAUS:g} times the rule's "
            f"shortest time constant ({tau:g} ms), and {projection.name!r} has a delay of {delay:g} ms. Use 'auto'."
        )
    if asked == "auto":
        return "event-driven" if too_long else "cumulative"
    return asked
