"""From a function to its graph. No graph is used before it has been compared with the function itself."""

import functools
import warnings
import weakref
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.rules.declaration import changes_of
from voltplast.model.rules.functions import Function, Guarded
from voltplast.optimized.tracing.graph import FormError, Node, constant, in_order, variable
from voltplast.optimized.tracing.programs import Program
from voltplast.optimized.tracing.stand_ins import StandIn, node_of

Graph = dict[str, Node]
T = TypeVar("T")

PROBES = 256


def remembered(question: Callable[..., T]) -> Callable[..., T]:
    """For a question about a function or a plan. The answer stands until their surroundings change."""
    answers: weakref.WeakKeyDictionary[Any, dict[Hashable, T]] = weakref.WeakKeyDictionary()

    @functools.wraps(question)
    def ask(subject: Any, *details: Hashable) -> T:
        known, key = answers.setdefault(subject, {}), (subject.look(), details)
        if key not in known:
            if len(known) > 8:
                known.clear()
            known[key] = question(subject, *details)
        return known[key]

    return ask


def graph_of(function: Function, bounds: Sequence[float] = ()) -> Graph:
    """Its results by name, with these numbers for `w_min` and `w_max`. Raises a FormError if it cannot be traced."""
    if isinstance(graph := _traced(function, *bounds), str):
        raise FormError(graph)
    return graph


def graph_or_none(function: Function, bounds: Sequence[float] = ()) -> Graph | None:
    return None if isinstance(graph := _traced(function, *bounds), str) else graph


@remembered
def _traced(function: Guarded, *bounds: float) -> Graph | str:
    if not function.is_pure:
        return "it draws random numbers, or depends on something else that moves during a run"
    given = dict(zip(("w_min", "w_max"), bounds, strict=False))
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            leaves = [constant(given[name]) if name in given else variable(name) for name in function.arguments]
            results = changes_of(function(*map(StandIn.argument, leaves)))
            graph = {name: node_of(result) for name, result in results.items()}
            _compare(graph, function, given)
    except FormError as error:
        return str(error)
    except Exception:  # a user's code may meet a stand-in with any error
        return "it does more with its arguments than NumPy's arithmetic"
    return graph


def _compare(graph: Graph, function: Guarded, given: Mapping[str, float]) -> None:
    numbers = [node.value for node in in_order(graph.values()) if node.value is not None]
    size, special = max(map(np.size, numbers), default=1), [*given.values(), *(x for x in numbers if not x.ndim)]
    rng, program = np.random.default_rng(0), Program(list(graph.values()))
    for _ in range(1 if size == 1 else max(32 // size, 1)):
        arrays = {name: probes(rng, PROBES if size == 1 else size, special) for name in function.arguments}
        arrays |= {name: np.full_like(arrays[name], given[name]) for name in arrays.keys() & given.keys()}
        real = changes_of(function(*arrays.values()))
        found = program.run(*map(arrays.get, program.reads))
        if real.keys() != graph.keys() or not all(map(agree, found, real.values())):
            raise FormError("it does something else with arrays than with their stand-ins")


def probes(rng: np.random.Generator, size: int, special: Sequence[Values] = ()) -> Array:
    """Zeros, the special values, shares, voltages, and numbers of any size."""
    uniform, exact = rng.random(size), np.array([0.0, 1.0, *filter(np.isfinite, special)], float)
    kinds = [0.0, exact[(uniform * len(exact)).astype(int)], uniform, 150 * uniform - 100, np.sinh(80 * uniform - 40)]
    return np.choose(rng.integers(6, size=size), [*kinds, 1e-15**uniform])


def agree(found: Values, real: Values) -> bool:
    """Wherever the real result is a number."""
    found, real = np.asarray(found, float), np.asarray(real, float)
    return bool(np.all((np.abs(found - real) <= 1e-12 * np.abs(real)) | ~np.isfinite(real)))
