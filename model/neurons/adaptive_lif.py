"""The neuron of e-prop (Bellec et al. 2020). With α and ρ the decays in a step, and z its spikes:

    v(t) = α v(t-1) + ζ·input(t) - v_th z(t-1)        a(t) = ρ a(t-1) + z(t-1)        z(t) = [v(t) ≥ v_th + β a(t)]

A spike silences the neuron until `t_ref` after it, while v goes on integrating.
"""

from typing import NamedTuple

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, TIME
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import number


class AdaptiveLIF(Neuron):
    """A leaky integrator that rests at 0, with a reset by subtraction and an adaptive threshold.

    Weights are in mV, and `zeta` scales them. What the receptor "feedback" gets is its `learning_signal`.
    """

    tau_m: Values = number(POSITIVE, default=20.0)
    v_th: Values = number(POSITIVE, default=0.6)
    t_ref: Values = number(TIME, default=5.0)
    beta: Values = number(NON_NEGATIVE, default=0.0)
    tau_a: Values = number(POSITIVE, default=2000.0)
    zeta: Values = number(POSITIVE, default=1.0)
    c_m: Values = number(POSITIVE, default=250.0)

    @property
    def receptors(self) -> tuple[str, ...]:
        return "soma", "feedback"

    @property
    def rest(self) -> Values:
        return 0.0

    def start(self, v: Array) -> dict[str, Values]:
        # `refractory` counts the silent steps that are left, the present one included.
        return {"v": v, "a": 0.0, "refractory": 0.0, "learning_signal": 0.0}

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        alpha, rho, resistance, silent = self._once(step_constants, dt)
        arriving, z = inputs.excitatory() + inputs.inhibitory() + inputs.carried(), state.spikes
        state.v = alpha * state.v + self.zeta * arriving + resistance * inputs.current - self.v_th * z
        state.a = rho * state.a + z
        state.refractory = np.where(z, silent, np.maximum(state.refractory - 1, 0))
        state.learning_signal = (
            inputs.excitatory("feedback") + inputs.inhibitory("feedback") + inputs.carried("feedback")
        )
        fired: Array = (state.v >= self.v_th + self.beta * state.a) & (state.refractory == 0)
        return fired


class StepConstants(NamedTuple):
    """`resistance` is the mV that one pA adds in a step, and `silent` the steps after a spike without another."""

    alpha: Values
    rho: Values
    resistance: Values
    silent: Values


def step_constants(cell: AdaptiveLIF, dt: float) -> StepConstants:
    resistance = -np.expm1(-dt / cell.tau_m) * cell.tau_m / cell.c_m
    silent = np.maximum(nearest_steps(cell.t_ref, dt) - 1.0, 0.0)
    return StepConstants(np.exp(-dt / cell.tau_m), np.exp(-dt / cell.tau_a), resistance, silent)
