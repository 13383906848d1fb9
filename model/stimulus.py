"""A population's drives, step by step."""

from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Array, as_slice, overlap
from voltplast.model.blueprint import Blueprint
from voltplast.model.drives import Conductance, Current, ForcedSpikes, PoissonInput
from voltplast.model.events import GivenTrains
from voltplast.model.poisson import PoissonCounts
from voltplast.model.schedule import Course
from voltplast.model.streams import Blocks


class Background(NamedTuple):
    """A PoissonInput."""

    receptor: str
    weight: float
    neurons: slice
    counts: PoissonCounts


class _Held(NamedTuple):
    """One contribution to a row of `Stimulus.held`."""

    row: int
    neurons: slice
    course: Course
    members: range


class Stimulus:
    """The drives on the neurons of one share.

    Attributes:
        held: Rows of the current, g_ex and g_in that are held over the step, as `update` last set them.
        varies: Whether they change with time.
    """

    def __init__(self, blueprint: Blueprint, population: str, share: range) -> None:
        self.background: list[Background] = []
        self.forced: list[tuple[slice, GivenTrains]] = []
        self._parts: list[_Held] = []
        dt = blueprint.dt
        for driver in blueprint.drivers_of(population):
            drive = driver.drive
            members, neurons = overlap(driver.population.neurons, share)
            if isinstance(drive, Current):
                self._parts.append(_Held(0, neurons, Course(drive.amplitude, dt), members))
            elif isinstance(drive, Conductance):
                self._parts.append(_Held(1, neurons, Course(drive.g_ex, dt), members))
                self._parts.append(_Held(2, neurons, Course(drive.g_in, dt), members))
            elif isinstance(drive, PoissonInput):
                blocks = Blocks(blueprint.stream("drive", driver.name), driver.population.n, members)
                counts = PoissonCounts(blocks, drive.rate, dt)
                self.background.append(Background(driver.receptor, drive.weight, neurons, counts))
            elif isinstance(drive, ForcedSpikes):
                self.forced.append((neurons, GivenTrains(drive.times[as_slice(members)], dt)))

        self.rows_in_use = {part.row for part in self._parts}
        self.held: Array = np.zeros((3, len(share)))
        self.varies = any(part.course.varies for part in self._parts)
        self._steady = np.zeros_like(self.held)
        for part in self._parts:
            if not part.course.varies:
                self._steady[part.row, part.neurons] += part.course.at(0, part.members)
        self._varying = [(self.held[part.row, part.neurons], part) for part in self._parts if part.course.varies]
        self.update(0)

    def update(self, step: int) -> None:
        self.held[:] = self._steady
        for values, part in self._varying:
            values += part.course.at(step, part.members)
