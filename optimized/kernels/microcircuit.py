"""The rate neurons of the microcircuit, and their sources."""

import math

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.microcircuit import MicrocircuitCell
from voltplast.model.runtime.cells import initial_variables
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.noise import Normals
from voltplast.model.runtime.stimulus import Stimulus
from voltplast.optimized.kernels.kernel import Kernel, PlainKernel, Reader

_ROWS = ("v before", "v_basal", "v_apical", "v_soma", "noise", "current")


class MicrocircuitKernel(Kernel):
    """Without a `Conductance`, the new v is one product of constants with the rows of the old v and of the inputs."""

    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: MicrocircuitCell) -> None:
        super().__init__(blueprint, name, share)
        dt, self._phi, self._rows = blueprint.dt, cell.phi, aligned_zeros(len(_ROWS), len(share))
        leak = cell.g_l + cell.g_basal + cell.g_apical + cell.g_som
        self._factors = dt * np.array([1 / dt - leak, cell.g_basal, cell.g_apical, cell.g_som, 0.0, 1.0])
        self._factors[_ROWS.index("noise")] = cell.sigma * math.sqrt(dt)
        self._named = dict(zip(_ROWS, self._rows, strict=True))
        self._before, self._noise, self._current = (self._named[row] for row in ("v before", "noise", "current"))
        self._normals = Normals(blueprint.blocks(name, share, "normal", "")) if cell.sigma else None
        self._mean: Array | None = None  # as restored, until the next step
        self.inlets: list[tuple[Array, list[Array], bool]] = []
        self._state = {
            key: self._named.get(key, aligned_zeros(len(share))) for key in ("v", "v_basal", "v_apical", "rate")
        }
        self._v, self._rate = self._state["v"], self._state["rate"]
        self.restore(0, initial_variables(blueprint.populations[name], share))
        self.reload_input()

    def reload_input(self) -> None:
        self._stimulus = Stimulus(self.blueprint, self.name, self.share)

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
        if self._stimulus.rows_in_use:
            self._current[:] = self._stimulus.held(k)[0]
        self._before[:], self._mean = self._v, None
        self._factors.dot(self._rows, self._v)
        self._rate[:] = self._phi(self._v)

    def reader(self, variable: str) -> Reader:
        if (values := self._state.get(variable)) is not None:
            return lambda k: values
        return super().reader(variable)

    def variables(self) -> Arrays:
        mean = (self._before + self._v) / 2 if self._mean is None else self._mean
        return self._state | {"v_mean": mean, "spikes": np.zeros(len(self.share))}

    def restore(self, k: int, variables: Arrays) -> None:
        for name, values in self._state.items():
            values[:] = variables[name]
        self._mean = variables["v_mean"].copy()


class RateSourceKernel(PlainKernel):
    """The model's own step, without the inputs, voltage and spikes that it does not have."""

    def step(self, k: int) -> None:
        cells = self.cells
        cells.inputs.step = k
        cells.model.step(cells.state, cells.inputs, self.blueprint.dt)
