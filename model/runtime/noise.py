"""Gaussian draws for each step and neuron."""

import math

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.schedule import Course
from voltplast.model.streams import Blocks


class Normals:
    """Independent standard normal numbers."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._window, self._drawn = blocks, range(0), np.empty((0, 0))

    def at(self, step: int) -> Array:
        """This step's row, which must not be changed."""
        return self._drawn[step - self._window.start] if step in self._window else self.from_step(step)[0]

    def from_step(self, step: int) -> Array:
        """A row for this step, and for those after it that have been drawn with it."""
        if step not in self._window:
            self._window, share = self._blocks.steps_around(step), self._blocks.share
            tiles = [np.empty((len(self._window), 0))]
            for neurons, rng in self._blocks.tiles(self._window):
                tile = rng.standard_normal((len(self._window), len(neurons)))
                tiles.append(tile[:, max(share.start - neurons.start, 0) : share.stop - neurons.start])
            self._drawn = np.concatenate(tiles, axis=1)
            self._drawn.flags.writeable = False
        return self._drawn[step - self._window.start :]


class WhiteNoise:
    """The course of a `NoiseCurrent`. Its integral over a time t has the variance sd²·t, whatever the step."""

    varies = True

    def __init__(self, blocks: Blocks, sd: Values, dt: float) -> None:
        self._normals, self._sd, self._root_dt = Normals(blocks), Course(sd, dt), math.sqrt(dt)

    def during(self, steps: range, neurons: range) -> Array:
        rows, step = [], steps.start
        while step < steps.stop:
            rows.append(self._normals.from_step(step)[: steps.stop - step])
            step += len(rows[-1])
        return self._sd.during(steps, neurons) / self._root_dt * np.concatenate(rows)
