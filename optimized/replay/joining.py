"""One hook for many sets of a rule's parameters.

Each set's hook is called with stand-ins that write down its arithmetic. Hooks that do the same operations differ only
in their constants. Laid side by side as arrays, those make one hook that does for each synapse just what its own would.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from voltplast.model.rules.declaration import Function, arguments_of, changes_of

_ELEMENTWISE = {np.where: 3, np.clip: 3, np.zeros_like: 1, np.ones_like: 1}  # with their numbers of arguments

# A value's place is among the arguments and results, from 0 on, or among the constants, from -1 down.
Step = tuple[Callable[..., Any], tuple[int, ...]]


@dataclass(frozen=True)
class Transcript:
    steps: tuple[Step, ...]
    changes: tuple[tuple[str, int], ...]
    constants: tuple[Any, ...]

    @property
    def form(self) -> Hashable:
        return self.steps, self.changes


def transcript_of(hook: Function) -> Transcript | None:
    """None if it does more than arithmetic on each synapse's own numbers."""
    tape = _Tape(len(arguments_of(hook)))
    try:
        result = hook(*[_StandIn(tape, place) for place in range(tape.arguments)])
        changes = tuple((name, tape.place_of(change)) for name, change in changes_of(result).items())
    except Exception:  # a user's code may meet a stand-in with any error
        return None
    return Transcript(tuple(tape.steps), changes, tuple(tape.constants))


def joined(transcripts: Sequence[Transcript], synapses: int) -> Function:
    """Of transcripts of one form, each for so many synapses."""
    first, columns = transcripts[0], zip(*(each.constants for each in transcripts), strict=True)
    constants = [np.array(each[0]) if len(set(each)) == 1 else np.repeat(each, synapses) for each in columns]
    blank: list[Any] = [None] * len(first.steps) + constants[::-1]

    def hook(*arguments: Any) -> dict[str, Any]:
        values = [*arguments, *blank]
        for place, (operation, inputs) in enumerate(first.steps, len(arguments)):
            values[place] = operation(*[values[each] for each in inputs])
        return {name: values[place] for name, place in first.changes}

    return hook


class _Tape:
    def __init__(self, arguments: int) -> None:
        self.arguments = arguments
        self.steps: list[Step] = []
        self.constants: list[Any] = []

    def place_of(self, value: Any) -> int:
        if isinstance(value, _StandIn):
            return value.place
        self.constants.append(np.asarray(value).item())  # which refuses more than one number
        return -len(self.constants)

    def write(self, operation: Callable[..., Any], inputs: Sequence[Any]) -> "_StandIn":
        self.steps.append((operation, tuple(map(self.place_of, inputs))))
        return _StandIn(self, self.arguments + len(self.steps) - 1)


class _StandIn(NDArrayOperatorsMixin):
    def __init__(self, tape: _Tape, place: int) -> None:
        self.tape, self.place = tape, place

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (target,) = options.pop("out", [None])
        if method != "__call__" or options or ufunc.signature or ufunc.nout != 1:
            return NotImplemented
        result = self.tape.write(ufunc, inputs)
        if target is None:
            return result
        target.place = result.place  # as in x *= 2
        return target

    def __array_function__(self, function: Any, _: Any, inputs: Sequence[Any], options: Any) -> Any:
        is_known = _ELEMENTWISE.get(function) == len(inputs) and not options
        return self.tape.write(function, inputs) if is_known else NotImplemented

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, -np.inf if min is None else min, np.inf if max is None else max)

    def __bool__(self) -> NoReturn:
        raise TypeError("a stand-in has no value")

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a stand-in has no value")
