"""Values that a rule's quantities could have in a run, for questions about the size and sign of what it does."""

import contextlib

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.rules.declaration import Function, LowPass, Rectified, Signal, SpikeTrace, arguments_of
from voltplast.model.rules.plan import Plan
from voltplast.model.runtime.contract import Arrays
from voltplast.model.schedule import Schedule
from voltplast.optimized.tracing.graph import Node, constant, rebuilt
from voltplast.optimized.tracing.programs import Program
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
            values[name] = rng.choice(quantity.values.ravel(), PROBES)
        elif isinstance(quantity, Signal | Rectified):
            value = _value(quantity.function, values, rng)
            values[name] = np.full(PROBES, positive_part(value) if isinstance(quantity, Rectified) else value, float)
    return values


def _value(function: Function, values: Arrays, rng: np.random.Generator) -> Values:
    def of_some_neurons(node: Node) -> Node:
        return constant(np.resize(node.value, PROBES)) if np.ndim(node.value) else node

    if (graph := graph_or_none(function)) is not None:
        return evaluated(list(rebuilt(graph, of_some_neurons).values()), values)[0]
    with contextlib.suppress(Exception), np.errstate(all="ignore"):  # it may need all its neurons
        if function.is_pure:  # type: ignore[attr-defined]
            return np.full(PROBES, function(*map(values.get, arguments_of(function))))
    return rng.uniform(-1, 1, PROBES)


def evaluated(results: list[Values], values: Arrays) -> list[Array]:
    program = Program(results)
    with np.errstate(all="ignore"):
        return [np.full(PROBES, each, float) for each in program.run(*map(values.get, program.reads))]
