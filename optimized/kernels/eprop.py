"""The neurons of e-prop. The tests hold both to their plain steppers."""

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.blueprint import Blueprint
from voltplast.model.neurons.adaptive_lif import AdaptiveLIF, step_constants
from voltplast.model.neurons.readout import Readout, readout_constants, softmax
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.events import Spikes
from voltplast.optimized.delivery.rings import InFlight
from voltplast.optimized.kernels.kernel import InPlaceKernel


class _Integrating(InPlaceKernel):
    """v = decay·v + gain·input, taken as gain·(decay/gain·v + input), which scales all inputs at once."""

    def __init__(self, blueprint: Blueprint, name: str, share: range, decay: Values, gain: Values) -> None:
        super().__init__(blueprint, name, share)
        self._carried_over, self._gain = constant(decay / gain), constant(gain)
        self._inlets: dict[str, list[InFlight]] = {"soma": [], "feedback": []}
        self._carried: dict[str, list[list[Array]]] = {"soma": [], "feedback": []}

    def attach(self, in_flight: InFlight, receptor: str, inhibitory: bool) -> None:
        self._inlets[receptor].append(in_flight)

    def attach_carried(self, ring: Array, receptor: str) -> None:
        self._carried[receptor].append(list(ring))

    def _integrate(self, k: int) -> None:
        self.before[...], self.mean = self.v, None
        total = self.v * self._carried_over
        for in_flight in self._inlets["soma"]:
            if k <= in_flight.last_arrival:
                total = in_flight.added_to(k, total)
        for ring in self._carried["soma"]:
            total = total + ring[k % len(ring)]
        np.multiply(total, self._gain, self.v)


class AdaptiveLIFKernel(_Integrating):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: AdaptiveLIF) -> None:
        alpha, rho, resistance, silent = step_constants(cell, blueprint.dt)
        super().__init__(blueprint, name, share, alpha, cell.zeta)
        self._rho, self._resistance, self._v_th = map(constant, (rho, resistance, cell.v_th))
        self._beta = constant(cell.beta) if np.any(cell.beta) else None
        self._silent = np.full(len(share), silent) if np.any(silent) else None
        self._a, self._z = self.state["a"], self.state["spikes"]
        self._refractory, self._feedback = self.state["refractory"], self.state["learning_signal"]
        self._ones, self._zeros = np.ones(len(share)), np.zeros(len(share))
        self.restore(0, self.initial)

    def step(self, k: int) -> Spikes | None:
        v, a, z, refractory = self.v, self._a, self._z, self._refractory
        self._feedback.fill(0.0)
        for in_flight in self._inlets["feedback"]:
            in_flight.deliver(k, self._feedback)
        for ring in self._carried["feedback"]:
            self._feedback += ring[k % len(ring)]
        self._integrate(k)
        if self.stimulus.rows_in_use:
            v += self._resistance * self.stimulus.held(k)[0]
        a *= self._rho
        if self.spikes is not None:
            v -= self._v_th * z
            a += z
        firing = v >= (self._v_th if self._beta is None else self._v_th + self._beta * a)
        if self._silent is not None:
            renewed = self._zeros if self.spikes is None else self._silent * z
            np.maximum(refractory - self._ones, renewed, out=refractory)
            firing &= refractory == self._zeros
        z[...] = firing
        self.spikes = (fired, None) if len(fired := firing.nonzero()[0]) else None
        return self.spikes

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self.spikes = (self._z.nonzero()[0], None) if self._z.any() else None


class ReadoutKernel(_Integrating):
    def __init__(self, blueprint: Blueprint, name: str, share: range, cell: Readout) -> None:
        kappa, self._first, self._last = readout_constants(cell, blueprint.dt)
        super().__init__(blueprint, name, share, kappa, 1 - kappa)
        self._output, self._error, self._steps = map(self.state.__getitem__, ("output", "error", "steps"))
        self._softmax = cell._gathers
        self.restore(0, self.initial)

    def step(self, k: int) -> None:
        self._integrate(k)
        self._output[...] = softmax(self.v, self.gathered(self.v)) if self._softmax else self.v
        self._steps.fill(steps := k - self._began)
        if not self._first <= steps <= self._last:
            self._error.fill(0.0)
        elif self.stimulus.rows_in_use:
            np.subtract(self._output, self.stimulus.held(k)[0], self._error)
        else:
            self._error[:] = self._output

    def restore(self, k: int, variables: Arrays) -> None:
        super().restore(k, variables)
        self._began = k - int(self._steps[0])
