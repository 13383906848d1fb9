"""Leaky integrate-and-fire neurons.

    LIF              c_m v' = -g_l (v - e_l) + i_ex + i_in + I
    ConductanceLIF   c_m v' = -g_l (v - e_l) - g_ex (v - e_ex) - g_in (v - e_in) + I

The first advances exactly. The second relaxes exponentially, under each conductance's mean over the step.
"""

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import POSITIVE, TIME
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.kinetics import Conducting, Kinetics, Synaptic, both_kinetics
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import number


class Leaky(Neuron):
    """The membrane and the spike that both have."""

    c_m: Values = number(POSITIVE, default=200.0)
    g_l: Values = number(POSITIVE, default=10.0)
    e_l: Values = number(default=-60.0)
    v_th: Values = number(default=-50.0)
    v_reset: Values = number(default=-60.0)
    t_ref: Values = number(TIME, default=5.0)

    def validate(self) -> None:
        self._require_below("v_reset", "v_th")

    def start(self, v: Array) -> dict[str, Values]:
        # `held` counts the steps for which v still stays at v_reset.
        return {"v": v, "held": 0.0}

    def _fire(self, state: State, v: Array, dt: float) -> Array:
        """End the step at the voltage v, unless the neuron is held or spikes."""
        free = state.held == 0
        fired: Array = free & (v >= self.v_th)
        state.v = np.where(free & ~fired, v, self.v_reset)
        state.held = np.where(fired, self._once(refractory_steps, dt), np.maximum(state.held - 1, 0))
        return fired


class LIF(Synaptic, Leaky):
    """Leaky integrate-and-fire neuron. Weights are in pA, the peak of a current."""

    def start(self, v: Array) -> dict[str, Values]:
        return super().start(v) | dict.fromkeys(["i_ex", "i_in", "i_rise_ex", "i_rise_in"], 0.0)

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        ex, inh = self._once(current_kinetics, dt)
        charge = ex.integral(state.i_ex, state.i_rise_ex) + inh.integral(state.i_in, state.i_rise_in)
        v = relaxed(state.v, self.e_l + inputs.current / self.g_l, dt * self.g_l / self.c_m) + charge / self.c_m
        state.i_ex, state.i_rise_ex = ex.advanced(state.i_ex, state.i_rise_ex, inputs.excitatory())
        state.i_in, state.i_rise_in = inh.advanced(state.i_in, state.i_rise_in, inputs.inhibitory())
        return self._fire(state, v, dt)


class ConductanceLIF(Conducting, Leaky):
    """Leaky integrate-and-fire neuron. Weights are in nS, the peak of a conductance; the sign picks which."""

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        g_ex, g_in = self._step_conductances(state, inputs, dt)
        total = self.g_l + g_ex + g_in
        settled = (self.g_l * self.e_l + g_ex * self.e_ex + g_in * self.e_in + inputs.current) / total
        return self._fire(state, relaxed(state.v, settled, dt * total / self.c_m), dt)


def relaxed(v: Values, settled: Values, time_constants: Values) -> Values:
    return v - (settled - v) * np.expm1(-time_constants)


def current_kinetics(cell: LIF, dt: float) -> tuple[Kinetics, Kinetics]:
    """Their integrals are the charge that is left on the membrane."""
    return both_kinetics(cell, cell.g_l / cell.c_m, dt)


def refractory_steps(cell: Leaky, dt: float) -> Values:
    return nearest_steps(cell.t_ref, dt)
