"""Proving that two expressions are equal, and turning a proved one into numbers."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp

from voltplast.model.arrays import Array

Expression: TypeAlias = Any

_DIGITS = 40


class NotProvedError(Exception):
    """SymPy could not reduce the difference of two sides to zero."""


def prove(left: Expression, right: Expression) -> None:
    """Raise unless the two sides, expressions or matrices, are equal for all values of their symbols."""
    difference = left - right
    for entry in difference if isinstance(difference, sp.MatrixBase) else [difference]:
        rest = sp.expand(sp.numer(sp.together(sp.expand(_by_antiderivatives(sp.sympify(entry))))))
        if rest != 0 and sp.simplify(rest) != 0:
            raise NotProvedError(f"the two sides differ by {entry}")


def prove_solution(y: Expression, t: Expression, *, slope: Expression, start: Expression) -> None:
    """y(t) is the solution of y' = slope with y(0) = start."""
    prove(y.diff(t), slope)
    prove(y.subs(t, 0), start)


def _by_antiderivatives(expression: Expression) -> Expression:
    """Write each integral or sum of g as F(end) - F(start), with one unknown F for each g.

    That uses only linearity and the fundamental theorem, so what then cancels does so for every integrand.
    """
    unknown: dict[Expression, Callable[..., Expression]] = {}

    def rewritten(total: Expression) -> Expression:
        ((variable, low, high),) = total.limits
        before = low - 1 if isinstance(total, sp.Sum) else low
        result = sp.S.Zero
        for term in sp.Add.make_args(sp.expand(total.function)):
            constant, g = term.as_independent(variable, as_Add=False)
            F = unknown.setdefault((type(total), variable, g), sp.Function(f"F{len(unknown)}"))
            result += constant * (
                F(sp.expand(high), *_others(g, variable)) - F(sp.expand(before), *_others(g, variable))
            )
        return result

    return expression.replace(lambda part: isinstance(part, sp.Integral | sp.Sum), rewritten)


def _others(g: Expression, variable: Expression) -> list[Expression]:
    return sorted(g.free_symbols - {variable}, key=str)


def numeric(expression: Expression, *symbols: Expression) -> Callable[..., Any]:
    """The expression as a NumPy function of these symbols."""
    named = {"numpy": np}  # SymPy 1.13.0 writes Min and Max with this name, which it does not import
    return sp.lambdify(symbols, expression, [named, np], docstring_limit=0)


def precise(expression: Expression, *symbols: Expression) -> Callable[..., Array]:
    """The same with 40 digits inside, for a formula that cancels. A list of expressions adds a first axis."""
    entries: Sequence[Expression] = expression if isinstance(expression, list) else [expression]
    function = sp.lambdify(symbols, entries, "mpmath", docstring_limit=0)

    def evaluated(*arguments: Any) -> Array:
        points = np.broadcast(*arguments, 0.0)
        with mpmath.workdps(_DIGITS):
            rows = [[float(mpmath.re(y)) for y in function(*(mpmath.mpf(float(x)) for x in at[:-1]))] for at in points]
        values = np.transpose(rows).reshape(len(entries), *points.shape)
        return values if isinstance(expression, list) else values[0]

    return evaluated
