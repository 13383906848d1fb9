"""Models, rules, drives and patterns as JSON data. A name is only ever looked up among classes already at hand."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from voltplast.model.checks.errors import shown
from voltplast.model.parameters import Parameters, values_of


def _built_in(base: type[Parameters] = Parameters) -> dict[str, type]:
    """The package's own parameter classes, by name."""
    kinds: dict[str, type] = {}
    for kind in base.__subclasses__():
        if kind.__module__.startswith("voltplast.model."):
            kinds |= {kind.__name__: kind} | _built_in(kind)
    return kinds


def encode(value: Any, label: str = "") -> Any:
    if isinstance(value, Parameters):
        name = type(value).__name__
        parameters = {field: encode(item, f"{name}.{field}") for field, item in values_of(value).items()}
        return {"$model" if _built_in().get(name) is type(value) else "$own": name, "parameters": parameters}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str) or _is_numeric(value):
        return value
    if isinstance(value, Mapping):
        return {"$dict": [[encode(key, label), encode(item, label)] for key, item in value.items()]}
    if isinstance(value, tuple) and value and all(_is_numeric(row) and row.ndim == 1 for row in value):
        return {"$rows": np.concatenate(value), "lengths": np.array([len(row) for row in value])}
    if isinstance(value, list | tuple):
        items = [encode(item, label) for item in value]
        return items if isinstance(value, list) else {"$tuple": items}
    raise TypeError(f"save: {label} must be numbers, text, arrays, or lists and dicts of them, got {shown(value)}")


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


class Decoder:
    def __init__(self, models: Any) -> None:
        given = list(models) if isinstance(models, Iterable) else [models]
        self._own: dict[str, type] = {}
        for model in given:
            kind = model if isinstance(model, type) else type(model)
            if not issubclass(kind, Parameters):
                raise TypeError(f"load: models must be your subclasses of Rule and Neuron, got {shown(model)}")
            if self._own.setdefault(kind.__name__, kind) is not kind:
                raise ValueError(f"load: models must have different names, got two called {kind.__name__}")

    def __call__(self, data: Any) -> Any:
        if isinstance(data, list):
            return [self(item) for item in data]
        if not isinstance(data, dict):
            return data
        if "$float" in data:
            return float(data["$float"])
        if "$dict" in data:
            return {self(key): self(item) for key, item in data["$dict"]}
        if "$tuple" in data:
            return tuple(self(data["$tuple"]))
        if "$rows" in data:
            return tuple(np.split(data["$rows"], data["lengths"].cumsum()[:-1]))
        if "$own" in data and data["$own"] not in self._own:
            name = data["$own"]
            raise ValueError(f"load: the network uses your class {name}; hand it over with load(path, models=[{name}])")
        kind = self._own[data["$own"]] if "$own" in data else _built_in()[data["$model"]]
        return kind(**{field: self(item) for field, item in data["parameters"].items()})
