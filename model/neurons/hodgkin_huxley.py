"""The Hodgkin-Huxley neuron with the squid axon's rates and alpha-shaped synaptic currents.

c_m v' = -g_l (v - e_l) - g_na m³ h (v - e_na) - g_k n⁴ (v - e_k) + I_ex + I_in + I
x' = alpha_x(v) (1 - x) - beta_x(v) x        for x in m, n, h
"""

import itertools
import math

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, TIME
from voltplast.model.grid import nearest_steps
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import number

_LONGEST_SUBSTEP = 0.025
# A peak is looked for after so many substeps and at the end of the step, so at least every 0.1 ms.
_SUBSTEPS_PER_LOOK = 4
# Runge-Kutta 4 is stable while substep × rate stays below 2.78. The m gate's rate passes that under -125 mV.
_STABLE_PRODUCT = 2.5

# Each rate is a function of (v + offset)/slope: alpha of m, n, h, then beta of m, n, h.
_OFFSETS = np.array([[40.0], [55.0], [65.0], [65.0], [65.0], [35.0]])
_SLOPES = np.array([[-10.0], [-10.0], [-20.0], [-18.0], [-80.0], [-10.0]])
_FACTORS = np.array([[1.0], [0.1], [0.07], [4.0], [0.125], [1.0]])


def gate_rates(v: Array) -> tuple[Array, Array]:
    """alpha and beta in 1/ms, with a row each for m, n and h."""
    x = (v + _OFFSETS) / _SLOPES
    rates = np.exp(x)
    # x/(exp(x) - 1) is 1 at x = 0 (-40 and -55 mV). The nudge gives that, and is lost in any other x.
    nudged = x[:2] + 1e-300
    rates[:2] = nudged / np.expm1(nudged)
    rates[5] = 1 / (1 + rates[5])
    rates *= _FACTORS
    return rates[:3], rates[3:]


class HodgkinHuxley(Neuron):
    """Hodgkin-Huxley neuron. Weights are in pA, the peak of an alpha current."""

    c_m: Values = number(POSITIVE, default=100.0)
    g_l: Values = number(NON_NEGATIVE, default=30.0)
    g_na: Values = number(NON_NEGATIVE, default=12000.0)
    g_k: Values = number(NON_NEGATIVE, default=3600.0)
    e_l: Values = number(default=-54.402)
    e_na: Values = number(default=50.0)
    e_k: Values = number(default=-77.0)
    tau_ex: Values = number(POSITIVE, default=0.2)
    tau_in: Values = number(POSITIVE, default=2.0)
    t_ref: Values = number(TIME, default=2.0)

    @property
    def rest(self) -> Values:
        return -65.0

    def start(self, v: Array) -> dict[str, Values]:
        alpha, beta = gate_rates(v)
        m, n, h = alpha / (alpha + beta)
        silent = dict.fromkeys(["i_ex", "i_in", "rise_ex", "rise_in", "refractory"], 0.0)
        return {"v": v, "m": m, "n": n, "h": h, **silent, "v_mean": v}

    def step(self, state: State, inputs: Inputs, dt: float) -> Array:
        substeps = math.ceil(dt / _LONGEST_SUBSTEP - 1e-9)
        substep = dt / substeps
        # The synaptic currents are known in closed form, at the start, middle and end of every substep.
        t = np.arange(2 * substeps + 1)[:, None] * (substep / 2)
        decay_ex, decay_in = np.exp(-t / self.tau_ex), np.exp(-t / self.tau_in)
        i_ex, i_in = (state.i_ex + t * state.rise_ex) * decay_ex, (state.i_in + t * state.rise_in) * decay_in
        current = i_ex + i_in + inputs.current

        y = np.stack([state.v, state.m, state.n, state.h, np.zeros_like(state.v)])
        looks = {0: state.v}
        for at in range(0, 2 * substeps, 2):
            k1 = self._slope(y, current[at], substep)
            k2 = self._slope(y + substep / 2 * k1, current[at + 1], substep)
            k3 = self._slope(y + substep / 2 * k2, current[at + 1], substep)
            k4 = self._slope(y + substep * k3, current[at + 2], substep)
            y = y + substep / 6 * (k1 + 2 * (k2 + k3) + k4)
            if (done := at // 2 + 1) % _SUBSTEPS_PER_LOOK == 0 or done == substeps:
                looks[done] = y[0]

        fired, state.refractory = self._peaks(looks, state.refractory, dt)
        state.v, state.m, state.n, state.h = y[:4]
        state.v_mean = y[4] / dt
        state.i_ex, state.i_in = i_ex[-1], i_in[-1]
        state.rise_ex = state.rise_ex * decay_ex[-1] + inputs.excitatory() * (math.e / self.tau_ex)
        state.rise_in = state.rise_in * decay_in[-1] + inputs.inhibitory() * (math.e / self.tau_in)
        return fired

    def _peaks(self, looks: dict[int, Array], refractory: Array, dt: float) -> tuple[Array, Array]:
        """The spikes in v after each number of substeps, and the steps of the refractory period that are then left."""
        substeps = max(looks)
        grain = 1 if len(looks) > 2 else substeps  # with one look in a step, the period is whole steps
        left, period = np.round(refractory * substeps), grain * nearest_steps(self.t_ref, dt / (substeps // grain))
        spikes = np.zeros_like(refractory)
        for (earlier, before), (later, v) in itertools.pairwise(looks.items()):
            fired = (left == 0) & (v >= 0) & (v < before)
            left = np.where(fired, period, np.maximum(left - (later - earlier), 0))
            spikes += fired
        return spikes, left / substeps

    def _slope(self, y: Array, current: Array, substep: float) -> Array:
        """The derivative of (v, m, n, h, ∫v)."""
        v, m, n, h = y[0], y[1], y[2], y[3]
        alpha, beta = gate_rates(v)
        total = alpha + beta
        n_squared = n * n
        sodium, potassium = self.g_na * (m * m * m * h), self.g_k * (n_squared * n_squared)
        slope = np.empty_like(y)
        slope[0] = (
            current - self.g_l * (v - self.e_l) - sodium * (v - self.e_na) - potassium * (v - self.e_k)
        ) / self.c_m
        # A gate too fast for the substep is slowed to what is stable. It is at its steady state either way.
        slope[1:4] = (alpha / total - y[1:4]) * np.minimum(total, _STABLE_PRODUCT / substep)
        slope[4] = v
        return slope
