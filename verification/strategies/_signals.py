"""Strategies for what happens in time. In every list of choices the simplest is first, since shrinking ends there."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.model.grid import time_of

T = TypeVar("T")

# Short ones come often, because only they fit many of the cumulative scheme's epochs into a short run.
TIME_CONSTANTS = (1.0, 1.0, 1.3, 2.0, 3.0, 7.0, 30.0, 200.0, 1000.0)
_VOLTAGES = (-70.0, -40.0, 0.0, 30.0, -50.0, -60.0, -80.0, -45.3, -70.6, -20.0)


def one_of(draw: st.DrawFn, choices: Sequence[T]) -> T:
    return choices[draw(st.integers(0, len(choices) - 1))]


def one_in(draw: st.DrawFn, n: int) -> bool:
    return one_of(draw, [False] * (n - 1) + [True])


def each_of(draw: st.DrawFn, choices: Sequence[T], n: int) -> list[T]:
    return [one_of(draw, choices) for _ in range(n)]


def changed(draw: st.DrawFn, **choices: Sequence[Any]) -> dict[str, Any]:
    """Keyword arguments, each drawn from its choices or left at its default."""
    drawn = {name: one_of(draw, [None, *values]) for name, values in choices.items()}
    return {name: value for name, value in drawn.items() if value is not None}


def ms(steps: Values, dt: float) -> Values:
    return time_of(steps, dt).tolist()


@st.composite
def spike_trains(draw: st.DrawFn, n: int, steps: int, dt: float) -> list[list[float]]:
    """Times in ms for n neurons, on the grid, with bursts, long silences, ties and several spikes in one step."""
    trains: list[list[int]] = []
    for _ in range(n):
        train = draw(st.lists(st.integers(1, steps), min_size=0 if trains else 1, max_size=6))
        extra = one_of(draw, ["nothing", "regular", "twice", "tie", "burst", "ends"])
        if extra == "regular":
            train += range(draw(st.integers(1, steps)), steps + 1, one_of(draw, [20, 7, 11]))
        elif extra == "twice":
            train += train[:2]
        elif extra == "tie" and trains:
            train += trains[-1]
        elif extra == "burst" and train:
            train += range(train[0] + 1, min(train[0] + 4, steps + 1))
        elif extra == "ends":
            train += [1, steps]
        trains.append(sorted(train))
    return [ms(train, dt) for train in trains]


@st.composite
def voltages(draw: st.DrawFn, n: int, steps: int) -> Array:
    """Voltages in mV as (steps + 1, n), which jump between levels from -80 to 30 mV."""
    samples = np.empty((steps + 1, n))
    for column in samples.T:
        column[:] = one_of(draw, _VOLTAGES)
        for step, level in sorted(draw(st.lists(st.tuples(st.integers(1, steps), st.sampled_from(_VOLTAGES))))):
            column[step:] = level
    return samples


def schedule(draw: st.DrawFn, choices: Sequence[float], n: int, dt: float) -> vp.Schedule:
    rows = draw(st.integers(1, 3))
    values: Values = (
        [each_of(draw, choices, n) for _ in range(rows)] if one_in(draw, 3) else each_of(draw, choices, rows)
    )
    lengths = [ms(steps, dt) for steps in (10, 1, 3, 37)]
    return vp.Schedule(values, each_of(draw, lengths, rows) if one_in(draw, 4) else one_of(draw, lengths), repeat=True)


def course(draw: st.DrawFn, choices: Sequence[float], n: int, dt: float) -> Values:
    """A number, one value for each neuron, or a Schedule."""
    form = one_of(draw, ["number", "each", "schedule"])
    if form == "schedule":
        return schedule(draw, choices, n, dt)
    return each_of(draw, choices, n) if form == "each" else one_of(draw, choices)
