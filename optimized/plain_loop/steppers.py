"""A neuron's own `step`, traced."""

import functools
import itertools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.handles import Population
from voltplast.model.neurons.neuron import Neuron, State
from voltplast.model.rules.functions import Guarded
from voltplast.model.runtime.cells import initial_variables, neuron_of
from voltplast.model.surroundings import Surroundings
from voltplast.optimized.tracing.graph import FormError, in_order
from voltplast.optimized.tracing.tracer import Graph, graph_of

# What a step is given and gives back, beside its variables. With a space in it, none can be a variable's name.
HELD = ("input current", "input g_ex", "input g_in")
STEP, DRAWN, RATE = "input step", "input drawn", "output rate"


def arriving(receptor: str, inhibitory: bool) -> str:
    return f"input {'inhibitory' if inhibitory else 'excitatory'} {receptor}"


def normal(name: str) -> str:
    return f"input normal {name}"


class Stepper(NamedTuple):
    """`graph` has the new value of each variable, and the `RATE` at which `DRAWN` is drawn."""

    graph: Graph
    normals: tuple[str, ...]


def stepper_of(population: Population, dt: float) -> Stepper:
    """Raises a FormError if it cannot be traced. A first step on arrays shows what it asks for."""
    model, start = neuron_of(population, range(population.n)), initial_variables(population, range(population.n))
    look = (surroundings := Surroundings(model.step)).look()
    if surroundings.hidden or surroundings.draws:
        raise FormError("it draws its own random numbers, or depends on something else that moves during a run")
    own = model.start(start["v"].copy())
    asked = []

    def ask(name: str) -> Values:
        asked.append(name)
        return np.full(population.n, start.get(name, 0.0), float)

    try:
        with np.errstate(all="ignore"):
            after = _step(model, dt, tuple(start), "v_mean" in own, ask)
    except Exception:
        raise FormError("it needs more than its own variables and inputs") from None
    if surroundings.look() != look:
        raise FormError("it changes something outside itself")
    if asked.count(DRAWN) > 1:
        raise FormError("it draws spikes more than once in a step")
    graph = graph_of(_guarded(model, dt, tuple(start), "v_mean" in own, tuple(dict.fromkeys(asked)), look))
    # The trace is of a step that starts from separate arrays of floats. So must the next one.
    reads, kept = {name for each in graph.values() for name in each.reads}, [name for name in start if name != "spikes"]
    for a, b in itertools.combinations(kept, 2):
        if np.may_share_memory(after[a], after[b]):
            raise FormError(f"it leaves {a} and {b} as one array")
    for name in kept:
        if name in reads and graph[name].dtype != float:
            raise FormError(f"it leaves {name} as an array of {graph[name].dtype}, not of floats")
    for node in in_order(graph.values()) if STEP in reads else ():
        if node.reads == {STEP} and node.dtype == bool and node.function in (np.add, np.multiply, np.invert):
            raise FormError("it counts with truths of inputs.step, which are Python's and not NumPy's")
    return Stepper(
        graph, tuple(name.removeprefix(normal("")) for name in dict.fromkeys(asked) if name.startswith(normal("")))
    )


@functools.lru_cache(maxsize=32)
def _guarded(
    model: Neuron, dt: float, variables: tuple[str, ...], keeps_mean: bool, names: tuple[str, ...], look: int
) -> Guarded:
    """One for all equal models in equal surroundings, since its graph is remembered with it."""

    def step(*arrays: Values) -> Mapping[str, Values]:
        return _step(model, dt, variables, keeps_mean, dict(zip(names, arrays, strict=True)).__getitem__)

    return Guarded(f"{type(model).__name__}.step", step, names)


def _step(
    model: Neuron, dt: float, variables: tuple[str, ...], keeps_mean: bool, given: Callable[[str], Values]
) -> dict[str, Values]:
    """As `Cells.step`, but with everything that goes in and out under a name."""
    state, results = State(**{name: given(name).copy() for name in variables}), {}

    def poisson(rate: Values) -> Values:
        results[RATE] = 1.0 * rate
        return given(DRAWN).copy()

    weights = functools.cache(lambda name: given(name).copy())  # asked twice, they are one array
    inputs = SimpleNamespace(
        **{name.removeprefix("input "): given(name).copy() for name in (*HELD, STEP)},
        excitatory=lambda receptor="soma": weights(arriving(receptor, False)),
        inhibitory=lambda receptor="soma": weights(arriving(receptor, True)),
        normal=lambda name="": given(normal(name)).copy(),
        poisson=poisson,
    )
    fired = model.step(state, inputs, dt)  # type: ignore[arg-type]
    if vars(state).keys() != {*variables}:
        raise FormError("it adds a variable")
    results |= vars(state) | {"spikes": fired if model.fires else 0.0}
    return results if keeps_mean else results | {"v_mean": (given("v") + state.v) / 2}
