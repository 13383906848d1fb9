"""The two-compartment neuron with one set of parameters for all neurons.

Without conductances on the soma the whole step is linear. Spikes need no phi: each candidate's level is turned
into the voltage at which phi reaches it, a block of steps ahead. The tests hold this to the plain
stepper.
"""

import math

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.compartments import TwoCompartment, dendritic_decay, refractory_steps
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes
from voltplast.model.runtime.poisson import Candidates
from voltplast.optimized.kernels.linear import LinearKernel

_DENDRITE = ["v_dend", "i_ex", "i_in"]


class TwoCompartmentKernel(LinearKernel):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: TwoCompartment) -> None:
        super().__init__(blueprint, name, share)
        self.cell, self.dt = cell, blueprint.dt
        self._refractory_steps = refractory_steps(cell, self.dt)
        self._candidates = Candidates(blueprint.blocks(name, share, "spikes"), cell.phi_max, self.dt)
        self._window = range(0)

        receptors = [each.receptor for each in blueprint.projections.values() if each.post.name == name]
        receptors += [background.receptor for background in self.stimulus.background]
        conducting = "soma" in receptors or "held g_ex" in self.held_rows
        outputs = ["exponent", "pull", *_DENDRITE, "g_ex", "g_in"] if conducting else ["v", *_DENDRITE]
        self.lay_out([*outputs, "one", *self.held_rows, *(["v"] if conducting else [])])
        forms = self._linear_forms()
        self.advance_by(np.array([forms[name] for name in outputs]), conducting)

    def _linear_forms(self) -> Arrays:
        cell, unit, one = self.cell, self.unit, self.unit("one")
        half, whole = dendritic_decay(cell, self.dt / 2), dendritic_decay(cell, self.dt)
        y, i_ex, i_in = unit("v_dend") - cell.e_l * one, unit("i_ex"), unit("i_in")
        v_dend_half = cell.e_l * one + half.v * y + half.from_ex * i_ex + half.from_in * i_in
        g_ex, g_in = half.i_ex * unit("g_ex") + unit("held g_ex"), half.i_in * unit("g_in") + unit("held g_in")
        current = cell.g_l * cell.e_l * one + cell.g_sp * v_dend_half + unit("held current")
        leak = cell.g_l + cell.g_sp
        left = math.exp(-self.dt * leak / cell.c_m)
        return {
            "v_dend": cell.e_l * one + whole.v * y + whole.from_ex * i_ex + whole.from_in * i_in,
            "i_ex": whole.i_ex * i_ex,
            "i_in": whole.i_in * i_in,
            "v": left * unit("v") + (1 - left) * current / leak,
            "g_ex": whole.i_ex * unit("g_ex"),
            "g_in": whole.i_in * unit("g_in"),
            # The soma settles at pull/exponent.
            "exponent": -self.dt / cell.c_m * (leak * one + g_ex + g_in),
            "pull": -self.dt / cell.c_m * (current + cell.e_ex * g_ex + cell.e_in * g_in),
        }

    def inlet(self, receptor: str, inhibitory: bool) -> tuple[str, np.ufunc]:
        if receptor == "soma":
            return ("g_in", np.subtract) if inhibitory else ("g_ex", np.add)
        return "i_in" if inhibitory else "i_ex", np.add

    def step(self, k: int) -> Spikes | None:
        self.advance(k)
        self.spikes = self._draw_spikes(k, self.rows[k % 2]["v"])
        return self.spikes

    def _draw_spikes(self, k: int, v: Array) -> Spikes | None:
        if k not in self._window:
            cell = self.cell
            self._window, self._bounds, self._neurons, levels = self._candidates.block_around(k)
            self._thresholds = cell.theta - np.log((cell.phi_max / levels - 1) / cell.k) / cell.beta
        row = k - self._window.start
        first, stop = self._bounds[row], self._bounds[row + 1]
        if first == stop:
            return None
        neurons = self._neurons[first:stop]
        drawn = neurons[v[neurons] > self._thresholds[first:stop]]
        if not len(drawn):
            return None
        if self.cell.t_ref == 0:
            fired, counts = np.unique(drawn, return_counts=True)
            return fired, counts if len(fired) < len(drawn) else None
        last_silent, ready = self._last_silent.data, []
        for neuron in drawn.tolist():
            if last_silent[neuron] < k:
                last_silent[neuron] = k + self._refractory_steps
                ready.append(neuron)
        return (np.array(ready), None) if ready else None

    def derived(self, variable: str) -> Array:
        return np.maximum(self._last_silent - self.k, 0.0) if variable == "refractory" else super().derived(variable)

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self._last_silent = k + variables["refractory"].astype(np.int64)
