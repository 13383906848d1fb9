"""AdEx with one set of parameters for all neurons.

Both linear half steps and the effect of the exponential flow are one matrix product. The few neurons that spike or
are held are then put right by index. The tests hold this to the plain stepper.
"""

import math
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.adex import AdEx, half_step_propagator, hold_steps
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.kernels.kernel import Reader
from voltplast.optimized.kernels.linear import LinearKernel

_HALF, _ONE = constant(0.5), constant(1.0)
# q may overflow. Long before that the upstroke comes at the very start of the step, and q no longer matters.
_LARGEST_Q = 1e100
_NOBODY = np.empty(0, np.intp)
# Up to this many neurons most steps have no spike, which the largest value shows at a quarter of the cost of a search.
_MOSTLY_QUIET = 1500


def _at_least(values: Array, threshold: Array) -> Array:
    if len(values) <= _MOSTLY_QUIET and values.item(values.argmax()) < threshold.item():
        return _NOBODY
    return (values >= threshold).nonzero()[0]


class AdExKernel(LinearKernel):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: AdEx) -> None:
        super().__init__(blueprint, name, share)
        self.cell, self.dt, n = cell, blueprint.dt, len(share)
        self._clamp_steps, self._refractory_steps = hold_steps(cell, self.dt)
        self._q, self._v_mean = aligned_zeros(self.width), aligned_zeros(n)
        self._v_peak, self._v_reset, self._v_clamp = map(constant, (cell.v_peak, cell.v_reset, cell.v_clamp))
        self._half_decay = math.exp(-self.dt / 2 / cell.tau_v_th)
        self._keeps_mean = False
        self._queue = np.empty(2 * n, np.intp)
        self._spike_steps: list[int] = []
        self._stages, self._next_change = (0, 0, 0), 0.0
        self.lay_out(["v", "w", "z", "v_th", "one", *self.held_rows, "log(1 - q)"])
        self._log_q, self._advance = self._matrices()
        self._row_product: Any = np.ndarray.dot if len(self.pieces) == 1 else np.matmul  # dot would copy a piece
        self._work = [
            [
                (piece.start, old[:-1, piece], self._q[piece], old[-1, piece], old[:, piece], new[:4, piece])
                for piece in self.pieces
            ]
            for new, old in (self.states, self.states[::-1])
        ]
        self._cells = [[row.data for row in state[:4]] for state in self.states]

    def _matrices(self) -> tuple[Array, Array]:
        cell, one, half = self.cell, self.unit("one"), half_step_propagator(self.cell, self.dt)
        above_rest = self.unit("v_th") - cell.v_th_rest * one
        middle = half @ [self.unit("v") - cell.e_l * one, self.unit("w"), self.unit("z"), self.unit("held current")]
        v_th_half = cell.v_th_rest * one + above_rest * self._half_decay
        log_q = (middle[0] + cell.e_l * one - v_th_half) / cell.delta_t + math.log(self.dt * cell.g_l / cell.c_m) * one
        middle[0] -= cell.delta_t * self.unit("log(1 - q)")
        y, w, z, _ = half @ middle
        v_th = cell.v_th_rest * one + above_rest * math.exp(-self.dt / cell.tau_v_th)
        return log_q[:-1].copy(), np.array([y + cell.e_l * one, w, z, v_th])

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

        if k >= self._next_change:
            self._sort_held_neurons(k)
        refractory, clamped, staying = self._held_neurons
        if len(refractory):
            w_at_reset = cell.a * (cell.v_reset - cell.e_l)
            new["w"][refractory] = w_at_reset + (old["w"][refractory] - w_at_reset) * math.exp(-self.dt / cell.tau_w)
            v[refractory] = v_mean[refractory] = cell.v_reset
        if len(clamped):
            new["w"][clamped] = old["w"][clamped]
            v[clamped] = self._v_reset
            if self._keeps_mean:
                v_mean[clamped] = self._v_clamp
        fired = _at_least(v, self._v_peak)
        if len(staying):
            v[staying] = self._v_clamp
        if len(fired):
            self._fire(k, fired, upstrokes)
            self.spikes = fired, None
        return self.spikes

    def _advance_all(self, k: int) -> dict[int, float]:
        """Advance every neuron as if it were free. Return q for those whose upstroke comes in this step."""
        upstrokes: dict[int, float] = {}
        for first, linear, q, flow, old, new in self._work[k % 2]:
            self._row_product(self._log_q, linear, q)
            np.exp(q, q)
            np.subtract(_ONE, q, flow)
            for column in _at_least(q, _ONE).tolist():
                flow[column] = 1.0
                if first + column < len(self.share):
                    upstrokes[first + column] = min(q.item(column), _LARGEST_Q)
            np.log(flow, flow)
            self.product(self._advance, old, new)
        return upstrokes

    def _fire(self, k: int, fired: Array, upstrokes: dict[int, float]) -> None:
        cell, (v, w, z, v_th), (_, w_before, _, v_th_before) = self.cell, self._cells[k % 2], self._cells[1 - k % 2]
        for neuron in fired.tolist():
            before_spike = 1 / upstrokes.get(neuron, 1.0)
            after_spike = (1 - before_spike) * self.dt
            v[neuron] = cell.v_clamp if self._clamp_steps else cell.v_reset
            w[neuron] = w_before[neuron] + before_spike * (w[neuron] - w_before[neuron]) + cell.b
            z[neuron] = cell.i_sp * math.exp(-after_spike / cell.tau_z)
            v_th[neuron] = cell.v_th_rest + (cell.v_th_max - cell.v_th_rest) * math.exp(-after_spike / cell.tau_v_th)
            if self._keeps_mean and neuron in upstrokes:
                v_th_half = cell.v_th_rest + (v_th_before[neuron] - cell.v_th_rest) * self._half_decay
                v_half = v_th_half + cell.delta_t * math.log(upstrokes[neuron] * cell.c_m / (self.dt * cell.g_l))
                self._v_mean[neuron] = before_spike * (v_half + cell.delta_t) + (1 - before_spike) * cell.v_clamp
        self._enqueue(fired, [k] * len(fired))

    # Held neurons wait in a queue, in the order of their spikes, so each stage of the hold is a slice of it.
    # The slices stand until the step `_next_change`.

    def _sort_held_neurons(self, k: int) -> None:
        """Into those that are refractory in this step, those that are clamped, and those that stay so after it."""
        steps, (refractory, clamped, staying), end = self._spike_steps, self._stages, len(self._spike_steps)
        oldest_clamped = k - self._clamp_steps
        while refractory < end and steps[refractory] < oldest_clamped - self._refractory_steps:
            refractory += 1
        while clamped < end and steps[clamped] < oldest_clamped:
            clamped += 1
        while staying < end and steps[staying] <= oldest_clamped:
            staying += 1
        self._stages, queue = (refractory, clamped, staying), self._queue
        self._held_neurons = queue[refractory:clamped], queue[clamped:end], queue[staying:end]
        if refractory < staying:
            self._next_change = k + 1
        else:
            self._next_change = steps[staying] + self._clamp_steps if staying < end else math.inf

    def _enqueue(self, neurons: Array, steps: list[int]) -> None:
        end, released = len(self._spike_steps), self._stages[0]
        if end + len(neurons) > len(self._queue):
            self._queue[: end - released] = self._queue[released:end]
            del self._spike_steps[:released]
            end, self._stages = end - released, (0, 0, 0)
        self._queue[end : end + len(neurons)] = neurons
        self._spike_steps += steps
        self._next_change = 0.0

    def derived(self, variable: str) -> Array:
        if variable == "v_mean":  # without a reader it is not kept, and the next step does not need it
            return self._v_mean if self._keeps_mean else self.read("v")
        held, waiting = np.zeros(len(self.share)), slice(self._stages[0], len(self._spike_steps))
        ends = np.array(self._spike_steps[waiting]) + self._clamp_steps + self._refractory_steps
        held[self._queue[waiting]] = np.maximum(ends - self.k, 0)
        return held

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self._v_mean[:] = variables["v_mean"]
        self._spike_steps, self._stages = [], (0, 0, 0)
        held = variables["held"].astype(int)
        waiting = held.argsort(kind="stable")[np.count_nonzero(held == 0) :]
        self._enqueue(waiting, (k + held[waiting] - self._clamp_steps - self._refractory_steps).tolist())
