"""The Urbanczik-Senn rule, step by step.

    V*  = e_l + attenuation·(v_dend - e_l)        h(u) = 15 beta / (1 + exp(-beta (theta - u))/k)
    G   = (post - prediction)·h(V*)               PI   = 15 eta·x(t)·G(t - d)
    I1 += PI        I2 = I2·exp(-dt/tau_delta) + PI        w = clip(w0 + I1 - I2)

With one dendrite, V* is (g_l e_l + g_sp v_dend)/(g_l + g_sp). "level" is w0 + I1, and "pending" is I2.
"""

import math

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.neurons.compartments import Compartmental
from voltplast.model.rules.urbanczik_senn import UrbanczikSenn
from voltplast.model.runtime.contract import Arrays
from voltplast.model.runtime.poisson import Candidates
from voltplast.reference.delay_line import DelayLine
from voltplast.reference.psp import Response
from voltplast.reference.synapses import Synapses


def h(cell: Compartmental, u: Values) -> Values:
    return 15 * cell.beta / (1 + np.exp(-cell.beta * (cell.theta - u)) / cell.k)


class UrbanczikSennSynapses(Synapses):
    def begin(self, soma: Arrays) -> None:
        post, receptor = self.projection.post, self.projection.receptor
        assert isinstance(self.projection.rule, UrbanczikSenn) and isinstance(post.model, Compartmental)
        self.rule, self.cell = self.projection.rule, post.model
        tau_s = np.where(self.inhibitory, self.of_target(self.cell.tau_in), self.of_target(self.cell.tau_ex))
        self.x = Response(self.traces, "x", self.of_target(self.cell.c_m / self.cell.g_l), tau_s, self.dt)
        self.values["pending"] = self.zeros()
        self.lines["G"] = DelayLine(np.zeros(post._size), self.longest_delay)
        self.signals = ("G",)
        blocks = self.blueprint.blocks(post.name, range(post._size), receptor, "prediction")
        self.dendritic_spikes = Candidates(blocks, self.cell.phi_max, self.dt)

    def observe(self, k: int, soma: Arrays) -> None:
        cell, receptor, seconds = self.cell, self.projection.receptor, self.dt / 1000
        v_star = cell.e_l + cell.attenuation(receptor) * (soma[cell._dendrites[receptor].v] - cell.e_l)
        post = cell.phi(soma["v"]) * seconds if self.rule.variant == "rate-rate" else soma["spikes"]
        if self.rule.variant == "spike-spike":
            prediction = self.dendritic_spikes.counts(k, cell.phi(v_star))
        else:
            prediction = cell.phi(v_star) * seconds
        self.lines["G"].push((post - prediction) * h(cell, v_star))

    def learn(self, spikes: Array) -> None:
        self.x.decay()
        PI = 15 * self.rule.eta * self.x.value() * self.seen("G")
        self.values["level"] += PI
        self.values["pending"] = self.values["pending"] * math.exp(-self.dt / self.rule.tau_delta) + PI
        self.x.jump(spikes, self.hit)

    def weight(self) -> Array:
        return self.clipped(self.values["level"] - self.values["pending"])

    def trace(self, name: str) -> Array:
        return self.x.value()
