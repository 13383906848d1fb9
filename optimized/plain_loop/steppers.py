"""A neuron's own `step`, traced."""

import functools
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.neurons.neuron import Neuron, State
from voltplast.model.rules.functions import Guarded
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


def stepper_of(model: Neuron, dt: float) -> Stepper:
    """Raises a FormError if it cannot be traced."""
    look = (surroundings := Surroundings(model.step)).look()
    if surroundings.hidden or surroundings.draws:
        raise FormError("it draws its own random numbers, or depends on something else that moves during a run")
    return _traced(model, dt, look)


@functools.lru_cache(maxsize=32)
def _traced(model: Neuron, dt: float, look: int) -> Stepper:
    start = model.start(np.atleast_1d(model.rest) + np.zeros(max(map(np.size, [0, *model._per_neuron().values()]))))
    variables = tuple(dict.fromkeys(["v", "v_mean", *start, "spikes"]))
    known = {name: np.full(np.shape(start["v"]), start.get(name, 0.0), float) for name in variables}
    asked: list[str] = []

    def ask(name: str) -> Values:
        asked.append(name)
        return known.get(name, np.zeros_like(known["v"]))

    try:
        with np.errstate(all="ignore"):
            _step(model, dt, variables, "v_mean" in start, ask)
    except Exception:
        raise FormError("it needs more than its own variables and inputs") from None
    if Surroundings(model.step).look() != look:
        raise FormError("it changes something outside itself")
    if asked.count(DRAWN) > 1:
        raise FormError("it draws spikes more than once in a step")
    names = tuple(dict.fromkeys(asked))

    def step(*arrays: Values) -> Mapping[str, Values]:
        return _step(model, dt, variables, "v_mean" in start, dict(zip(names, arrays, strict=True)).__getitem__)

    normals = tuple(name.removeprefix(normal("")) for name in names if name.startswith(normal("")))
    graph = graph_of(Guarded(f"{type(model).__name__}.step", step, names))
    for node in in_order(graph.values()):
        if node.reads == {STEP} and node.dtype == bool and node.function in (np.add, np.invert):
            raise FormError("it counts with truths of inputs.step, which are Python's and not NumPy's")
    return Stepper(graph, normals)


def _step(
    model: Neuron, dt: float, variables: tuple[str, ...], keeps_mean: bool, given: Callable[[str], Values]
) -> dict[str, Values]:
    """As `Cells.step`, but with everything that goes in and out under a name."""
    state, results = State(**{name: given(name).copy() for name in variables}), {}

    def poisson(rate: Values) -> Values:
        results[RATE] = 1.0 * rate
        return given(DRAWN).copy()

    inputs = SimpleNamespace(
        **{name.removeprefix("input "): given(name).copy() for name in (*HELD, STEP)},
        excitatory=lambda receptor="soma": given(arriving(receptor, False)).copy(),
        inhibitory=lambda receptor="soma": given(arriving(receptor, True)).copy(),
        normal=lambda name="": given(normal(name)).copy(),
        poisson=poisson,
    )
    fired = model.step(state, inputs, dt)  # type: ignore[arg-type]
    if vars(state).keys() != {*variables}:
        raise FormError("it adds a variable")
    results |= vars(state) | {"spikes": fired if model.fires else 0.0}
    return results if keeps_mean else results | {"v_mean": (given("v") + state.v) / 2}
