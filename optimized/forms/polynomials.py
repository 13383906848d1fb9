"""Stand-ins for a synapse's own variables, which keep what is made of them as a polynomial.

A coefficient is a number, or a `Recorded` function of postsynaptic quantities alone.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.rules.declaration import Function
from voltplast.optimized.forms.stand_ins import FormError, Recorded, StandIn

# The names of the variables that are multiplied, sorted. The constant term has none.
Monomial = tuple[str, ...]
Terms = dict[Monomial, Values]


class Polynomial(StandIn):
    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        result = _applied(ufunc if method == "__call__" and not options else getattr(ufunc, method), inputs)
        if out is None:
            return result
        if not isinstance(out[0], Polynomial):  # `gain *= x` has turned a function of signals into a polynomial
            out[0].__class__ = Polynomial
        out[0].terms = result.terms
        return out[0]

    def __array_function__(self, function: Function, _: Any, arguments: Any, options: Any) -> Any:
        return _applied(function, arguments, options)

    def copy(self) -> "Polynomial":
        return Polynomial(self.terms)


def terms_of(value: Any) -> Terms:
    if isinstance(value, Polynomial):
        return value.terms
    if isinstance(value, Recorded):  # in a new stand-in, as the hook may go on to change this one in place
        return {(): Recorded(value.operation) if value.operation.sample.dtype == float else value.astype(float)}
    return {(): float(value)} if value != 0 else {}


def names_in(monomials: Iterable[Monomial]) -> str:
    return " and ".join(sorted({name for monomial in monomials for name in monomial}))


def _applied(function: Function, arguments: Any, options: Any = None) -> Polynomial:
    if function in _OPERATIONS and not options and (terms := _OPERATIONS[function](*arguments)) is not None:
        return Polynomial({monomial: c for monomial, c in terms.items() if isinstance(c, Recorded) or c != 0})
    involved = names_in(monomial for each in arguments if isinstance(each, Polynomial) for monomial in each.terms)
    raise FormError(f"it applies {function.__name__} to {involved or 'its own variables'}")


def _collected(terms: Iterable[tuple[Monomial, Values]]) -> Terms:
    total: Terms = {}
    for monomial, coefficient in terms:
        total[monomial] = total[monomial] + coefficient if monomial in total else coefficient
    return total


def _times(a: Values, b: Values) -> Values:
    """With the numbers among the factors gathered into one, since each would cost a pass in every step."""
    if type(a) is float:
        a, b = b, a
    if isinstance(a, Recorded) and type(b) is float and a.operation.function is np.multiply:
        for inner, number in (a.operation.arguments, a.operation.arguments[::-1]):
            if isinstance(number, float):
                return Recorded(inner) * (float(number) * b)
    return a * b


def _over(a: Values, b: Values) -> Values:
    return _times(a, 1 / b) if isinstance(a, Recorded) and type(b) is float else a / b


def _sum(first: Any, second: Any) -> Terms:
    return _collected([*terms_of(first).items(), *terms_of(second).items()])


def _product(first: Any, second: Any) -> Terms:
    pairs = ((left, right) for left in terms_of(first).items() for right in terms_of(second).items())
    return _collected((tuple(sorted(m + n)), _times(a, b)) for (m, a), (n, b) in pairs)


def _is_given(value: Any) -> bool:
    """Whether it is free of the synapse's own variables."""
    return terms_of(value).keys() <= {()}


def _quotient(dividend: Any, divisor: Any) -> Terms | None:
    if not _is_given(divisor) or not terms_of(divisor):
        return None
    return {monomial: _over(c, terms_of(divisor)[()]) for monomial, c in terms_of(dividend).items()}


def _power(base: Any, exponent: Any) -> Terms | None:
    if isinstance(exponent, StandIn) or exponent not in (0, 1):
        return None
    return terms_of(base if exponent else 1.0)


def _choice(condition: Any, if_true: Any, if_false: Any) -> Terms | None:
    if isinstance(condition, Polynomial):
        return None
    first, second = terms_of(if_true), terms_of(if_false)
    if not isinstance(condition, Recorded):
        return first if condition else second
    return {each: np.where(condition, first.get(each, 0.0), second.get(each, 0.0)) for each in first | second}


_OPERATIONS: dict[Function, Callable[..., Terms | None]] = {
    np.add: _sum,
    np.subtract: lambda first, second: _sum(first, Polynomial(_product(-1.0, second))),
    np.negative: lambda value: _product(-1.0, value),
    np.positive: terms_of,
    np.copy: terms_of,
    np.multiply: _product,
    np.divide: _quotient,
    np.power: _power,
    np.where: _choice,
    np.zeros_like: lambda _: {},
    np.ones_like: lambda _: {(): 1.0},
    np.full_like: lambda _, value: terms_of(value),
}
