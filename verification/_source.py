"""Values written out as the Python that makes them, so that a failing case can be pasted and run."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.parameters import Parameters

_LONGEST_PLAIN_ARRAY = 8


class Script:
    """Lines of code, and the imports that they need."""

    def __init__(self) -> None:
        self._imports = {"import voltplast as vp"}
        self.lines: list[str] = []

    def __str__(self) -> str:
        imports = sorted(self._imports, key=lambda line: (line.startswith("from"), line))
        return "\n".join([*imports, "", *self.lines])

    def call(self, function: str, *arguments: str, **named: Any) -> str:
        """`arguments` are code already. Named values that are None are left out."""
        given = [f"{name}={self.value(value)}" for name, value in named.items() if value is not None]
        return f"{function}({', '.join([*arguments, *given])})"

    def value(self, value: Any) -> str:
        if isinstance(value, Parameters):
            return self._parameters(value)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, np.generic):
            return self.value(value.item())
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self.value, value))}]"
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{key!r}: {self.value(item)}' for key, item in value.items())}}}"
        return f"float('{value}')" if isinstance(value, float) and not math.isfinite(value) else repr(value)

    def _parameters(self, parameters: Parameters) -> str:
        kind, changed = type(parameters), []
        for field in dataclasses.fields(parameters):
            value = getattr(parameters, field.name)
            if type(value) is not type(field.default) or np.any(value != field.default):
                changed.append(f"{field.name}={self.value(value)}")
        if getattr(vp, kind.__name__, None) is kind:
            return self.call(f"vp.{kind.__name__}", *changed)
        if kind.__module__ != "__main__" and kind.__qualname__ == kind.__name__:
            self._imports.add(f"from {kind.__module__} import {kind.__name__}")
        return self.call(kind.__name__, *changed)

    def _array(self, array: Array) -> str:
        if len(array) > _LONGEST_PLAIN_ARRAY:
            rows = array.reshape(len(array), -1)
            starts = np.flatnonzero([True, *(rows[1:] != rows[:-1]).any(axis=1)])
            if 2 * len(starts) < len(array):
                self._imports.add("import numpy as np")
                lengths = np.diff(starts, append=len(array))
                return f"np.repeat({array[starts].tolist()}, {lengths.tolist()}, axis=0)"
        return self.value(array.tolist())
