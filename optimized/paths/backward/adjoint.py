"""What a linear rule makes of a window of steps, worked out for each target and not for each synapse.

A step takes a synapse's variables y to M(k)·y, and a spike adds a kick c(k). The traces' modes and the constant 1 are
among the y. So at the end K of the window, one of them is

    y_o(K) = λ(0)·y(0) + Σ over the spikes of λ(k)·c(k)        λ(k - 1) = λ(k)·M(k)        λ(K) = the unit vector o

M and c depend on the target alone, and so does λ. Nothing is divided. `voltplast.verification` proves this form.
"""

import itertools
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.optimized.precision import CANCELLING_TAUS

# An entry is None for an exact 1, a number, one value for each target, or a table of (steps, targets).
Entries: TypeAlias = dict[Hashable, Values]
# Lower triangular, with an entry on all of the diagonal.
Matrix: TypeAlias = dict[Hashable, Entries]
# By how many steps after its spike they come.
Kicks: TypeAlias = dict[int, Entries]
# Gives both for some steps of the window.
During: TypeAlias = Callable[[range], tuple[Matrix, Kicks]]
K = TypeVar("K")

_VALUES_AT_ONCE, _FEWEST_STEPS, _STEPS_AT_ONCE = 2**15, 16, 16
_APART = np.arange(_STEPS_AT_ONCE + 1) - np.arange(_STEPS_AT_ONCE + 1)[:, None]


class Effect(NamedTuple):
    """On one variable at the end of some steps.

    Attributes:
        of_start: λ(0), for each variable that has any.
        of_spikes: λ(k)·c(k), as (steps, targets), for the kicks that come so many steps after their spike.
    """

    of_start: dict[Hashable, Array]
    of_spikes: dict[int, Array]


def effect_on(
    output: Hashable, step: Matrix, kicks: Kicks, shape: tuple[int, int], at_end: Mapping[Hashable, Values]
) -> Effect:
    """`shape` is that of a table, and `at_end` is λ after these steps."""
    adjoints: dict[Hashable, Array | None] = {}  # None where λ is 1 throughout

    def paired(entries: Entries) -> Values:
        """λ(k)·entries(k), for k from 1 on. None if they have no variable in common."""
        products = [c if (x := adjoints[row]) is None else x[1:] * c for row, c in entries.items() if row in adjoints]
        return sum(products[1:], products[0]) if products else None

    for name in reversed(step):
        fed = paired({row: entries[name] for row, entries in step.items() if name in entries and row != name})
        if name == output and step[name][name] is None:
            adjoints[name] = None
        elif name == output or fed is not None:
            kind = np.result_type(float, np.asarray(step[name][name] if fed is None else fed))  # or a proof's symbols
            adjoints[name] = adjoint = np.empty((shape[0] + 1, shape[1]), kind)
            adjoint[:-1], adjoint[-1] = 0 if fed is None else fed, at_end.get(name, 0)
            _carry_back(adjoint, step[name][name])
    of_start = {name: np.ones(shape[1], int) if x is None else x[0].copy() for name, x in adjoints.items()}
    of_spikes = {lag: paired(entries) for lag, entries in kicks.items()}
    return Effect(of_start, {lag: np.broadcast_to(x, shape) for lag, x in of_spikes.items() if x is not None})


def _carry_back(adjoint: Array, diagonal: Values) -> None:
    """λ(k - 1) += diagonal(k)·λ(k), from the last row to the first."""
    if not np.ndim(diagonal):  # a triangle of its powers takes several steps at once
        powers = np.where(_APART < 0, 0, np.power(1 if diagonal is None else diagonal, abs(_APART)))
        for stop in range(len(adjoint), 1, -_STEPS_AT_ONCE):
            rows = adjoint[max(stop - _STEPS_AT_ONCE - 1, 0) : stop]
            rows[:] = powers[: len(rows), : len(rows)] @ rows
        return
    factors = diagonal[::-1] if np.ndim(diagonal) == 2 else itertools.repeat(diagonal)
    for (later, earlier), factor in zip(itertools.pairwise(adjoint[::-1]), factors, strict=False):
        earlier += later * factor


def _cuts(step: Matrix, steps: int) -> list[int]:
    """Where λ must start anew from a unit vector, so that it never grows much. If it cannot grow, nowhere.

    It could overflow, or cancel, where y itself never grows.
    """
    diagonals = [d for name, row in step.items() if (d := row[name]) is not None and not np.max(np.abs(d)) <= 1]
    if not diagonals:
        return []
    growth = np.ones(steps)
    for diagonal in diagonals:
        growth = np.fmax(growth, np.fmax.reduce(np.abs(np.atleast_1d(diagonal)), axis=-1))
    parts = np.minimum(np.log(growth), CANCELLING_TAUS).cumsum() // CANCELLING_TAUS
    return [0, *(np.flatnonzero(np.diff(parts)) + 1).tolist()]


def _pieces(during: During, shape: tuple[int, int]) -> Iterator[tuple[range, Matrix, Kicks, bool]]:
    """From the last to the first, each within the cache: its steps, M, the kicks, and whether a cut precedes it."""
    length = max(_VALUES_AT_ONCE // shape[1], _FEWEST_STEPS)
    for first in reversed(range(0, shape[0], length)):
        steps = range(first, min(first + length, shape[0]))
        step, kicks = during(steps)
        cuts = _cuts(step, len(steps))
        for rows in reversed([*itertools.starmap(slice, itertools.pairwise([*(cuts or [0]), len(steps)]))]):
            yield steps[rows], _rows_of(step, rows), _rows_of(kicks, rows), bool(cuts) or not first


def _rows_of(tables: Mapping[K, Entries], rows: slice) -> dict[K, Entries]:
    return {key: {name: c[rows] if np.ndim(c) == 2 else c for name, c in each.items()} for key, each in tables.items()}


def effects(
    outputs: Collection[Hashable], moving: Collection[Hashable], during: During, shape: tuple[int, int]
) -> list[tuple[int, dict[Hashable, Effect]]]:
    """For each stretch between cuts, from the first on: where it begins in the window, and its effect on the `outputs`.

    All but the last must hand on every variable that is `moving`.
    """
    stretches: list[tuple[int, dict[Hashable, Effect]]] = []
    later: dict[Hashable, list[Effect]] = {name: [] for name in outputs}
    for steps, step, kicks, after_cut in _pieces(during, shape):
        for name, found in later.items():
            found.append(
                effect_on(name, step, kicks, (len(steps), shape[1]), found[-1].of_start if found else {name: 1})
            )
        if after_cut:
            stretches.insert(0, (steps.start, {name: _joined(found[::-1]) for name, found in later.items()}))
            later = {name: [] for name in moving}
    return stretches


def _joined(pieces: list[Effect]) -> Effect:
    of_start, of_spikes = pieces[0]
    return Effect(of_start, {lag: np.concatenate([each.of_spikes[lag] for each in pieces]) for lag in of_spikes})
