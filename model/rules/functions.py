"""A function of a declaration, as the engines get it."""

import contextlib
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Values
from voltplast.model.surroundings import Surroundings

Function = Callable[..., Any]


def arguments_of(function: Function | None) -> tuple[str, ...]:
    """The names that a function reads. An argument with a default is the function's own affair."""
    if function is None or isinstance(function, Guarded):
        return () if function is None else function.arguments
    arguments = inspect.signature(function).parameters.values()
    return tuple(argument.name for argument in arguments if argument.default is argument.empty)


def _read_only(values: Values) -> Values:
    if isinstance(values, np.ndarray):
        (values := values.view()).setflags(write=False)
    return values


class Guarded:
    """Calls a user's function on arrays that it cannot write to. The first call shows whether it is pure.

    `siblings` are all functions of its declaration. One that reads what this one writes is not pure either.
    """

    def __init__(self, label: str, function: Function, arguments: tuple[str, ...] | None = None) -> None:
        self.label, self.__wrapped__, self.surroundings = label, function, Surroundings(function)
        self.arguments: tuple[str, ...] = arguments_of(function) if arguments is None else arguments
        self._acts_outside: bool | None = None
        self.siblings: Sequence[Guarded] = ()

    def __call__(self, *arrays: Values) -> Any:
        if self._acts_outside is None:
            return self._first_call(arrays)
        try:
            return self.__wrapped__(*map(_read_only, arrays))
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            raise ValueError(
                f"{self.label} must leave its arguments as they are, but it alters {self._altered(arrays)} in place. "
                "Use np.where, or work on a copy."
            ) from error

    def _first_call(self, arrays: Sequence[Values]) -> Any:
        before, self._acts_outside = {each: each.surroundings.look() for each in (self, *self.siblings)}, False
        try:
            return self(*arrays)
        finally:
            for each, look in before.items():
                if each.surroundings.look() != look:
                    each._acts_outside = True

    def look(self) -> int:
        """A number that changes when something does that a pure function reads."""
        return 0 if self.acts_outside or self.surroundings.too_many else self.surroundings.look()

    @property
    def acts_outside(self) -> bool:
        """Whether a call changes something outside itself: a counter, a memory, or a generator of random numbers."""
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            if self._acts_outside is None:
                self(*np.ones((len(self.arguments), 1)))
        return bool(self._acts_outside)

    @property
    def is_pure(self) -> bool:
        """Whether it can be seen to depend on nothing that moves during a run."""
        return not (self.acts_outside or self.surroundings.hidden)

    def _altered(self, arrays: Sequence[Values]) -> str:
        for name in self.arguments:
            copies = {key: np.array(each) for key, each in zip(self.arguments, arrays, strict=True)}
            try:
                self.__wrapped__(*(copies | {name: _read_only(copies[name])}).values())
            except ValueError:
                return name
        return "an array"
