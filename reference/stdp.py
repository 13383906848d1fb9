"""Spike-timing dependent plasticity, step by step, on ŵ = w/w_max (w/w_min for an inhibitory synapse).

post spike at t - d:  ŵ = min(1, ŵ + learning_rate·(1 - ŵ)^mu_plus·x(t))
pre spike at t:       ŵ = max(0, ŵ - alpha·learning_rate·ŵ^mu_minus·y(t - d))
"""

import math

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.stdp import STDP
from voltplast.model.runtime.contract import Arrays
from voltplast.reference.delay_line import DelayLine
from voltplast.reference.synapses import Synapses


class STDPSynapses(Synapses):
    def begin(self, soma: Arrays) -> None:
        assert isinstance(self.projection.rule, STDP)
        self.rule = self.projection.rule
        self.full = np.where(self.w_max <= 0, self.w_min, self.w_max)
        self.traces["x"] = self.zeros()
        self.lines["spikes"] = DelayLine(soma["spikes"], self.longest_delay)
        self.lines["y"] = DelayLine(soma["spikes"], self.longest_delay)
        self.signals = ("spikes",)

    def observe(self, k: int, soma: Arrays) -> None:
        self.lines["spikes"].push(soma["spikes"])
        self.lines["y"].push(self.lines["y"].now * math.exp(-self.dt / self.rule.tau_minus) + soma["spikes"])

    def learn(self, spikes: Array) -> None:
        rule, w, full = self.rule, self.values["level"], self.full
        x = self.traces["x"] * math.exp(-self.dt / rule.tau_plus)
        if not self.lines["spikes"].is_zero():
            potentiation = rule.learning_rate * (1 - w / full) ** rule.mu_plus * x
            w = self.clipped(w + full * self.seen("spikes") * potentiation)
        if len(self.hit):
            y = self.seen("y") - self.seen("spikes")  # before its own jump
            depression = rule.alpha * rule.learning_rate * (w / full) ** rule.mu_minus * y
            w, x = self.clipped(w - full * spikes * depression), x + spikes
        self.values["level"], self.traces["x"] = w, x
