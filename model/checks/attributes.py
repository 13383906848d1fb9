"""Assignment to an attribute, which would be accepted and change nothing in a simulation."""

import dataclasses
import difflib
from collections.abc import Callable, Sequence
from typing import NoReturn, TypeVar

Kind = TypeVar("Kind", bound=type)

# What other simulators' attributes, and our own arguments, are set by.
_SET_BY = {
    "plastic": "set_learning",
    "plasticity": "set_learning",
    "w": "set_weights",
    "time": "run",
    "t": "run",
    "times": "set_spikes",
    "amplitude": "set_drive",
    "populations": "add",
    "projections": "connect",
}


def _refusal(owner: str, name: str, methods: Sequence[str], of: str) -> str:
    nearest = [_SET_BY[name]] if _SET_BY.get(name) in methods else []
    nearest += difflib.get_close_matches(f"set_{name}", [m for m in methods if m.startswith("set_")], cutoff=0.7)
    nearest += difflib.get_close_matches(name, methods)
    hint = f" Did you mean {of}.{nearest[0]}(...)?" if nearest else ""
    return f"{owner}.{name} cannot be assigned.{hint} Use the methods of {of}: {', '.join(methods)}."


class ChangedByMethods:
    """Takes no public attribute. A user's subclass may keep its own, and a method may be wrapped."""

    def __setattr__(self, name: str, value: object) -> None:
        kind = type(self)
        wraps = callable(value) and callable(getattr(kind, name, None))
        if ChangedByMethods in kind.__bases__ and not name.startswith("_") and not wraps:
            methods = [each for each in vars(kind) if not each.startswith("_") and callable(getattr(kind, each))]
            raise AttributeError(_refusal(kind.__name__, name, methods, kind.__name__))
        super().__setattr__(name, value)


def changed_by(*methods: str) -> Callable[[Kind], Kind]:
    """Let a frozen handle answer an assignment with the methods of `Simulation` that change its part."""

    def refuse(self: object, name: str, value: object) -> NoReturn:
        raise dataclasses.FrozenInstanceError(_refusal(type(self).__name__, name, methods, "Simulation"))

    def decorate(kind: Kind) -> Kind:
        kind.__setattr__ = refuse  # type: ignore[assignment]
        return kind

    return decorate
