"""Changing a rule's parameters by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from voltplast.model.checks.errors import shown, unknown_name
from voltplast.model.parameters import Parameters, values_of
from voltplast.model.rules.clopath import Homeostasis

P = TypeVar("P", bound=Parameters)


def changed(parameters: P, changes: Mapping[str, Any]) -> P:
    """A checked copy. A name such as "homeostasis.tau" reaches into a part, and switches homeostasis on."""
    values = values_of(parameters)
    own: dict[str, Any] = {}
    inner: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        outer, rest = _parted(parameters, name, values)
        if rest:
            inner.setdefault(outer, {})[rest] = value
        else:
            own[outer] = value
    for name, its_changes in inner.items():
        own[name] = changed(_part(parameters, name, own.get(name, values[name]), list(its_changes)), its_changes)
    return dataclasses.replace(parameters, **own)


def owner_of(parameters: Parameters, name: str) -> tuple[Parameters, str]:
    """The part that such a name reaches into, and the name of the field there."""
    outer, rest = _parted(parameters, name, values_of(parameters))
    return owner_of(_part(parameters, outer, getattr(parameters, outer), [rest]), rest) if rest else (parameters, outer)


def _parted(parameters: Parameters, name: str, fields: Mapping[str, Any]) -> tuple[str, str]:
    outer, _, rest = str(name).partition(".")
    if outer not in fields:
        raise ValueError(unknown_name(type(parameters).__name__, "parameter", outer, fields))
    return outer, rest


def _part(parameters: Parameters, name: str, part: Any, wanted: list[str]) -> Parameters:
    part = Homeostasis() if part is None and name == "homeostasis" else part
    if not isinstance(part, Parameters):
        raise ValueError(f"{type(parameters).__name__}.{name} has no parameters of its own, got {shown(wanted)}")
    return part
