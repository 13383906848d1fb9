"""Values that a rule's quantities could have in a run, for questions about the size and sign of what it does."""

import contextlib
from collections.abc import Collection

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.rules.declaration import Function, LowPass, Rectified, Signal, SpikeTrace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.model.schedule import Schedule
from voltplast.optimized.tracing.graph import Node, in_order
from voltplast.optimized.tracing.tracer import PROBES, graph_or_none, remembered


@remembered
def typical_signals(plan: Plan) -> Arrays:
    """For each postsynaptic quantity, `PROBES` values."""
    rng = np.random.default_rng(0)
    spikes = 1.0 * (rng.random(PROBES) < 0.5)
    values = {name: spikes if name == "spikes" else rng.uniform(-90, 40, PROBES) for name in plan.from_neuron}
    for name, quantity in plan.declared.signals.items():
        values[name] = rng.random(PROBES)
        if isinstance(quantity, LowPass):
            values[name] = rng.permutation(values[quantity.of])
        elif isinstance(quantity, SpikeTrace):
            values[name] += values["spikes"]
        elif isinstance(quantity, Schedule):
            values[name] = rng.choice(np.unique(quantity.values), PROBES)
        elif isinstance(quantity, Signal | Rectified):
            value = _value(quantity.function, values, rng)
            values[name] = np.full(PROBES, positive_part(value) if isinstance(quantity, Rectified) else value, float)
            values[name] += 0 if values[name].any() else rng.uniform(-1, 1, PROBES).clip(0)
    return values


def _value(function: Function, values: Arrays, rng: np.random.Generator) -> Values:
    if (graph := graph_or_none(function)) is not None:
        return evaluated(list(graph.values()), values)[0]
    with contextlib.suppress(Exception), np.errstate(all="ignore"):  # it may need all its neurons
        if function.is_pure:  # type: ignore[attr-defined]
            return np.full(PROBES, function(*map(values.get, arguments_of(function))))
    return rng.uniform(-1, 1, PROBES)


@np.errstate(all="ignore")
def evaluated(results: list[Node], values: Arrays, exact: Collection[str] = ()) -> list[Array]:
    """A run may pass a threshold that these values do not, so any such is passed at random, unless it is `exact`."""
    found: dict[Node, Array] = {}
    for place, node in enumerate(in_order(results)):
        if not node.function:
            found[node] = values[node.name] if node.name else np.resize(node.value, PROBES)
            continue
        found[node] = value = node.function(*map(found.get, node.arguments))
        is_threshold = node.dtype == bool or node.function in (np.maximum, np.minimum)
        if is_threshold and node.reads.isdisjoint(exact) and (value == value[0]).all():
            shares = np.random.default_rng(place).uniform(-1, 1, PROBES).clip(0)
            beyond = value + shares * (1 if node.function is np.maximum else -1)
            found[node] = shares > 0 if node.dtype == bool else beyond
    return [found[node].astype(float) for node in results]
