"""What a user's function can read besides its arguments: its closure, the globals that it names, and so on from there.

Two looks that are equal mean that the function still does the same. So they tell whether a call changed something
outside itself, as a random draw does, and whether a value that it reads was changed between two runs.
"""

import dataclasses
import datetime
import decimal
import functools
import inspect
import logging
import pathlib
import pickle
import re
import zlib
from collections import deque
from collections.abc import Hashable, Mapping
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# Their functions depend on nothing but their arguments and their closures.
_LIBRARIES = frozenset({"voltplast", "numpy", "scipy", "math", "builtins", "functools", "operator", "_operator"})
_LIBRARIES |= {"logging", "warnings", "_warnings"}
# Their text says all that a result could depend on.
_NUMBERS = (int, float, complex, np.generic, decimal.Decimal, datetime.date, datetime.timedelta)
_PLAIN = (type(None), *_NUMBERS, str, bytes, range, re.Pattern, pathlib.PurePath, logging.Logger)
# With these a function looks up a name that its code does not hold, or makes a generator that may have no seed.
_LOOKUPS, _GENERATORS = {"getattr", "vars", "__dict__", "globals"}, {"default_rng", "RandomState", "Random"}
# Their objects keep their state out of sight, but can be pickled.
_PICKLED = frozenset({"numpy", "scipy", "pandas", "random"})
_IMPLIED_NAMES = ("__call__", "__getitem__", "__getattr__", "__wrapped__")
_MOST_OBJECTS = 3000


def _package(thing: Any) -> str:
    return str(getattr(thing, "__module__", None) or "builtins").partition(".")[0]


def _names_in(code: CodeType, texts: bool = True) -> set[str]:
    """Of the globals and attributes that it may look up."""
    inner = (_names_in(each, texts) if isinstance(each, CodeType) else {texts and each} for each in code.co_consts)
    return {name for name in set(code.co_names).union(*inner) if isinstance(name, str) and name.isidentifier()}


class Surroundings:
    """Attributes:
    hidden: Whether they hold something that cannot be looked into, such as a clock or an iterator.
    draws: Whether they hold a generator of random numbers, or can reach NumPy's global one.
    may_change: False once a look has found nothing but the package's own functions and frozen parameters.
    """

    def __init__(self, root: Any) -> None:
        self._root, self._names, self.hidden = root, set(_IMPLIED_NAMES), False
        self._seen: dict[int, tuple[int, Any]] = {}
        self.may_change, self.draws, self._last = True, False, 0

    def look(self) -> int:
        """A number that changes whenever they do."""
        while self.may_change:
            known, self._seen, self._users = len(self._names), {}, False
            self._last = hash(self._of(self._root))
            if known == len(self._names):  # else an attribute was named only after its owner had been passed
                self.may_change = self._users
                break
        return self._last

    @property
    def too_many(self) -> bool:
        """Whether the last look was given up."""
        return len(self._seen) > _MOST_OBJECTS

    def _of(self, value: Any) -> Hashable:
        if isinstance(value, _PLAIN):
            if isinstance(value, str) and self._names & _LOOKUPS:
                self._names.add(value)
            return repr(value)
        if id(value) in self._seen:
            return self._seen[id(value)][0]
        if self.too_many:
            return self._hide()
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, np.ndarray):
            flat = np.asarray(value).ravel()
            return value.shape, self._of(flat.tolist()) if flat.dtype.hasobject else zlib.crc32(flat.view("u1").data)
        if isinstance(value, Mapping):
            return tuple((self._of(key), self._of(item)) for key, item in value.items())
        if isinstance(value, list | tuple | set | frozenset | deque):
            are_floats = set(map(type, value)) == {float}
            return np.fromiter(value, float).tobytes() if are_floats else tuple(map(self._of, value))
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] in _LIBRARIES:
            may_draw = value is np.random or (value is np and "random" in self._names) or "rvs" in self._names
            self._users, self.draws = self._users or may_draw, self.draws or may_draw
            return value.__name__, may_draw and hash(pickle.dumps(np.random.get_state()))
        if isinstance(value, FunctionType):
            return self._of_function(value)
        if isinstance(value, functools.partial):
            return self._of([value.func, value.args, value.keywords])
        if isinstance(value, property | functools.cached_property | staticmethod | classmethod | np.vectorize):
            return self._of([getattr(value, name, None) for name in ("fget", "func", "__func__", "pyfunc")])
        if isinstance(value, MethodType):
            return self._of([value.__func__, value.__self__])
        if isinstance(value, BuiltinFunctionType) and not isinstance(value.__self__, ModuleType | None):
            return value.__name__, self._of(value.__self__)
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            wrapped = getattr(value, "__wrapped__", None)
            return value.__name__ if _package(value) in _LIBRARIES else self._of(wrapped) if wrapped else self._hide()
        return self._of_object(value)

    def _of_function(self, function: FunctionType) -> Hashable:
        self._names |= (names := _names_in(function.__code__))
        cells = [_content(cell) for cell in function.__closure__ or ()]
        parts = [cells, function.__defaults__, function.__kwdefaults__, vars(function)]
        if _package(function) not in _LIBRARIES or function.__module__ is None:
            self._users = True
            if names & _GENERATORS:
                self.hidden = self.draws = True
            named = _names_in(function.__code__, texts="globals" in names)
            parts.append([function.__globals__[name] for name in sorted(named) if name in function.__globals__])
        return function.__code__, self._of(parts)

    def _of_object(self, value: Any) -> Hashable:
        kind = value if isinstance(value, type) else type(value)
        if kind is value and _package(kind) in _LIBRARIES | _PICKLED:
            return kind
        if _package(kind) in _PICKLED:
            self._users, self.draws = True, self.draws or kind.__module__.startswith(("numpy.random", "random"))
            try:
                return hash(pickle.dumps(value))
            except Exception:
                return self._hide()
        if kind.__module__.startswith("voltplast._") or not (hasattr(value, "__dict__") or hasattr(value, "__slots__")):
            return self._hide()
        self._users |= _package(kind) != "voltplast"
        # A cached_property stands for its function, whether it has been read or not.
        own = {name: each for owner in kind.__mro__[-2::-1] for name, each in vars(owner).items()}
        own |= {name: getattr(value, name, None) for name, each in own.items() if inspect.ismemberdescriptor(each)}
        cached = {name for name, each in own.items() if isinstance(each, functools.cached_property)}
        found = own | {name: each for name, each in getattr(value, "__dict__", {}).items() if name not in cached}
        if any(_package(owner) == "voltplast" for owner in kind.__mro__):
            found.pop("_known", None)  # the cache of a neuron or a schedule
        return kind.__qualname__, self._of({name: found[name] for name in sorted(self._names & found.keys())})

    def _hide(self) -> Hashable:
        self.hidden = True
        return None


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # the variable has no value yet
        return None


def outline(value: Any) -> int:
    """A number that is equal for equal parameters or declarations, with all that their functions can read."""

    def opened(part: Any) -> Any:
        if isinstance(part, Mapping | list | tuple):
            return [opened(each) for each in (part.items() if isinstance(part, Mapping) else part)]
        if dataclasses.is_dataclass(part) and not isinstance(part, type):
            return type(part).__name__, [opened(getattr(part, field.name)) for field in dataclasses.fields(part)]
        return getattr(part, "__wrapped__", part)

    return Surroundings(opened(value)).look()
