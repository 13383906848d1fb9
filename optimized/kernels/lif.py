"""Leaky integrate-and-fire neurons with one set of parameters for all.

With currents the whole step is one matrix product. With conductances that product also gives the exponent and the
target of the voltage's relaxation. The tests hold both to the plain steppers.
"""

import numpy as np

from voltplast.model.arrays import Array, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.kinetics import conductance_kinetics
from voltplast.model.neurons.lif import LIF, ConductanceLIF, current_kinetics, refractory_steps, relaxed
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.kernels.holds import Holds
from voltplast.optimized.kernels.linear import LinearKernel
from voltplast.optimized.kernels.synaptic import SynapticRows


class LIFKernel(LinearKernel):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: LIF | ConductanceLIF) -> None:
        super().__init__(blueprint, name, share)
        self._holds = Holds(len(share), 0, refractory_steps(cell, blueprint.dt))
        self._v_th, self._v_reset = constant(cell.v_th), constant(cell.v_reset)
        if isinstance(cell, ConductanceLIF):
            self.advance_by(self._with_conductances(cell, blueprint.dt), conducting=True)
        else:
            self.advance_by(self._with_currents(cell, blueprint.dt), conducting=False)

    def _with_currents(self, cell: LIF, dt: float) -> Array:
        self._synapses, unit = SynapticRows("i", current_kinetics(cell, dt)), self.unit
        self.lay_out(["v", *self._synapses.names, "one", *self.held_rows])
        settled = cell.e_l * unit("one") + unit("held current") / cell.g_l
        v = relaxed(unit("v"), settled, dt * cell.g_l / cell.c_m) + sum(self._synapses.integrals(unit)) / cell.c_m
        return np.array([v, *self._synapses.advanced(unit)])

    def _with_conductances(self, cell: ConductanceLIF, dt: float) -> Array:
        self._synapses, unit = SynapticRows("g", conductance_kinetics(cell, dt)), self.unit
        self.lay_out(["exponent", "pull", *self._synapses.names, "one", *self.held_rows, "v"])
        conductance, current = self._synapses.conductance(cell, unit, dt)
        exponent = -dt / cell.c_m * (cell.g_l * unit("one") + conductance)
        pull = -dt / cell.c_m * (cell.g_l * cell.e_l * unit("one") + current + unit("held current"))
        return np.array([exponent, pull, *self._synapses.advanced(unit)])

    def inlet(self, receptor: str, inhibitory: bool) -> tuple[str, np.ufunc]:
        return self._synapses.inlet(inhibitory)

    def step(self, k: int) -> Spikes | None:
        self.advance(k)
        v, holds, self.spikes = self.rows[k % 2]["v"], self._holds, None
        if k >= holds.next_change:
            holds.sort(k)
        if len(refractory := holds.neurons[0]):
            v[refractory] = self._v_reset
        if len(fired := (v >= self._v_th).nonzero()[0]):
            v[fired] = self._v_reset
            holds.add(fired, [k] * len(fired))
            self.spikes = fired, None
        return self.spikes

    def derived(self, variable: str) -> Array:
        return self._holds.steps_left(self.k) if variable == "held" else super().derived(variable)

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self._holds.restore(k, variables["held"])
