"""A scheme's own arrays, without which a resumed run would round differently."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.columns import copy_into
from voltplast.model.runtime.contract import Arrays


def under(prefix: str, arrays: Mapping[str, Array]) -> Arrays:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}


def _attributes(holder: Any) -> Iterator[tuple[Any, str, Any]]:
    """The owner, name and value of what `holder.stored` lists. "part.name" is an attribute of one of its parts."""
    for path in holder.stored:
        part, _, name = path.rpartition(".")
        owner = getattr(holder, part) if part else holder
        yield owner, name, getattr(owner, name)


def layout_of(holder: Any) -> Arrays:
    arrays: Arrays = {}
    for _, name, value in _attributes(holder):
        if hasattr(value, "stored"):
            value = layout_of(value)
        if isinstance(value, dict):
            arrays |= {f"{name}/{key}": array for key, array in value.items()}
        else:
            arrays[name] = np.asarray(value)
    return arrays


def adopt_layout(holder: Any, arrays: Mapping[str, Array]) -> None:
    for owner, name, value in _attributes(holder):
        inner = under(f"{name}/", arrays)
        if hasattr(value, "stored"):
            adopt_layout(value, inner)
        elif isinstance(value, dict):
            value.update({key: _adopted(value[key], inner[key]) for key in value})
        else:
            saved = arrays[name]
            setattr(owner, name, _adopted(value, saved) if isinstance(value, np.ndarray) else saved.item())


def _adopted(own: Array, saved: Array) -> Array:
    """In place if it fits, since there may be views of it, and no room for a second."""
    if (own.shape, own.dtype) != (saved.shape, saved.dtype):
        return np.array(saved)
    copy_into(own, saved)
    return own
