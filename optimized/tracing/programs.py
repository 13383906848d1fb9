"""A graph written out as a Python function on arrays. Its text has no name or number of the user's."""

import functools
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from types import CodeType
from typing import Any

import numpy as np

from voltplast.model.arrays import Values, positive_part
from voltplast.optimized.tracing.graph import Node, constant, in_order

_ARITHMETIC = (np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum)


@functools.lru_cache(maxsize=256)
def _compiled(text: str) -> CodeType:
    """Each `reset` builds an engine, which asks for the same texts again."""
    return compile(text, "<program>", "exec")


class Program:
    """`run` takes an array for each name that it `reads`, and returns the results. Any that is no node stays as it is.

    An operation writes over an earlier result that nothing else needs, which keeps the work within the cache. That
    must be long enough, so it has to depend on one of the `full` arrays. The others may have one value for all.
    """

    def __init__(self, results: Sequence[Values], full: Collection[str] | None = None) -> None:
        nodes = in_order(each for each in results if isinstance(each, Node))
        self.reads: tuple[str, ...] = tuple(node.name for node in nodes if node.name)
        self._full = frozenset(self.reads if full is None else full)
        self._uses = Counter([*map(id, results), *(id(each) for node in nodes for each in node.arguments)])
        self._known: dict[str, Any] = {}
        self._words = {node: f"a{number}" for number, node in enumerate(nodes) if node.reads}
        lines = [f"def run({', '.join(self._words[node] for node in nodes if node.name)}):"]
        lines += [f"{self._words[node]} = {self._call(node)}" for node in nodes if node.function]
        lines += [f"return [{', '.join(map(self._result, results))}]"]
        exec(_compiled("\n    ".join(lines)), self._known)
        self.run: Callable[..., list[Values]] = self._known["run"]

    def _word(self, thing: Any) -> str:
        self._known[word := f"c{len(self._known)}"] = thing
        return word

    def _result(self, result: Values) -> str:
        if not isinstance(result, Node) or not result.reads:
            return self._word(result.value[()] if isinstance(result, Node) else result)
        return self._words[result] + (".copy()" if result.name else "")  # the caller may go on to change the argument

    def _call(self, node: Node) -> str:
        function, arguments = node.function, node.arguments
        if function is np.maximum and node.dtype == float and arguments[1].equals(0):
            function, arguments = positive_part, arguments[:1]
        if function in _ARITHMETIC and node.dtype == float:  # which spares NumPy a conversion in every call
            arguments = tuple(each if each.reads else constant(each.value.astype(float)) for each in arguments)
        words = [self._words.get(each) or self._word(each.value) for each in arguments]
        spare = next((each for each in arguments if self._is_spare(each, node)), None)
        out = f", out={self._words[spare]}" if spare and isinstance(function, np.ufunc) else ""
        return f"{self._word(function)}({', '.join(words)}{out})"

    def _is_spare(self, node: Node, user: Node) -> bool:
        is_long = node.reads & self._full or (node.reads == user.reads and len(node.reads) == 1)
        return bool(node.function and self._uses[id(node)] == 1 and node.dtype == user.dtype and is_long)


def as_function(graph: Mapping[str, Node], arguments: Sequence[str]) -> Callable[..., dict[str, Values]]:
    """One that takes these arguments, and returns the results by name."""
    program, names = Program(list(graph.values())), tuple(graph)
    run, places = program.run, [arguments.index(name) for name in program.reads]
    return lambda *arrays: dict(zip(names, run(*[arrays[place] for place in places]), strict=True))
