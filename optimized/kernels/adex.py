"""AdEx with one set of parameters for all neurons.

Both linear half steps and the effect of the exponential flow are one matrix product. The few neurons that spike or
are held are then put right by index. The tests hold this to the plain stepper.
"""

import math

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.adex import AdEx, half_step_propagator, hold_steps
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.kernels.holds import Holds
from voltplast.optimized.kernels.kernel import Reader
from voltplast.optimized.kernels.linear import LinearKernel
from voltplast.optimized.kernels.upswing import upswing_for

_HALF = constant(0.5)


class AdExKernel(LinearKernel):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: AdEx) -> None:
        super().__init__(blueprint, name, share)
        self.cell, self.dt, n = cell, blueprint.dt, len(share)
        self._clamp_steps, refractory_steps = hold_steps(cell, self.dt)
        self._holds, self._v_mean = Holds(n, self._clamp_steps, refractory_steps), aligned_zeros(n)
        self._v_peak, self._v_reset, self._v_clamp = map(constant, (cell.v_peak, cell.v_reset, cell.v_clamp))
        self._half_decay = math.exp(-self.dt / 2 / cell.tau_v_th)
        self._keeps_mean, self._upswing = False, upswing_for(blueprint.populations[name].n)
        self._prepare()
        self._cells = [[row.data for row in state[:4]] for state in self.states]

    def _prepare(self) -> None:
        """Lay out the state, beginning with v, w, z and v_th, and make what `_advance_all` needs."""
        self.lay_out(["v", "w", "z", "v_th", "one", *self.held_rows, "log(1 - q)"])
        log_q, advance = self._matrices()
        argument = (self._upswing.scale * log_q + self._upswing.shift * self.unit("one"))[None, :-1]
        upswings = [self._upswing(piece.stop - piece.start) for piece in self.pieces]
        self._work = [
            [
                (piece.start, self.product(argument, old[:-1, piece], up.argument[None]), up, old[-1, piece], finish)
                for piece, up, finish in zip(self.pieces, upswings, finishes, strict=True)
            ]
            for old, finishes in zip(self.states[::-1], self.advancing(advance, slice(None)), strict=True)
        ]

    def _matrices(self) -> tuple[Array, Array]:
        cell, one, half = self.cell, self.unit("one"), half_step_propagator(self.cell, self.dt)
        middle = half @ [self.unit("v") - cell.e_l * one, self.unit("w"), self.unit("z"), self.unit("held current")]
        v_th_half = self._threshold(self._half_decay)
        log_q = (middle[0] + cell.e_l * one - v_th_half) / cell.delta_t + math.log(self.dt * cell.g_l / cell.c_m) * one
        middle[0] -= cell.delta_t * self.unit("log(1 - q)")
        y, w, z, _ = half @ middle
        v_th = self._threshold(math.exp(-self.dt / cell.tau_v_th))
        return log_q, np.array([y + cell.e_l * one, w, z, v_th])

    def _threshold(self, decay: float) -> Array:
        rest: Array = self.cell.v_th_rest * self.unit("one")
        return rest + (self.unit("v_th") - rest) * decay

    def inlet(self, receptor: str, inhibitory: bool) -> tuple[str, np.ufunc]:
        return "v", np.add

    def reader(self, variable: str) -> Reader:
        if variable != "v_mean":
            return super().reader(variable)
        self._keeps_mean = True
        return lambda k: self._v_mean

    def step(self, k: int) -> Spikes | None:
        self.k, self.spikes = k, None
        if self.stimulus.varies:
            self.update_held(k)
        upstrokes = self._advance_all(k)
        old, new, cell = self.rows[1 - k % 2], self.rows[k % 2], self.cell
        v, v_mean = new["v"], self._v_mean
        if self._keeps_mean:
            np.add(old["v"], v, v_mean)
            v_mean *= _HALF
        self.take_input(k)
        for neuron in upstrokes:
            v[neuron] = math.inf

        if k >= self._holds.next_change:
            self._holds.sort(k)
        refractory, clamped, staying = self._holds.neurons
        if len(refractory):
            w_at_reset = cell.a * (cell.v_reset - cell.e_l)
            new["w"][refractory] = w_at_reset + (old["w"][refractory] - w_at_reset) * math.exp(-self.dt / cell.tau_w)
            v[refractory] = v_mean[refractory] = cell.v_reset
        if len(clamped):
            new["w"][clamped] = old["w"][clamped]
            v[clamped] = self._v_reset
            if self._keeps_mean:
                v_mean[clamped] = self._v_clamp
        fired = (v >= self._v_peak).nonzero()[0]
        if len(staying):
            v[staying] = self._v_clamp
        if len(fired):
            self._fire(k, fired, upstrokes)
            self.spikes = fired, None
        return self.spikes

    def _advance_all(self, k: int) -> dict[int, float]:
        """Advance every neuron as if it were free. Return q for those whose upstroke comes in this step."""
        upstrokes: dict[int, float] = {}
        for first, begin, upswing, flow, finish in self._work[k % 2]:
            begin()
            for column, q in upswing(flow):
                if first + column < len(self.share):
                    upstrokes[first + column] = q
            finish()
        return upstrokes

    def _fire(self, k: int, fired: Array, upstrokes: dict[int, float]) -> None:
        cell, (v, w, z, v_th), (_, w_before, _, v_th_before) = self.cell, self._cells[k % 2], self._cells[1 - k % 2]
        dt, rest, v_spike = self.dt, cell.v_th_rest, cell.v_clamp if self._clamp_steps else cell.v_reset
        for neuron in fired.tolist():
            before_spike = 1 / upstrokes.get(neuron, 1.0)
            after_spike = (1 - before_spike) * dt
            v[neuron] = v_spike
            w[neuron] = w_before[neuron] + before_spike * (w[neuron] - w_before[neuron]) + cell.b
            z[neuron] = cell.i_sp * math.exp(-after_spike / cell.tau_z)
            v_th[neuron] = rest + (cell.v_th_max - rest) * math.exp(-after_spike / cell.tau_v_th)
            if self._keeps_mean and neuron in upstrokes:
                v_th_half = rest + (v_th_before[neuron] - rest) * self._half_decay
                v_half = v_th_half + cell.delta_t * math.log(upstrokes[neuron] * cell.c_m / (dt * cell.g_l))
                self._v_mean[neuron] = before_spike * (v_half + cell.delta_t) + (1 - before_spike) * cell.v_clamp
        self._holds.add(fired, [k] * len(fired))

    def derived(self, variable: str) -> Array:
        if variable == "v_mean":  # without a reader it is not kept, and the next step does not need it
            return self._v_mean if self._keeps_mean else self.read("v")
        return self._holds.steps_left(self.k) if variable == "held" else self._no_spikes  # a rise that is not used

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self._v_mean[:] = variables["v_mean"]
        self._holds.restore(k, variables["held"])
