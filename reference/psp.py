"""The dendrite's response to a spike train, as a presynaptic trace.

    x = tau_L·tau_s/(tau_L - tau_s)·(x_L - x_s)        x_L and x_s jump by 1 and decay with tau_L and tau_s

That difference cancels as tau_s nears tau_L. Within 1e-4 of it, x is the limit Σ t·exp(-t/tau) at their mean.
"""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.runtime.contract import Arrays


class Response:
    """Keeps x_L (or, in the limit, x itself) as "<name>.slow" and x_s as "<name>.fast" in `traces`."""

    def __init__(self, traces: Arrays, name: str, tau_l: Array, tau_s: Array, dt: float) -> None:
        self.traces, self.slow, self.fast, self.dt = traces, f"{name}.slow", f"{name}.fast", dt
        self.equal = np.abs(tau_l - tau_s) < 1e-4 * tau_l
        self.limit, mean = np.flatnonzero(self.equal), (tau_l + tau_s) / 2
        self.decay_l = np.exp(-dt / np.where(self.equal, mean, tau_l))
        self.decay_s = np.exp(-dt / np.where(self.equal, mean, tau_s))
        self.factor = tau_l * tau_s / np.where(self.equal, 1.0, tau_l - tau_s)
        traces[self.slow], traces[self.fast] = np.zeros((2, len(tau_l)))

    def decay(self) -> None:
        x_l, x_s = self.traces[self.slow], self.traces[self.fast]
        x_l[self.limit] += self.dt * x_s[self.limit]
        x_l *= self.decay_l
        x_s *= self.decay_s

    def value(self) -> Array:
        x_l, x_s = self.traces[self.slow], self.traces[self.fast]
        x: Array = self.factor * (x_l - x_s)
        x[self.limit] = x_l[self.limit]
        return x

    def jump(self, spikes: Array, hit: Array | slice = slice(None)) -> None:
        self.traces[self.slow][hit] += spikes[hit] * ~self.equal[hit]
        self.traces[self.fast][hit] += spikes[hit]
