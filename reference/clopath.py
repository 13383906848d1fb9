"""The Clopath rule, step by step.

every step:  w = min(w_max, w + x(t)·a_ltp·dt·P(t - d))    P(s) = [v(s) - theta_plus]+·[u+(s - delay_u) - theta_minus]+
on a spike:  w = max(w_min, w - D(t - d))                  D(s) = a_ltd·H(s)·[u-(s - delay_u) - theta_minus]+
"""

import math
from functools import lru_cache

import numpy as np

from voltplast.model.arrays import Array, Values, constant, positive_part
from voltplast.model.grid import nearest_steps
from voltplast.model.rules.clopath import Clopath
from voltplast.model.runtime.cells import neuron_of
from voltplast.model.runtime.contract import Arrays
from voltplast.reference.delay_line import DelayLine
from voltplast.reference.synapses import Synapses


@lru_cache
def _share(dt: float, tau: float) -> Array:
    """Of the way to its target, that a low-pass goes in a step."""
    return constant(1 - math.exp(-dt / tau))


class ClopathSynapses(Synapses):
    def begin(self, soma: Arrays) -> None:
        assert isinstance(self.projection.rule, Clopath)
        self.rule, v = self.projection.rule, soma["v"]
        self.delay_u = nearest_steps(self.rule.delay_u, self.dt)
        self.theta_plus, self.theta_minus = constant(self.rule.theta_plus), constant(self.rule.theta_minus)
        self.traces["x"] = self.zeros()
        self.lines["u_plus"] = DelayLine(v, self.delay_u)
        self.lines["u_minus"] = DelayLine(v, self.delay_u + self.longest_delay)
        self.lines["P"] = DelayLine(np.zeros_like(v), self.longest_delay)
        self.signals = ("P",)
        if (homeostasis := self.rule.homeostasis) is not None:
            rest = neuron_of(self.projection.post, range(len(v))).rest
            self.origin = rest if homeostasis.origin is None else homeostasis.origin
            if homeostasis.average == "square":
                self.lines["mean_square"] = DelayLine(np.zeros_like(v), 0)
            else:
                self.lines["u_bar"] = DelayLine(v, 0)
            self.lines["H"] = DelayLine(self._square() / homeostasis.u_ref_squared, self.longest_delay)

    def observe(self, k: int, soma: Arrays) -> None:
        rule, u_plus, u_minus = self.rule, self.lines["u_plus"], self.lines["u_minus"]
        self._low_pass(u_plus, soma["v_mean"], rule.tau_plus)
        self._low_pass(u_minus, soma["v_mean"], rule.tau_minus)
        self.lines["P"].push(
            positive_part(soma["v"] - self.theta_plus) * positive_part(u_plus.ago(self.delay_u) - self.theta_minus)
        )
        if rule.homeostasis is not None:
            if rule.homeostasis.average == "square":
                self._low_pass(self.lines["mean_square"], (soma["v_mean"] - self.origin) ** 2, rule.homeostasis.tau)
            else:
                self._low_pass(self.lines["u_bar"], u_minus.now, rule.homeostasis.tau)
            self.lines["H"].push(self._square() / rule.homeostasis.u_ref_squared)

    def learn(self, spikes: Array) -> None:
        rule, w, x = self.rule, self.values["level"], self.traces["x"]
        x *= math.exp(-self.dt / rule.tau_x)
        if not self.lines["P"].is_zero():
            np.minimum(self.w_max, w + x * (rule.a_ltp * self.dt) * self.seen("P"), out=w)

        if len(hit := self.hit):
            H = 1.0 if rule.homeostasis is None else self.seen("H", which=hit)
            D = rule.a_ltd * H * positive_part(self.seen("u_minus", self.delay_u, hit) - self.theta_minus)
            w[hit] = np.maximum(self.w_min[hit], w[hit] - spikes[hit] * D)
            x[hit] += spikes[hit] / rule.tau_x

    def _square(self) -> Values:
        """The numerator of H: the mean of a square, or the square of a mean."""
        lines = self.lines
        return lines["mean_square"].now if "mean_square" in lines else (lines["u_bar"].now - self.origin) ** 2

    def _low_pass(self, u: DelayLine, target: Array, tau: float) -> None:
        before = u.ago(0)
        u.push(before + _share(self.dt, tau) * (target - before))
