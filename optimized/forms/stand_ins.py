"""Stand-ins for arrays, which record what a function does to them so that it can be done again to others."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from voltplast.model.rules.declaration import Function, arguments_of, changes_of

# A sample of this length goes through every operation. It shows a result's shape and type, and never its form.
_SAMPLE = 3


class FormError(Exception):
    """The function does something that the form in question cannot express. The message says what."""


class Operation:
    """A function and its arguments, among which are other operations. An argument of the hook has only a `name`."""

    def __init__(self, sample: Any, function: Any = None, arguments: Sequence[Any] = (), name: str = "") -> None:
        self.sample, self.function, self.arguments, self.name = sample, function, arguments, name


class StandIn(NDArrayOperatorsMixin):
    """Refuses whatever would look at its values, which it does not have."""

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise FormError("it looks at the values of its arguments")

    __bool__ = __float__ = __index__ = __len__ = __getitem__ = __array__


class Recorded(StandIn):
    def __init__(self, operation: Operation) -> None:
        self.operation = operation

    @classmethod
    def named(cls, name: str) -> "Recorded":
        return cls(Operation(np.ones(_SAMPLE), name=name))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        result = _recorded(ufunc if method == "__call__" else getattr(ufunc, method), inputs, options)
        if out is None or result is NotImplemented:
            return result
        out[0].operation = result.operation
        return out[0]

    def __array_function__(self, function: Function, _: Any, arguments: Any, options: Any) -> Any:
        return _recorded(function, arguments, options)

    def __getattr__(self, method: str) -> Function:
        if method not in ("astype", "clip", "copy", "round"):
            raise AttributeError(method)
        return lambda *arguments, **options: _recorded(getattr(np.ndarray, method), (self, *arguments), options)


def _recorded(function: Function, arguments: Sequence[Any], options: Mapping[str, Any]) -> Any:
    if "out" in options:
        raise FormError("it writes into an array")
    if options or any(isinstance(each, list | tuple) for each in arguments):
        function, arguments = _flattened(function, arguments, options)
    if any(isinstance(each, StandIn) and not isinstance(each, Recorded) for each in arguments):
        return NotImplemented
    if function in (np.multiply, np.power) and _is_plain(arguments[0]) and _is_one(arguments[1]):
        return Recorded(arguments[0].operation)
    inputs = [each.operation if isinstance(each, Recorded) else each for each in arguments]
    sample = function(*(each.sample if isinstance(each, Operation) else each for each in inputs))
    if type(sample) is not np.ndarray or sample.shape != (_SAMPLE,):
        raise FormError("it does not treat each synapse by itself")
    return Recorded(Operation(sample, function, inputs))


def _is_plain(value: Any) -> bool:
    return isinstance(value, Recorded) and value.operation.sample.dtype == float


def _is_one(value: Any) -> bool:
    return isinstance(value, int | float) and value == 1


def _flattened(function: Function, arguments: Sequence[Any], options: Mapping[str, Any]) -> tuple[Function, list[Any]]:
    """The same call, as a function of just the stand-ins in its lists and keywords."""

    def mapped(value: Any, change: Callable[[StandIn], Any]) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(mapped(item, change) for item in value)
        return change(value) if isinstance(value, StandIn) else value

    found: list[Any] = []
    whole = [list(arguments), list(options.values())]
    mapped(whole, found.append)

    def call(*values: Any) -> Any:
        waiting = iter(values)
        positional, named = mapped(whole, lambda _: next(waiting))
        return function(*positional, **dict(zip(options, named, strict=True)))

    return call, found


def is_multiple_of(value: Any, name: str) -> bool:
    """Whether it is a number times that argument, and so is 0 wherever that is."""
    operation = value.operation if isinstance(value, Recorded) else Operation(None)
    if operation.function is not np.multiply:
        return operation.name == name
    return [each.name for each in operation.arguments if isinstance(each, Operation)] == [name]


def changes_with(hook: Function, stand_ins: Mapping[str, Any]) -> Mapping[str, Any]:
    """What the hook returns for these. It has run on arrays before, so any failure is down to the stand-ins."""
    try:
        with np.errstate(all="ignore"):
            return changes_of(hook(*(stand_ins[name] for name in arguments_of(hook))))
    except FormError:
        raise
    except Exception as error:
        raise FormError("it does more with its arguments than NumPy's arithmetic") from error


def is_elementwise(hook: Function) -> bool:
    """Whether the hook takes numbers for the bounds as well as it takes arrays."""
    stand_ins: dict[str, Any] = {name: Recorded.named(name) for name in arguments_of(hook)}
    try:
        changes_with(hook, stand_ins)
        changes_with(hook, stand_ins | {"w_min": np.float64(0.0), "w_max": np.float64(1.0)})
    except FormError:
        return False
    return True
