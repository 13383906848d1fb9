"""A graph of elementwise operations. Constants are worked out at once, and equal expressions are one node."""

import functools
import weakref
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Values

_TYPES = {"b": np.dtype(bool), "i": np.dtype(np.int64), "u": np.dtype(np.int64), "f": np.dtype(float)}


class FormError(Exception):
    """The function does something that the form in question cannot express. The message says what."""


def why_not(form: Callable[..., object], *arguments: Any) -> str | None:
    try:
        form(*arguments)
    except FormError as error:
        return str(error)
    return None


class Node:
    """A `variable`, a `constant` (a number, or one for each neuron), or an `operation` on other nodes.

    `reads` is the names of the variables that it depends on.
    """

    def __init__(self, dtype: np.dtype[Any], reads: frozenset[str], **parts: Any) -> None:
        self.dtype, self.reads, self.name = dtype, reads, parts.get("name", "")
        self.value: Values = parts.get("value")
        self.function: Any = parts.get("function")
        self.arguments: tuple[Node, ...] = parts.get("arguments", ())
        self.depth: int = 1 + max([each.depth for each in self.arguments], default=0)

    def __add__(self, other: Values) -> "Node":
        return operation(np.add, self, other)

    def __sub__(self, other: Values) -> "Node":
        return operation(np.subtract, self, other)

    def __mul__(self, other: Values) -> "Node":
        return operation(np.multiply, self, other)

    def __truediv__(self, other: Values) -> "Node":
        return operation(np.divide, self, other)

    def equals(self, number: float) -> bool:
        return self.value is not None and not self.value.ndim and bool(self.value == number)


_nodes: weakref.WeakValueDictionary[Hashable, Node] = weakref.WeakValueDictionary()


def variable(name: str) -> Node:
    return _nodes.setdefault(name, Node(_TYPES["f"], frozenset([name]), name=name))


def constant(value: Values) -> Node:
    if isinstance(value, Node):
        return value
    given = np.asarray(value)
    if given.dtype.kind not in _TYPES or given.ndim > 1:
        raise FormError("it uses something other than real numbers")
    array = given.astype(_TYPES[given.dtype.kind]).reshape(() if given.size == 1 else -1)
    return _nodes.setdefault((array.dtype, array.tobytes()), Node(array.dtype, frozenset(), value=array))


def as_float(values: Values) -> Values:
    return values.astype(float)


@functools.lru_cache(maxsize=1024)
def _result_type(function: Callable[..., Any], *types: np.dtype[Any]) -> np.dtype[Any]:
    with np.errstate(all="ignore"):
        dtype: np.dtype[Any] = function(*(np.ones(1, each) for each in types)).dtype
    if dtype not in _TYPES.values():
        raise FormError(f"it computes in {dtype}")
    return dtype


def operation(function: Callable[..., Any], *given: Values) -> Node:
    arguments = tuple(map(constant, given))
    dtype, reads = _result_type(function, *(each.dtype for each in arguments)), _reads(arguments)
    if not reads:
        with np.errstate(all="ignore"):
            return constant(function(*(each.value for each in arguments)))
    if (simpler := _simplified(function, *arguments)) is not None:
        if not simpler.reads or simpler.dtype == dtype:
            return simpler if simpler.reads else constant(simpler.value.astype(dtype))
        if dtype.kind == "f" and function is not as_float:
            return operation(as_float, simpler)
    return _nodes.setdefault((function, *arguments), Node(dtype, reads, function=function, arguments=arguments))


def _reads(nodes: Iterable[Node]) -> frozenset[str]:
    return frozenset[str]().union(*(node.reads for node in nodes))


def _simplified(function: Callable[..., Any], a: Node, *others: Node) -> Node | None:
    """Each of these gives the same bits for all finite numbers, but for the sign of a zero."""
    b = others[0] if others else a
    if function is np.multiply:
        return a if b.equals(1) or a.equals(0) else b if a.equals(1) or b.equals(0) else None
    if function is np.add:
        return a if b.equals(0) else b if a.equals(0) else None
    if function is np.subtract:
        return a if b.equals(0) else constant(0) if a is b else None
    if function is np.power and a.dtype == float:
        if b.equals(2) or b.equals(0.5):
            return operation(np.multiply, a, a) if b.equals(2) else operation(np.sqrt, a)
        return constant(1) if b.equals(0) else a if b.equals(1) else None
    if function is np.where:
        return others[1] if a.equals(False) or b is others[1] else b if a.equals(True) else None
    return a if function in (np.positive, as_float) or (function is np.divide and b.equals(1)) else None


def in_order(results: Iterable[Node]) -> list[Node]:
    """All nodes that these need, each once and after its arguments."""
    done: dict[Node, None] = {}
    waiting = [*results][::-1]
    while waiting:
        if missing := [each for each in waiting[-1].arguments if each not in done]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)


def rebuilt(results: Mapping[str, Node], leaf: Callable[[Node], Node]) -> dict[str, Node]:
    """The same operations, on what `leaf` makes of each variable and constant."""
    new: dict[Node, Node] = {}
    for node in in_order(results.values()):
        new[node] = operation(node.function, *map(new.get, node.arguments)) if node.function else leaf(node)
    return {name: new[node] for name, node in results.items()}
