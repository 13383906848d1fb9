"""A constraint that is given as a function, such as `lambda theta_0, theta_plus: theta_0 <= theta_plus`.

True or false does not tell the search where the edge lies. So the function gets stand-ins for the parameters, which
note by how much each comparison holds. That is the function's meaning only if it is true when all its comparisons are,
and false otherwise, which is checked by giving them every combination of answers.
"""

import inspect
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from voltplast._replay.settings import owner_of
from voltplast.model.parameters import Parameters, values_of
from voltplast.model.rules.rule import Rule

_ORDERS = (np.less, np.less_equal, np.greater, np.greater_equal)
_MOST_COMPARISONS = 10


def slack_of(order: np.ufunc, left: Any, right: Any) -> Any:
    """By how much a comparison holds: negative where it does not."""
    gap = right - left if order in (np.less, np.less_equal) else left - right
    return np.where((gap == 0) & (order in (np.less, np.greater)), -1e-100, gap)


class Comparisons:
    """Like an `Inequality`, it has a `text`, the `names` of its parameters, and `links` with their `slacks`."""

    def __init__(self, function: Callable[..., Any], rule: Rule, position: int) -> None:
        self._function, self._rule, self.names = function, rule, list[str]()
        name = getattr(function, "__name__", "")
        title = name if name.isidentifier() else f"function {position}"
        try:
            self._arguments = [
                each.name
                for each in inspect.signature(function).parameters.values()
                if each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            ]
            self.links = self._checked_links()
        except (TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"fit: the constraint {title} must take parameters by their names, or the rule, and return comparisons "
                f"by < <= > >= that are joined by `and`. It may use arithmetic and NumPy's functions. But: {error}"
            ) from None
        self.text = f"{title}({', '.join(dict.fromkeys(self.names))})"

    def slacks(self, values: Mapping[str, Any]) -> list[Any]:
        return self._run(values.__getitem__, [])[1]

    @np.errstate(all="ignore")
    def _checked_links(self) -> range:
        def any_value(name: str) -> np.float64:
            self.names.append(name)
            return np.float64(1)

        if not 0 < (count := len(self._run(any_value, [])[1])) <= _MOST_COMPARISONS:
            raise ValueError(f"it must make from 1 to {_MOST_COMPARISONS} comparisons, got {count}")
        for answers in itertools.product([True, False], repeat=count):
            result, slacks = self._run(lambda name: np.float64(1), list(answers))
            if np.asarray(result).dtype != bool or np.all(result) != all(answers) or len(slacks) > count:
                raise ValueError("it does not demand each of its comparisons, as with or, not, if, min and max")
        return range(count)

    def _run(self, value_of: Callable[[str], Any], answers: list[bool]) -> tuple[Any, list[Any]]:
        """Its result and the slacks of its comparisons, which get these answers, and then True."""
        slacks = []

        def compare(order: np.ufunc, left: Any, right: Any) -> bool:
            slacks.append(slack_of(order, left, right))
            return answers.pop(0) if answers else True

        def stand_in(name: str) -> Any:
            if name == "homeostasis" or isinstance(getattr(*owner_of(self._rule, name)), Parameters):
                return _Part(lambda field: stand_in(f"{name}.{field}"))
            return _Number(value_of(name), compare)

        if len(self._arguments) == 1 and self._arguments[0] not in values_of(self._rule):
            return self._function(_Part(stand_in)), slacks
        return self._function(**{name: stand_in(name) for name in self._arguments}), slacks


class _Part:
    """Stands in for the rule, or for a part of it. It has nothing but parameters."""

    def __init__(self, stand_in: Callable[[str], Any]) -> None:
        self._stand_in = stand_in

    def __getattr__(self, name: str) -> Any:
        return self._stand_in(name)

    __getitem__ = __getattr__


class _Number(NDArrayOperatorsMixin):
    """Stands in for a parameter, or for what is worked out from some."""

    def __init__(self, value: Any, compare: Callable[..., bool]) -> None:
        self._value, self._compare = value, compare

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        values = [each._value if isinstance(each, _Number) else np.float64(float(each)) for each in inputs]
        if method == "__call__" and ufunc in _ORDERS:
            return self._compare(ufunc, *values)
        if method != "__call__" or keywords or np.result_type(value := ufunc(*values)).kind != "f":
            raise TypeError(f"it uses {ufunc.__name__}{' in place' * bool(keywords)}")
        return _Number(value, self._compare)

    def __float__(self) -> float:
        raise TypeError("it needs a plain number, as the module math does")

    def __bool__(self) -> bool:
        raise TypeError("it takes a number for true or false")
