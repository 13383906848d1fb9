"""An experiment's parameters: frozen, checked when they are made, and changeable by words such as `rates=10,20`."""

import ast
import dataclasses
import difflib
import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any, TypeVar

import voltplast as vp

DT = 0.1

_Frozen = TypeVar("_Frozen")


def parameter(default: Any, meaning: str, low: float = -math.inf, high: float = math.inf, steps: bool = False) -> Any:
    """A field of the default's type. A number, or each of a tuple, lies in [low, high], and is whole `steps` if set."""
    return dataclasses.field(default=default, metadata={"meaning": meaning, "limits": (low, high), "steps": steps})


@dataclasses.dataclass(frozen=True)
class Checked:
    """The base of the parameters of every experiment."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, default = getattr(self, field.name), field.default
            if isinstance(default, tuple):
                given = value if isinstance(value, tuple | list | range) else [value]
                value = tuple(_checked(field, each, default[0]) for each in given)
                if not value or len(set(value)) < len(value):
                    raise ValueError(f"{field.name} must be one or more different values, got {given!r}")
            else:
                value = _checked(field, value, default)
            object.__setattr__(self, field.name, value)
        self.validate()

    def validate(self) -> None:
        """Raise a ValueError if the fields do not fit together."""


def _checked(field: dataclasses.Field[Any], value: Any, example: Any) -> Any:
    if not isinstance(example, int | float):
        kind = next((base for base in (vp.Rule, vp.Neuron) if isinstance(example, base)), type(example))
        if not isinstance(value, kind):
            raise TypeError(f"{field.name} must be a {kind.__name__}, such as {example!r}, got {value!r}")
        return value
    whole, (low, high) = isinstance(example, int), field.metadata["limits"]
    wanted = f"{field.name} must be a {'whole' if whole else 'finite'} number in [{low:g}, {high:g}], got {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral if whole else numbers.Real):
        raise TypeError(wanted)
    given: Any = value
    if not (low <= given <= high and abs(given) < 1e300):
        raise ValueError(wanted)
    if field.metadata["steps"] and abs(given / DT - round(given / DT)) > 1e-6:
        raise ValueError(f"{field.name} must be whole steps of {DT} ms, got {value!r}")
    return type(example)(given)


def require_at_most(limit: float, amount: float, what: str) -> None:
    """For input that an experiment makes before there is a network to refuse it."""
    if amount > limit:
        raise ValueError(f"{what} must be at most {limit:,.0f}, got {amount:,.0f}")


def require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        guesses = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5)
        suggestion = "".join(f" Did you mean {guess!r}?" for guess in guesses)
        raise ValueError(f"unknown {kind} {name!r}.{suggestion} Choose from: {', '.join(known)}.")


def names_of(parameters: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(parameters)] if dataclasses.is_dataclass(parameters) else []


def parsed(words: Iterable[str]) -> dict[str, Any]:
    """Words of the form NAME=VALUE. A value that is no Python literal is text."""
    changes = {}
    for word in words:
        name, equals, text = (part.strip() for part in word.partition("="))
        if not (name and equals and text):
            raise ValueError(f"--set takes NAME=VALUE, such as seed=2, got {word!r}")
        try:
            changes[name] = ast.literal_eval(text)
        except (ValueError, SyntaxError):
            changes[name] = text
    return changes


def changed(parameters: _Frozen, changes: dict[str, Any]) -> _Frozen:
    """A copy with other values. A dotted name, such as `rule.a_ltp`, reaches into a model."""
    values: dict[str, Any] = {}
    for path, value in changes.items():
        name, _, inner = path.partition(".")
        require_known("parameter", name, names_of(parameters))
        if inner:
            model = values.get(name, getattr(parameters, name))
            if not names_of(model):
                raise ValueError(f"{name} is {model!r}, which has no parameter {inner!r}")
            value = changed(model, {inner: value})
        values[name] = value
    return dataclasses.replace(parameters, **values)  # type: ignore[type-var]


def described(parameters: Checked) -> list[str]:
    """A line for each parameter, with its value and its meaning."""
    return [
        f"{field.name} = {getattr(parameters, field.name)!r}: {field.metadata['meaning']}"
        for field in dataclasses.fields(parameters)
    ]
