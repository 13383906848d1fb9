"""A population's drives, step by step."""

from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Array, Values, as_slice
from voltplast.model.blueprint import Blueprint
from voltplast.model.drives import Conductance, Current, Drive, ForcedSpikes, NoiseCurrent, PoissonInput, Target
from voltplast.model.groups import Members, ascending, overlap
from voltplast.model.handles import Driver
from voltplast.model.parameters import values_of
from voltplast.model.runtime.events import GivenTrains
from voltplast.model.runtime.noise import WhiteNoise
from voltplast.model.runtime.poisson import PoissonCounts
from voltplast.model.schedule import Course, Schedule
from voltplast.model.streams import Blocks

# Schedules are looked up for many steps at once.
_VALUES_AHEAD = 2**14


class Background(NamedTuple):
    """A PoissonInput."""

    receptor: str
    weight: float
    neurons: slice | Array
    counts: PoissonCounts


class _Held(NamedTuple):
    """One contribution to a row of `Stimulus.held`."""

    row: int
    neurons: slice | Array
    course: Course | WhiteNoise
    members: range


def _in_ascending_order(driver: Driver) -> tuple[Members, Drive]:
    """The same drive on the same neurons, sorted, so that each rank's are a run of them."""
    group, drive = driver.population.neurons, driver.drive
    if ascending(group):
        return group, drive
    order = np.argsort(group)

    def sorted_like(value: Values) -> Values:
        if isinstance(value, Schedule):
            return value._replaced({"values": value.values[:, order]}) if value.values.ndim == 2 else value
        if isinstance(value, tuple):
            return tuple(value[i] for i in order)
        return value[order] if np.ndim(value) else value

    return np.sort(group), drive._replaced({name: sorted_like(value) for name, value in values_of(drive).items()})


class Stimulus:
    """The drives on the neurons of one share.

    Attributes:
        rows_in_use: Which of the current (0), g_ex (1) and g_in (2) some drive sets.
        varies: Whether those change with time.
    """

    def __init__(self, blueprint: Blueprint, population: str, share: range) -> None:
        self.background: list[Background] = []
        self.forced: list[tuple[slice | Array, GivenTrains]] = []
        self._parts: list[_Held] = []
        dt = blueprint.dt
        for driver in blueprint.drivers_of(population):
            group, drive = _in_ascending_order(driver)
            members, neurons = overlap(group, share)
            blocks = Blocks(blueprint.stream("drive", driver.name), driver.population.n, members)
            if isinstance(drive, Current):
                self._parts.append(_Held(0, neurons, Course(drive.amplitude, dt), members))
            elif isinstance(drive, NoiseCurrent):
                self._parts.append(_Held(0, neurons, WhiteNoise(blocks, drive.sd, dt), members))
            elif isinstance(drive, Target):
                self._parts.append(_Held(0, neurons, Course(drive.values, dt), members))
            elif isinstance(drive, Conductance):
                self._parts.append(_Held(1, neurons, Course(drive.g_ex, dt), members))
                self._parts.append(_Held(2, neurons, Course(drive.g_in, dt), members))
            elif isinstance(drive, PoissonInput):
                counts = PoissonCounts(blocks, drive.rate, dt)
                self.background.append(Background(driver.receptor, drive.weight, neurons, counts))
            elif isinstance(drive, ForcedSpikes):
                self.forced.append((neurons, GivenTrains(drive.times[as_slice(members)], dt)))

        self.rows_in_use = sorted({part.row for part in self._parts})
        self.varies = any(part.course.varies for part in self._parts)
        self._n, self._window = len(share), range(0)

    def held(self, step: int) -> Array:
        """The rows in use, of the current, g_ex and g_in that are held over this step."""
        if step not in self._window:
            length = max(_VALUES_AHEAD // self._n, 1) if self.varies else 1
            steps = range(step, step + length)
            self._ahead = np.zeros((length, len(self.rows_in_use), self._n))
            for row, neurons, course, members in self._parts:
                if members:
                    self._ahead[:, self.rows_in_use.index(row), neurons] += course.during(steps, members)
            self._window = steps if self.varies else range(2**62)
        return self._ahead[step - self._window.start if self.varies else 0]

    def from_step(self, step: int) -> Array:
        """`held` for this step, and for some after it."""
        self.held(step)
        return self._ahead[step - self._window.start if self.varies else 0 :]
