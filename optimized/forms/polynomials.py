"""A graph as a polynomial in a synapse's own variables. Its coefficients are graphs of postsynaptic quantities."""

from collections.abc import Iterable, Mapping

import numpy as np

from voltplast.model.arrays import Values
from voltplast.optimized.tracing.graph import FormError, Node, as_float, constant, in_order, operation

# The names of the variables that are multiplied, sorted. The constant term has none.
Monomial = tuple[str, ...]
Terms = dict[Monomial, Node]

_MOST_TERMS = 200


def polynomials_of(graph: Mapping[str, Node], own: Mapping[str, Terms]) -> dict[str, Terms]:
    """`own` has what each of the synapse's variables stands for."""
    terms: dict[Node, Terms] = {}
    for node in in_order(graph.values()):
        if node.reads.isdisjoint(own):
            terms[node] = collected([((), operation(as_float, node))])
        elif node.name:
            terms[node] = own[node.name]
        elif (found := _applied(node, *(terms[each] for each in node.arguments))) is not None:
            terms[node] = found
        else:
            raise FormError(f"it applies {node.function.__name__} to {' and '.join(sorted(node.reads & own.keys()))}")
    return {name: terms[node] for name, node in graph.items()}


def _applied(node: Node, a: Terms, b: Terms | None = None, c: Terms | None = None) -> Terms | None:
    function, b, c = node.function, b or {}, c or {}
    if function is np.negative or function is np.subtract:
        a, b = ({}, a) if function is np.negative else (a, b)
        return collected([*a.items(), *((m, times(x, -1.0)) for m, x in b.items())])
    if function is np.add:
        return collected([*a.items(), *b.items()])
    if function is np.multiply and len(a) * len(b) <= _MOST_TERMS:
        return collected((tuple(sorted(m + n)), times(x, y)) for m, x in a.items() for n, y in b.items())
    if function is np.divide and b.keys() == {()}:
        inverse = operation(np.divide, 1.0, b[()])
        return {m: operation(np.divide, x, b[()]) if inverse.reads else times(x, inverse) for m, x in a.items()}
    if function is np.where and a.keys() <= {()}:
        condition = node.arguments[0] if a.get(()) is operation(as_float, node.arguments[0]) else a.get((), 0.0)
        return collected((m, operation(np.where, condition, b.get(m, 0.0), c.get(m, 0.0))) for m in b | c)
    return None


def collected(terms: Iterable[tuple[Monomial, Node]]) -> Terms:
    total: Terms = {}
    for monomial, coefficient in terms:
        total[monomial] = operation(np.add, total.get(monomial, 0.0), coefficient)
    return {monomial: coefficient for monomial, coefficient in total.items() if not coefficient.equals(0)}


def times(first: Values, second: Values) -> Node:
    """With the numbers among the factors gathered into one, since each would cost a pass in every step."""
    a, b = sorted(map(constant, (first, second)), key=lambda node: not node.reads)
    if a.function is np.multiply and not b.reads:
        for inner, number in (a.arguments, a.arguments[::-1]):
            if not number.reads:
                return operation(np.multiply, inner, operation(np.multiply, number, b))
    return operation(np.multiply, a, b)
