"""A graph as Python's arithmetic on single numbers.

What is used once is written in its place, so the side of a `where` that is not taken is never worked out. Python
raises where NumPy gives inf or NaN, and `carefully` then does the same graph again as NumPy would.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.optimized.tracing.graph import Node, as_float, in_order

_OPERATORS = {np.add: "+", np.subtract: "-", np.multiply: "*", np.divide: "/", np.remainder: "%"}
_COMPARISONS = {np.less: "<", np.less_equal: "<=", np.greater: ">", np.greater_equal: ">="}
_COMPARISONS |= {np.equal: "==", np.not_equal: "!="}
_ON_TRUTHS: dict[Any, str] = dict.fromkeys([np.bitwise_and, np.logical_and, np.multiply, np.minimum], "({} and {})")
_ON_TRUTHS |= dict.fromkeys([np.bitwise_or, np.logical_or, np.add, np.maximum], "({} or {})")
_ON_TRUTHS |= dict.fromkeys([np.invert, np.logical_not], "(not {})")
_ON_FLOATS: dict[Any, Callable[..., float]] = {np.absolute: abs, np.power: math.pow}
_ON_FLOATS |= {getattr(np, f): getattr(math, f) for f in ("exp", "expm1", "log", "log1p", "sqrt", "tanh", "sin", "cos")}
# Python's parser takes only so many brackets within each other.
_LONGEST_TEXT = 300


class Expressions:
    """Attributes:
    lines, made: Assignments of what is used more than once, and the names that they give it.
    results: The text of each result, after those.
    reads: The text of each variable, in the order that `carefully` takes them.
    """

    def __init__(
        self,
        results: Sequence[Node],
        words: Mapping[str, str] | None,
        neuron: int,
        name: Callable[[], str],
        given: Callable[..., str],
    ) -> None:
        self._neuron, self._name, self._given, self.may_raise = neuron, name, given, False
        self._texts: dict[Node, str] = {}
        nodes = [node for node in in_order(results) if node.reads]
        uses = Counter([*results, *(each for node in nodes for each in node.arguments)])
        self.lines: list[str] = []
        self.made: set[str] = set()
        self.reads = [node.name if words is None else words[node.name] for node in nodes if node.name]
        variables = iter(self.reads)
        for node in nodes:
            text = next(variables) if node.name else self._written(node)
            if (uses[node] > 1 or len(text) > _LONGEST_TEXT) and not text.isidentifier():
                self.lines.append(f"{(word := name())} = {text}")
                self.made.add(text := word)
            self._texts[node] = text
        self.results = [self._of(node) for node in results]

    def _of(self, node: Node, as_a_float: bool = False) -> str:
        if not node.reads:
            value = _number(node, self._neuron).item()
            return self._given(float(value) if as_a_float else value)
        if not as_a_float or node.dtype == float:
            return self._texts[node]
        return f"(1.0 if {self._texts[node]} else 0.0)" if node.dtype == bool else f"float({self._texts[node]})"

    def _written(self, node: Node) -> str:
        function, last = node.function, node.arguments[-1]
        texts = [self._of(each, node.dtype == float or function in _COMPARISONS) for each in node.arguments]
        if function is np.where:
            return f"({texts[1]} if {self._of(node.arguments[0])} else {texts[2]})"
        if function in _ON_TRUTHS and all(each.dtype == bool for each in node.arguments):
            return _ON_TRUTHS[function].format(*texts)
        if function in (np.maximum, np.minimum):
            return self._extreme("<" if function is np.maximum else ">", texts, bool(last.reads))
        if function is as_float or function is np.negative:
            return texts[0] if function is as_float else f"(-{texts[0]})"
        if symbol := _OPERATORS.get(function) or _COMPARISONS.get(function):
            self.may_raise |= symbol in "/%" and (bool(last.reads) or not np.all(last.value))
            return f"({texts[0]} {symbol} {texts[1]})"
        if function in _ON_FLOATS and node.dtype == float:
            self.may_raise = True
            return f"{self._given(_ON_FLOATS[function], function.__name__)}({', '.join(texts)})"
        return f"{self._given(function, function.__name__)}({', '.join(map(self._of, node.arguments))}).item()"

    def _extreme(self, beaten: str, texts: list[str], second_varies: bool) -> str:
        """A NaN wins, as in NumPy."""
        a, b = (text if text.isidentifier() else self._name() for text in texts)
        first, second = (
            word if word == text else f"({word} := {text})" for word, text in zip((a, b), texts, strict=True)
        )
        return f"({b} if {first} {beaten} {second}{f' or {b} != {b}' if second_varies else ''} else {a})"


def _number(constant: Node, neuron: int) -> Values:
    return constant.value[neuron if constant.value.ndim else ()]


def carefully(results: Sequence[Node], neuron: int, *variables: Values) -> list[float]:
    values: dict[Node, Values] = {}
    waiting = iter(variables)
    for node in in_order(results):
        arguments = [values[each] for each in node.arguments]
        if node.function is np.where:
            values[node] = arguments[1 if arguments[0] else 2]
        elif node.function is as_float:
            values[node] = float(arguments[0])
        else:
            values[node] = (
                node.function(*arguments) if arguments else next(waiting) if node.name else _number(node, neuron)
            )
    return [float(values[node]) for node in results]
