"""The rate neurons of the microcircuit, and their sources."""

import math

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.microcircuit import MicrocircuitCell
from voltplast.model.runtime.noise import Normals
from voltplast.optimized.kernels.kernel import InPlaceKernel, PlainKernel

_ROWS = ("v before", "v_basal", "v_apical", "v_soma", "noise", "current")


class MicrocircuitKernel(InPlaceKernel):
    """Without a `Conductance`, the new v is one product of constants with the rows of the old v and of the inputs."""

    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: MicrocircuitCell) -> None:
        dt, self._phi, self._rows = blueprint.dt, cell.phi, aligned_zeros(len(_ROWS), len(share))
        self._named = dict(zip(_ROWS, self._rows, strict=True))
        super().__init__(blueprint, name, share, self._named)
        leak = cell.g_l + cell.g_basal + cell.g_apical + cell.g_som
        self._factors = dt * np.array([1 / dt - leak, cell.g_basal, cell.g_apical, cell.g_som, 0.0, 1.0])
        self._factors[_ROWS.index("noise")] = cell.sigma * math.sqrt(dt)
        self._noise, self._current, self._rate = self._named["noise"], self._named["current"], self.state["rate"]
        self._normals = Normals(blueprint.blocks(name, share, "normal", "")) if cell.sigma else None
        self.inlets: list[tuple[Array, list[Array], bool]] = []
        self.restore(0, self.initial)

    def attach_carried(self, ring: Array, receptor: str) -> None:
        row = self._named[f"v_{receptor}"]
        self.inlets.append((row, list(ring), any(row is other for other, *_ in self.inlets)))

    def step(self, k: int) -> None:
        for row, ring, adds in self.inlets:
            if adds:
                row += ring[k % len(ring)]
            else:
                row[:] = ring[k % len(ring)]
        if self._normals is not None:
            self._noise[:] = self._normals.at(k)
        if self.stimulus.rows_in_use:
            self._current[:] = self.stimulus.held(k)[0]
        self.before[:], self.mean = self.v, None
        self._factors.dot(self._rows, self.v)
        self._rate[:] = self._phi(self.v)


class RateSourceKernel(PlainKernel):
    """The model's own step, without the inputs, voltage and spikes that it does not have."""

    def step(self, k: int) -> None:
        cells = self.cells
        cells.inputs.step = k
        cells.model.step(cells.state, cells.inputs, self.blueprint.dt)
