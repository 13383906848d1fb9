"""Whether a rule can bear a weight or state that is rebuilt from large sums.

Such a value is off by rounding even where the reference's is exactly 0, or exactly at a bound. That does no harm
unless the rule magnifies it: by a jump, by a steep slope, or by growing away from a point at which it would stay.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.rules.resting import awake
from voltplast.optimized.forms.steps import ONE, bounds_for, linear_step
from voltplast.optimized.forms.typical import evaluated, typical_signals
from voltplast.optimized.precision import SINGLE_ERROR, STEEPEST_SLOPE
from voltplast.optimized.tracing.graph import FormError, Node, in_order
from voltplast.optimized.tracing.tracer import PROBES, Graph, graph_of, graph_or_none, remembered

# Functions without a jump, whose slope is infinite only where their value is.
_CONTINUOUS = frozenset(
    {"add", "subtract", "multiply", "divide", "negative", "square", "reciprocal", "absolute", "fabs", "hypot"}
    | {"maximum", "minimum", "fmax", "fmin", "exp", "exp2", "expm1", "logaddexp", "expit", "erf", "interp"}
    | {"sin", "cos", "arctan", "sinh", "cosh", "tanh", "arcsinh"}
)
_NUDGE, _LEAST_GROWTH = 1e-8, 1e-6
# For how many steps a coefficient is taken to act, where only the order of its effect matters.
_HORIZON = 100


@remembered
def why_fragile(plan: Plan, inhibitory: bool) -> str | None:
    """What the rule does that would turn a rounding error into a real change, if anything."""
    if (learning := awake(plan)) is not plan:  # it will go on from the state that is left to it
        return why_fragile(learning, inhibitory) if _coefficients(learning, inhibitory) else "it is not linear"
    rebuilt = {"w"} if plan.declared.terms or plan.declared.on_step is not None else set()
    try:
        if plan.obstacle is not None and (rows := _coefficients(plan, inhibitory)) is not None:
            rebuilt = {_own_name(name) for name, row in rows.items() if row}
            _require_no_growth(plan, rows)
        for label, hook in plan.at_spikes.items():
            if not rebuilt.isdisjoint(arguments_of(hook)):
                rebuilt |= _require_gentle(plan, inhibitory, label, rebuilt)
    except FormError as error:
        return f"{error}, and could turn a rounding error into a real change"
    return None


def _own_name(name: str) -> str:
    return "w" if name == "level" else name


def _coefficients(plan: Plan, inhibitory: bool) -> dict[str, dict[str, Array]] | None:
    """Typical values of a linear step's entries, other than a diagonal of 1. None if it is not linear."""
    try:
        rows = linear_step(plan, inhibitory)
    except FormError:
        return None
    entries = {(name, column): c for name, row in rows.items() for column, c in row.items() if c is not None}
    values = dict(zip(entries, evaluated(list(entries.values()), typical_signals(plan)), strict=True))
    return {name: {column: values[row, column] for row, column in values if row == name} for name in rows}


def _require_no_growth(plan: Plan, rows: dict[str, dict[str, Array]]) -> None:
    """An error grows as the variable does. That is harmless only while the real input grows along with it."""
    for name, row in rows.items():
        if name not in row or not (np.abs(row[name]) > 1).any():
            continue
        steady = [key for key, c in row.items() if key == name or (key not in rows and c.min() == c.max())]
        start = plan.declared.state.get(name)  # a weight can start anywhere
        balances = ONE in row and (start is None or np.isclose((1 - row[name]) * start, row[ONE], 1e-3, 0).any())
        if balances or len(steady) < len(row):
            raise FormError(f"its {_own_name(name)} can grow by itself away from a value at which it would stay")


def _require_gentle(plan: Plan, inhibitory: bool, label: str, rebuilt: set[str]) -> set[str]:
    """Return the variables that an error can spread to."""
    hook = plan.at_spikes[label]
    try:
        graph = graph_of(hook, bounds_for(plan, inhibitory))
    except FormError as error:
        raise FormError(f"its {label} reads {_listed(rebuilt & {*arguments_of(hook)})}, but {error}") from None
    for _ in graph:
        rebuilt = rebuilt | {name for name, node in graph.items() if node.reads & rebuilt}
    for node in in_order(graph.values()):
        if node.function and node.reads & rebuilt and not _is_continuous(node, rebuilt):
            raise FormError(f"its {label} applies {node.function.__name__} to {_listed(node.reads & rebuilt)}")
    for response in _responses(plan, inhibitory, graph, rebuilt):
        if response.leaps.any() or (np.abs(response.slope) > STEEPEST_SLOPE).any():
            raise FormError(f"its {label} is very steep in {response.to}")
        may_start = (response.change == 0) | (response.of == "w")  # a weight can be set to any value
        growing = response.change[may_start & (np.abs(1 + response.slope) > 1 + _LEAST_GROWTH)]
        if label == "on_spike" and response.of == response.to and (growing <= 0).any() and (growing >= 0).any():
            raise FormError(f"its {label} makes {response.of} grow away from a value at which it would stay")
    return rebuilt


def _listed(names: Collection[str]) -> str:
    return " and ".join(sorted(names))


def _is_continuous(node: Node, rebuilt: set[str]) -> bool:
    first, *others = node.arguments
    if node.function is np.where:
        return first.reads.isdisjoint(rebuilt)
    if node.function is np.power:
        return first.reads.isdisjoint(rebuilt) or (not others[0].reads and bool(others[0].value >= 1))
    return node.function.__name__ in _CONTINUOUS


class _Response(NamedTuple):
    """A spike's change of one variable, its slope with respect `to` another, and where it `leaps` however little."""

    of: str
    to: str
    change: Array
    slope: Array
    leaps: Array


def _responses(plan: Plan, inhibitory: bool, graph: Graph, variables: Collection[str]) -> Iterator[_Response]:
    """At typical values, and those that a variable can have exactly: 0, a bound, its start, a number in the rule."""
    rng, (low, high), nodes = np.random.default_rng(0), bounds_for(plan, inhibitory), list(graph.values())
    exact = [0.0, low, high, *plan.declared.state.values(), *(each.value for each in in_order(nodes) if not each.reads)]
    points = typical_signals(plan) | {name: rng.random(PROBES) for name in plan.synaptic}
    for name in ("w", *plan.declared.state):
        special = rng.choice([float(x) for x in exact if np.isfinite(x) and not np.ndim(x)], PROBES)
        points[name] = np.where(rng.random(PROBES) < 0.7, special, rng.uniform(-1, 1, PROBES))
    points["w"] = points["w"].clip(low, high)
    for name in sorted(frozenset().union(*(node.reads for node in nodes)) & {*variables}):
        start, unit = points[name], min(high - low, 1) if name == "w" else 1
        moved = start + _NUDGE * rng.choice([-1, 1], PROBES) * np.maximum(np.abs(start), unit)
        nudge = (moved.clip(low, high) if name == "w" else moved) - start
        changes = (evaluated(nodes, points | {name: start + share * nudge}, variables) for share in (0, 1e-4, 1))
        for of, before, early, after in zip(graph, *changes, strict=True):
            with np.errstate(all="ignore"):
                leaps = np.abs(early - before) > np.abs(after - before) / 2 + SINGLE_ERROR * np.abs(before)
                slope = np.nan_to_num((after - before) / nudge)
            yield _Response(of, name, before, slope, leaps)


@remembered
def leverage(plan: Plan, inhibitory: bool) -> tuple[dict[str, float], dict[str, float]]:
    """For each variable of a linear rule: how far a unit of it can move the weight, and how large it can be."""
    plan = awake(plan)
    rows, on_spike = _coefficients(plan, inhibitory) or {}, plan.declared.on_spike
    gains = {name: {key: _HORIZON * _largest(c) for key, c in row.items() if key != name} for name, row in rows.items()}
    sizes = {ONE: 1.0, "level": 1.0} | {name: abs(start) for name, start in plan.declared.state.items()}
    sizes |= {name: getattr(trace, "jump", 1.0) for name, trace in plan.declared.traces.items()}
    reach = dict.fromkeys(sizes, 0.0) | {"level": 1.0}
    graph = on_spike and graph_or_none(on_spike, bounds_for(plan, inhibitory))
    if graph:
        ones = dict.fromkeys(plan.synaptic, np.ones(PROBES))
        kicks = evaluated(list(graph.values()), typical_signals(plan) | ones, plan.synaptic)
        sizes |= {key: max(sizes[key], _largest(kick)) for key, kick in zip(graph, kicks, strict=True) if key != "w"}
        for response in _responses(plan, inhibitory, graph, plan.declared.state):
            reach[response.to] = max(reach[response.to], _largest(response.slope) * (response.of != response.to))
    for name, row in gains.items():
        sizes[name] = max([sizes[name], *(gain * sizes[key] for key, gain in row.items() if name != "level")])
    for name, row in reversed(gains.items()):
        reach[name] = reach[name] or 1.0  # it can still be sent or recorded
        reach |= {key: max(reach[key], gain * reach[name]) for key, gain in row.items()}
    return reach, sizes


def _largest(values: Array) -> float:
    return float(np.nan_to_num(np.abs(values)).max())
