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
    values, kind = values_of(parameters), type(parameters).__name__
    own: dict[str, Any] = {}
    inner: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        outer, _, rest = str(name).partition(".")
        if outer not in values:
            raise ValueError(unknown_name(kind, "parameter", outer, values))
        if rest:
            inner.setdefault(outer, {})[rest] = value
        else:
            own[outer] = value
    for name, its_changes in inner.items():
        part = own.get(name, values[name])
        part = Homeostasis() if part is None and name == "homeostasis" else part
        if not isinstance(part, Parameters):
            raise ValueError(f"{kind}.{name} has no parameters of its own, got {shown(list(its_changes))}")
        own[name] = changed(part, its_changes)
    return dataclasses.replace(parameters, **own)
