"""Synaptic currents and conductances that rise and fall, for the neurons that have them.

    x' = -x/tau + k·rise        tau_rise·rise' = -rise

A spike adds its weight to `rise`, and k makes the peak of x equal to that weight. So x is a difference of exponentials,
or the alpha function if the two constants are equal. Without a rise time the weight is added to x itself.
"""

from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE
from voltplast.model.drives import Conductance, Current, NoiseCurrent, PoissonInput
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.neurons.propagators import propagator
from voltplast.model.parameters import number

# In ms. A shorter rise counts as a jump, which is closer to it than the propagator's rounding would be.
_SHORTEST_RISE = 1e-7


class Kinetics(NamedTuple):
    """The exact step of x, of its rise, and of y' = -leak·y + x from y = 0."""

    matrix: Array
    jumps: Values

    def integral(self, x: Values, rise: Values) -> Values:
        """y at the end of the step."""
        return self.matrix[1, 0] * x + self.matrix[1, 2] * rise

    def advanced(self, x: Values, rise: Values, weight: Values = 0.0) -> tuple[Values, Values]:
        """x and its rise after a step at whose end `weight` arrives."""
        jump = weight * self.jumps
        return self.matrix[0, 0] * x + self.matrix[0, 2] * rise + jump, self.matrix[2, 2] * rise + (weight - jump)


def kinetics(tau: Values, tau_rise: Values, leak: Values, dt: float) -> Kinetics:
    jumps = np.less(tau_rise, _SHORTEST_RISE)
    tau_rise = np.where(jumps, tau, tau_rise)  # any value serves, since `rise` then stays 0
    k = np.exp(time_to_peak(tau, tau_rise) / tau_rise) / tau  # at the peak x' = 0
    return Kinetics(propagator([[-1 / tau, 0.0, k], [1.0, -leak, 0.0], [0.0, 0.0, -1 / tau_rise]], dt), jumps)


def time_to_peak(tau: Values, tau_rise: Values) -> Values:
    """log(tau/tau_rise)/(1/tau_rise - 1/tau), exact also for equal constants."""
    slow, fast = np.maximum(tau, tau_rise), np.minimum(tau, tau_rise)
    gap = (slow - fast) / fast
    return slow * np.where(gap == 0, 1.0, np.log1p(gap) / np.where(gap == 0, 1.0, gap))


class Synaptic(Neuron):
    """A neuron with one time course for excitation and one for inhibition."""

    tau_ex: Values = number(POSITIVE, default=5.0)
    tau_in: Values = number(POSITIVE, default=10.0)
    tau_rise_ex: Values = number(NON_NEGATIVE, default=0.0)
    tau_rise_in: Values = number(NON_NEGATIVE, default=0.0)


class Conducting(Synaptic):
    """A neuron whose synapses pass the current g_ex (e_ex - v) + g_in (e_in - v)."""

    accepted_drives = (Current, PoissonInput, Conductance, NoiseCurrent)
    conductance_receptors = ("soma",)

    e_ex: Values = number(default=0.0)
    e_in: Values = number(default=-80.0)

    def start(self, v: Array) -> dict[str, Values]:
        return super().start(v) | dict.fromkeys(["g_ex", "g_in", "g_rise_ex", "g_rise_in"], 0.0)

    def _step_conductances(self, state: State, inputs: Inputs, dt: float) -> tuple[Values, Values]:
        """Advance them, and return their means over the step, the `Conductance` drives included."""
        ex, inh = self._once(conductance_kinetics, dt)
        g_ex = ex.integral(state.g_ex, state.g_rise_ex) / dt + inputs.g_ex
        g_in = inh.integral(state.g_in, state.g_rise_in) / dt + inputs.g_in
        state.g_ex, state.g_rise_ex = ex.advanced(state.g_ex, state.g_rise_ex, inputs.excitatory())
        state.g_in, state.g_rise_in = inh.advanced(state.g_in, state.g_rise_in, -inputs.inhibitory())
        return g_ex, g_in


def both_kinetics(cell: Synaptic, leak: Values, dt: float) -> tuple[Kinetics, Kinetics]:
    return kinetics(cell.tau_ex, cell.tau_rise_ex, leak, dt), kinetics(cell.tau_in, cell.tau_rise_in, leak, dt)


def conductance_kinetics(cell: Conducting, dt: float) -> tuple[Kinetics, Kinetics]:
    return both_kinetics(cell, 0.0, dt)
