"""Inequalities between a rule's parameters, such as `theta_0 <= theta_plus`. Text is parsed, and never run as code."""

import ast
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from voltplast._fitting.comparisons import Comparisons, slack_of
from voltplast._fitting.ranges import Ranges, value_of
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ORDERS = {ast.Lt: np.less, ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal}
_LONGEST, _NUDGE, _FAR_OFF = 300, 1e-4, 1e6


class Inequality:
    """One that is as written, or a chain of them such as `0 < a <= 2*b`. `names` are its parameters."""

    def __init__(self, text: str, label: str = "fit: a constraint") -> None:
        form = f"{label} must be an inequality of parameters, numbers and + - * / **, such as 'theta_0 <= theta_plus'"
        if not isinstance(text, str):
            raise TypeError(f"{form}, as a string or a function, got {shown(text)}")
        if len(text) > _LONGEST:
            raise ValueError(f"{label} must have at most {_LONGEST} characters, got {len(text)}")
        self.text, self.names = text.strip(), list[str]()
        try:
            tree = ast.parse(self.text.replace("≤", "<=").replace("≥", ">="), mode="eval").body
            if not isinstance(tree, ast.Compare):
                raise SyntaxError
            self._sides = list(map(self._function, [tree.left, *tree.comparators]))
            self.links = [_ORDERS[type(each)] for each in tree.ops]
        except (SyntaxError, KeyError, ValueError, OverflowError):
            raise ValueError(f"{form}, got {shown(text)}") from None

    def slacks(self, values: Mapping[str, Any]) -> list[Any]:
        """By how much each link of the chain holds: negative where it does not."""
        sides = [side(values) for side in self._sides]
        return list(map(slack_of, self.links, sides, sides[1:]))

    def _function(self, node: ast.expr) -> Callable[[Mapping[str, Any]], Any]:
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            number = np.float64(node.value)
            return lambda values: number
        if isinstance(node, ast.Name | ast.Attribute):
            self.names.append(name := ast.unparse(node))
            return lambda values: values[name]
        if not isinstance(node, ast.BinOp | ast.UnaryOp):
            raise SyntaxError
        operation = _OPERATIONS[type(node.op)]
        operands = list(map(self._function, [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]))
        return lambda values: operation(*(operand(values) for operand in operands))


class Constraints:
    """Called with points of the ranges, it gives (points, links): how far each lies within a link's edge.

    That is the slack over its slope, so that parameters of any size count alike.
    """

    def __init__(self, ranges: Ranges, given: Any) -> None:
        is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        self._ranges = ranges
        self._all = [
            Comparisons(each, ranges.rule, position) if callable(each) else Inequality(each)
            for position, each in enumerate(given if is_several else [given] * (given is not None), 1)
        ]
        self._fixed = {}
        for each in self._all:
            for name in (name for name in each.names if name not in ranges.names):
                label = f"fit: in the constraint {each.text!r}, {name}"
                if (value := value_of(ranges.rule, name, label)) is None:
                    raise ValueError(f"{label} must be free or have a value, got None")
                self._fixed[name] = np.float64(value)
        self._texts = [each.text for each in self._all for _ in each.links]

    @np.errstate(all="ignore")
    def __call__(self, points: Array) -> Array:
        if not self._all:
            return np.empty((len(points), 0))
        slacks, nudges = self._slacks(points), np.where(points > 0.5, -_NUDGE, _NUDGE)
        rises = [self._slacks(points + nudges * axis) - slacks for axis in np.eye(len(self._ranges))]
        slope = np.sqrt(np.nansum(np.square(rises), axis=0)) / _NUDGE
        # What no free parameter moves simply holds or fails.
        distances = np.where(slope > 0, slacks / slope, np.where(slacks >= 0, 1.0, -_FAR_OFF))
        return np.nan_to_num(distances, nan=-_FAR_OFF).clip(-_FAR_OFF, _FAR_OFF)

    def _slacks(self, points: Array) -> Array:
        free = np.array([list(self._ranges.values_at(point).values()) for point in points])
        values = self._fixed | dict(zip(self._ranges.names, free.T, strict=True))
        return np.transpose([np.broadcast_to(gap, len(points)) for each in self._all for gap in each.slacks(values)])

    def __str__(self) -> str:
        return ", ".join(repr(each.text) for each in self._all)

    def within(self, slack: float, point: Array) -> tuple[str, ...]:
        """Those that hold by no more than this, as they were written."""
        return tuple(dict.fromkeys(itertools.compress(self._texts, self(point[None])[0] <= slack)))
