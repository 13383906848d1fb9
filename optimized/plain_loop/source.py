"""The text of a loop, and the values that it is run with.

Every name in the text is a letter and a number. A user's names and numbers are only ever values, or labels to print.
"""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.optimized.plain_loop.expressions import Expressions, carefully
from voltplast.optimized.tracing.graph import Node, as_float, operation, variable
from voltplast.optimized.tracing.programs import compiled

_INDENT = "    "


class Source:
    """Collects `def loop(steps)`: what comes before its `for k in steps`, the body, and what comes after."""

    def __init__(self) -> None:
        self._before: list[str] = []
        self._body: list[str] = []
        self._after: list[str] = []
        self._values: dict[str, Any] = {}
        self._labels: dict[str, str] = {}
        self._comments: list[str] = []
        self._feeds = {"k": "steps"}
        self._numbers: dict[str, str] = {}
        self._rows: dict[int, str] = {}
        self._depth = 2

    def name(self, label: str = "") -> str:
        self._labels[word := f"x{len(self._labels)}"] = label
        return word

    def given(self, value: Any, label: str = "") -> str:
        """A value that stays as long as the loop. An array is read and written in place, as Python's floats."""
        if not label and repr(value) in self._numbers:
            return self._numbers[repr(value)]
        self._values[word := self.name(label or repr(value))] = value.data if isinstance(value, np.ndarray) else value
        return word if label else self._numbers.setdefault(repr(value), word)

    def fetched(self, fetch: Callable[[range], Any], label: str) -> str:
        """A value that stays for one call of the loop."""
        self._before.append(f"{(word := self.name(label))} = {self.given(fetch, f'fetch_{label}')}(steps)")
        return word

    def fed(self, fetch: Callable[[range], list[Any]], label: str) -> str:
        """A value for each step, which is known ahead."""
        self._feeds[word := self.name(label)] = f"{self.given(fetch, f'fetch_{label}')}(steps)"
        return word

    def kept(self, values: Array, labels: list[str]) -> list[str]:
        """Local variables that stand for these values while the loop runs."""
        words, view = list(map(self.name, labels)), self.given(values, "state")
        self._before.append(f"[{', '.join(words)}] = {view}")
        self._after += [f"{view}[{i}] = {word}" for i, word in enumerate(words)]
        return words

    def row(self, depth: int, lag: int = 0) -> str:
        """Of step k - lag in a ring. A negative index wraps round, as the ring does."""
        if depth == 1:
            return "0"
        if depth not in self._rows:
            self._rows[depth] = self.name("row")
            self._body.insert(0, f"{_INDENT * 2}{self._rows[depth]} = k % {self.given(depth)}")
        return f"{self._rows[depth]} - {self.given(lag % depth)}" if lag % depth else self._rows[depth]

    def before(self, line: str) -> None:
        self._before.append(line)

    def line(self, text: str) -> None:
        self._body.append(_INDENT * self._depth + text)

    def comment(self, text: str) -> None:
        self.line(f"#{len(self._comments)}")
        self._comments.append(text)

    @contextlib.contextmanager
    def block(self, head: str | None) -> Iterator[None]:
        if head is not None:
            self.line(f"{head}:")
        self._depth += head is not None
        yield
        self._depth -= head is not None

    def assign(self, targets: Mapping[str, Node], words: Mapping[str, str] | None = None, neuron: int = 0) -> None:
        """All at once. `words` has the text for each variable, unless its name is that text already."""
        nodes = [operation(as_float, node) for node in targets.values()]
        written = Expressions(nodes, words, neuron, self.name, self.given)
        if len(targets) == 1 or not (written.may_raise or set(written.reads) & targets.keys()):
            new = list(targets)
        else:
            new = [text if text in written.made else self.name() for text in written.results]
        with self.block("try" if written.may_raise else None):
            for line in [*written.lines, *_assignments(new, written.results)] or ["pass"]:
                self.line(line)
        if written.may_raise:
            with self.block("except (ArithmeticError, ValueError)"):
                again = self.given(functools.partial(carefully, nodes, neuron), "as_numpy_would")
                self.line(f"[{', '.join(new)}] = {again}({', '.join(written.reads)})")
        if new != list(targets):
            self.line("; ".join(_assignments(targets, new)))

    def local(self, label: str, value: Node) -> Node:
        self.assign({(word := self.name(label)): value})
        return variable(word)

    def _text(self) -> str:
        fed = f"zip({', '.join(self._feeds.values())})" if len(self._feeds) > 1 else "steps"
        outer = [*self._before, f"for {', '.join(self._feeds)} in {fed}:"]
        lines = [*(_INDENT + line for line in outer), *self._body, *(_INDENT + line for line in self._after)]
        return "\n".join(lines)

    def compiled(self) -> Callable[[range], None]:
        """Its values are local variables, which are the quickest to read."""
        text = f"def loop(values, steps):\n{_INDENT}[{', '.join(self._values)}] = values\n{self._text()}"
        exec(compiled(text), namespace := dict[str, Any]())
        return functools.partial(namespace["loop"], tuple(self._values.values()))

    def for_reading(self) -> str:
        """With the labels in place of the names. It is not for running."""
        shown, used = {}, Counter[str]()
        for word, label in self._labels.items():
            is_number = isinstance(self._values.get(word), int | float) and label == repr(self._values[word])
            label = label if is_number else re.sub(r"\W+", "_", label)
            used[label] += 1
            is_plain = is_number or callable(self._values.get(word)) or (label and used[label] == 1)
            shown[word] = label if is_plain else f"{label or 't'}_{used[label]}"
        text = re.sub(r"\bx\d+\b", lambda word: shown[word[0]], self._text())
        return "def loop(steps):\n" + re.sub(r"#(\d+)", lambda number: f"# {self._comments[int(number[1])]}", text)


def _assignments(targets: Iterable[str], texts: Iterable[str]) -> list[str]:
    return [f"{target} = {text}" for target, text in zip(targets, texts, strict=True) if target != text]
