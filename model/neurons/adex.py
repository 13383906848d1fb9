"""The adaptive exponential integrate-and-fire neuron, with the clamped spike that the Clopath rule needs.

    c_m v' = -g_l (v - e_l) + g_l delta_t exp((v - v_th)/delta_t) - w + z + I
    tau_w w' = a (v - e_l) - w        tau_z z' = -z        tau_v_th v_th' = v_th_rest - v_th

A step is an exact linear half step, the exact flow of the exponential term, and another linear half step.
Forward Euler would overshoot in the upstroke by orders of magnitude, and the rule would learn from that.

`ConductanceAdEx` adds -g_ex (v - e_ex) - g_in (v - e_in) to the first equation. Half of that term's exact flow, under
the step's mean conductances, comes before the exponential term's flow, and half after it.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import POSITIVE, TIME
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.kinetics import Conducting
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.neurons.propagators import propagator
from voltplast.model.parameters import number

# In nS. It stands in for none, under which the voltage would settle at 0/0, and is lost in any other.
LEAST_CONDUCTANCE = 1e-250


class AdEx(Neuron):
    """Adaptive exponential integrate-and-fire neuron. Weights are in mV, added to v."""

    c_m: Values = number(POSITIVE, default=281.0)
    g_l: Values = number(POSITIVE, default=30.0)
    e_l: Values = number(default=-70.6)
    delta_t: Values = number(POSITIVE, default=2.0)
    v_th_rest: Values = number(default=-50.4)
    v_th_max: Values = number(default=30.4)
    tau_v_th: Values = number(POSITIVE, default=50.0)
    a: Values = number(default=4.0)
    b: Values = number(default=80.5)
    tau_w: Values = number(POSITIVE, default=144.0)
    i_sp: Values = number(default=400.0)
    tau_z: Values = number(POSITIVE, default=40.0)
    v_peak: Values = number(default=33.0)
    v_clamp: Values = number(default=33.0)
    t_clamp: Values = number(TIME, default=2.0)
    v_reset: Values = number(default=-60.0)
    t_ref: Values = number(TIME, default=0.0)

    @classmethod
    def clopath2010(cls, **changes: Values) -> Self:
        """The cell of Clopath et al. (2010), as in the authors' code. Keywords change it further."""
        return cls(**{"b": 0.0805, "v_th_max": -30.4, "v_reset": -49.5, **changes})

    def validate(self) -> None:
        self._require_below("v_reset", "v_peak")

    def start(self, v: Array) -> dict[str, Values]:
        # `held` counts the steps for which v is still clamped or refractory.
        return {"v": v, "w": 0.0, "z": 0.0, "v_th": self.v_th_rest, "held": 0.0, "v_mean": v}

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        return self._step(state, inputs, dt, lambda v: v, lambda v: v + inputs.excitatory() + inputs.inhibitory())

    def _step(
        self, state: State, inputs: Inputs, dt: float, flow: Callable[[Array], Array], jump: Callable[[Array], Array]
    ) -> Array:
        """Synapses act on v by their `flow` over half a step, and by their `jump` at its end."""
        half = self._once(half_step_propagator, dt)
        clamp_steps, refractory_steps = self._once(hold_steps, dt)
        free, clamped = state.held == 0, state.held > refractory_steps

        def linear_half_step(v: Array, w: Array, z: Array) -> list[Array]:
            y = v - self.e_l
            y, w, z = (row[0] * y + row[1] * w + row[2] * z + row[3] * inputs.current for row in half[:3])
            return [self.e_l + y, w, z]

        def relaxed_threshold(v_th: Values, t: Values) -> Values:
            return self.v_th_rest + (v_th - self.v_th_rest) * np.exp(-t / self.tau_v_th)

        v_half, w, z = linear_half_step(state.v, state.w, state.z)
        v_half = flow(v_half)
        q = dt * self.g_l / self.c_m * np.exp((v_half - relaxed_threshold(state.v_th, dt / 2)) / self.delta_t)
        upstroke = free & (q >= 1)
        v, w, z = linear_half_step(flow(v_half + exponential_flow(np.where(q < 1, q, 0.0), self.delta_t)), w, z)
        v_mean = (state.v + v) / 2
        v = jump(v)
        fired: Array = upstroke | (free & (v >= self.v_peak))

        before_spike = 1 / np.where(upstroke, q, 1.0)  # the share of the step
        after_spike = (1 - before_spike) * dt
        v_mean = np.where(upstroke, before_spike * (v_half + self.delta_t) + (1 - before_spike) * self.v_clamp, v_mean)
        w = np.where(fired, state.w + before_spike * (w - state.w) + self.b, w)
        w_at_reset = self.a * (self.v_reset - self.e_l)
        w_refractory = w_at_reset + (state.w - w_at_reset) * np.exp(-dt / self.tau_w)

        state.w = np.where(free, w, np.where(clamped, state.w, w_refractory))
        state.z = np.where(fired, self.i_sp * np.exp(-after_spike / self.tau_z), z)
        state.v_th = np.where(fired, relaxed_threshold(self.v_th_max, after_spike), relaxed_threshold(state.v_th, dt))
        state.v_mean = np.where(free, v_mean, np.where(clamped, self.v_clamp, self.v_reset))
        state.held = np.where(fired, clamp_steps + refractory_steps, np.maximum(state.held - 1, 0))
        state.v = np.where(free & ~fired, v, np.where(state.held > refractory_steps, self.v_clamp, self.v_reset))
        return fired


class ConductanceAdEx(Conducting, AdEx):
    """`AdEx` with conductances. Weights are in nS, the peak of a conductance; the sign picks which."""

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        g_ex, g_in = self._step_conductances(state, inputs, dt)
        total = g_ex + g_in + LEAST_CONDUCTANCE
        settled, left = (g_ex * self.e_ex + g_in * self.e_in) / total, np.exp(-dt / 2 * total / self.c_m)
        return self._step(state, inputs, dt, lambda v: settled + (v - settled) * left, lambda v: v)


def exponential_flow(q: Values, delta_t: Values) -> Values:
    """The rise of v in a step under the exponential term alone, for q = (dt·g_l/c_m)·exp((v - v_th)/delta_t) < 1."""
    return -delta_t * np.log1p(-q)


def half_step_propagator(cell: AdEx, dt: float) -> Array:
    """Advances (v - e_l, w, z, I) by dt/2 without the exponential term."""
    dynamics = [
        [-cell.g_l / cell.c_m, -1 / cell.c_m, 1 / cell.c_m, 1 / cell.c_m],
        [cell.a / cell.tau_w, -1 / cell.tau_w, 0.0, 0.0],
        [0.0, 0.0, -1 / cell.tau_z, 0.0],
        [0.0, 0.0, 0.0, 0.0],
    ]
    return propagator(dynamics, dt / 2)


def hold_steps(cell: AdEx, dt: float) -> tuple[Values, Values]:
    return nearest_steps(cell.t_clamp, dt), nearest_steps(cell.t_ref, dt)
