"""Doing again, to arrays, what was recorded with stand-ins. What is constant was worked out while recording."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Values, constant
from voltplast.model.rules.declaration import Function, arguments_of
from voltplast.optimized.forms.stand_ins import FormError, Operation, Recorded, changes_with


class Program:
    """Works out some numbers and `Recorded` results from the arrays that it `reads`, each operation once.

    An operation writes over an earlier result that nothing else needs, which keeps the work within the cache.
    """

    def __init__(self, results: Sequence[Values]) -> None:
        self._slots: list[Any] = []
        self._places: dict[Operation, int] = {}
        self._reads: dict[str, int] = {}
        self._results = [self._place(each.operation if isinstance(each, Recorded) else each) for each in results]
        self.reads = tuple(self._reads)
        operations = [operation for operation in self._places if operation.function is not None]
        arguments = [[self._argument(operation, each) for each in operation.arguments] for operation in operations]
        uses = Counter([*self._results, *(place for places in arguments for place in places)])
        fresh = {self._places[operation] for operation in operations if _is_arithmetic(operation)}
        self._steps: list[tuple[int, Function, list[int], int | None]] = []
        for operation, places in zip(operations, arguments, strict=True):
            spare = next((each for each in places if each in fresh and uses[each] == 1), None)
            self._steps.append(
                (self._places[operation], operation.function, places, spare if _is_arithmetic(operation) else None)
            )

    def _place(self, value: Any) -> int:
        if not isinstance(value, Operation):
            self._slots.append(value)
            return len(self._slots) - 1
        if value not in self._places:
            for argument in value.arguments:
                if isinstance(argument, Operation):
                    self._place(argument)
            self._places[value] = self._place(None)
            if value.function is None:
                self._reads[value.name] = self._places[value]
        return self._places[value]

    def _argument(self, operation: Operation, value: Any) -> int:
        return self._place(constant(value) if isinstance(value, float) and _is_arithmetic(operation) else value)

    def __call__(self, arrays: Sequence[Values], size: int) -> list[Values]:
        """Each array has `size` values, or one for all."""
        slots = self._slots.copy()
        for place, values in zip(self._reads.values(), arrays, strict=True):
            slots[place] = values
        for place, function, arguments, spare in self._steps:
            if len(arguments) != 2:
                slots[place] = function(*[slots[argument] for argument in arguments])
            elif spare is not None and len(slots[spare]) == size:
                slots[place] = function(slots[arguments[0]], slots[arguments[1]], out=slots[spare])
            else:
                slots[place] = function(slots[arguments[0]], slots[arguments[1]])
        return [slots[place] for place in self._results]


def _is_arithmetic(operation: Operation) -> bool:
    return isinstance(operation.function, np.ufunc) and operation.sample.dtype == float


def step_program(hook: Function, limits: Mapping[str, Values]) -> tuple[Program, list[str]] | None:
    """A program for the hook's changes, in new arrays, and what each of them changes. None if it cannot be recorded."""
    stand_ins: dict[str, Any] = {name: Recorded.named(name) for name in arguments_of(hook)}
    try:
        changes = changes_with(hook, {**stand_ins, **limits})
    except FormError:
        return None
    fresh = [c.copy() if isinstance(c, Recorded) and not _is_arithmetic(c.operation) else c for c in changes.values()]
    return Program(fresh), ["level" if name == "w" else name for name in changes]
