"""A graph written out as a Python function on arrays. Its text has no name or number of the user's."""

import functools
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values, aligned_zeros, positive_part
from voltplast.optimized.tracing.graph import Node, constant, in_order

_ARITHMETIC = (np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum)
# Each `reset` builds an engine, which asks for the same texts again.
compiled = functools.lru_cache(256)(functools.partial(compile, filename="<written by voltplast>", mode="exec"))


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
        variables = [self._words[node] for node in nodes if node.name]
        work = [f"{self._words[node]} = {self._call(node)}" for node in nodes if node.function]
        exec(compiled("\n    ".join(self._lines(variables, work, results))), self._known)
        self.run: Callable[..., Any] = self._known["run"]

    def _lines(self, variables: list[str], work: list[str], results: Sequence[Values]) -> list[str]:
        return [f"def run({', '.join(variables)}):", *work, f"return [{', '.join(map(self._result, results))}]"]

    def _word(self, thing: Any) -> str:
        self._known[word := f"c{len(self._known)}"] = thing
        return word

    def _result(self, result: Values) -> str:
        if not isinstance(result, Node) or not result.reads:
            return self._word(result.value[()] if isinstance(result, Node) else result)
        return self._words[result] + (".copy()" if result.name else "")  # the caller may go on to change the argument

    def _call(self, node: Node) -> str:
        function, arguments = node.function, node.arguments
        out = self._room_for(node) if isinstance(function, np.ufunc) else None
        if function is np.maximum and node.dtype == float and arguments[1].equals(0):
            return self._positive_part(self._words[arguments[0]], out)
        if function in _ARITHMETIC and node.dtype == float:  # which spares NumPy a conversion in every call
            arguments = tuple(each if each.reads else constant(each.value.astype(float)) for each in arguments)
        words = [self._words.get(each) or self._word(each.value) for each in arguments]
        return f"{self._word(function)}({', '.join(words)}{f', out={out}' if out else ''})"

    def _positive_part(self, word: str, out: str | None) -> str:
        return f"{self._word(positive_part)}({word})"

    def _room_for(self, node: Node) -> str | None:
        return next((self._words[each] for each in node.arguments if self._is_spare(each, node)), None)

    def _is_spare(self, node: Node, user: Node) -> bool:
        is_long = node.reads & self._full or (node.reads == user.reads and len(node.reads) == 1)
        return bool(node.function and self._uses[id(node)] == 1 and node.dtype == user.dtype and is_long)


class RingProgram(Program):
    """`run(k)` works out each result into row k of its ring, with no call but NumPy's and no new array.

    Each variable is read by a function of k, or else from the rows of a ring, so many steps late.
    """

    def __init__(self, results: Sequence[tuple[Node, list[Array]]], sources: Mapping[str, Any]) -> None:
        self._results, self._sources, self._size = results, sources, max((len(x[0]) for _, x in results), default=0)
        self._homes = {x: rows for x, rows in results if isinstance(x.function, np.ufunc) and x.dtype == float}
        super().__init__([node for node, _ in results])

    def _row(self, rows: list[Array], lag: int = 0) -> str:
        return f"{self._word(rows)}[(k - {self._word(lag)}) % {self._word(len(rows))}]"

    def _lines(self, variables: list[str], work: list[str], results: Sequence[Values]) -> list[str]:
        sources = [self._sources[name] for name in self.reads]
        read = [f"{self._word(x)}(k)" if callable(x) else self._row(*x) for x in sources]
        copied = [(node, rows) for node, rows in self._results if self._homes.get(node) is not rows]
        store = [f"{self._row(rows)}[...] = {self._words.get(x) or self._word(x.value)}" for x, rows in copied]
        return ["def run(k):", *map("{} = {}".format, variables, read), *work, *store, "return"]

    def _positive_part(self, word: str, out: str | None) -> str:
        return f"{self._word(np.maximum)}({word}, {self._word(aligned_zeros(self._size))}, out={out})"

    def _room_for(self, node: Node) -> str | None:
        room = self._row(self._homes[node]) if node in self._homes else super()._room_for(node)
        return room or (self._word(aligned_zeros(self._size)) if node.dtype == float else None)


def as_function(graph: Mapping[str, Node], arguments: Sequence[str]) -> Callable[..., dict[str, Values]]:
    """One that takes these arguments, and returns the results by name."""
    program, names = Program(list(graph.values())), tuple(graph)
    run, places = program.run, [arguments.index(name) for name in program.reads]
    return lambda *arrays: dict(zip(names, run(*[arrays[place] for place in places]), strict=True))
