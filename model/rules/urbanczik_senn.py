"""The rule of Urbanczik and Senn (2014): a dendrite learns to predict its soma.

V* = e_l + attenuation·(v_dend - e_l)        h(u) = 15 beta / (1 + exp(-beta (theta - u))/k)
G  = (post - prediction)·h(V*)               PI   = x(t)·G(t - d),  with x the dendrite's response to a spike
I1 += PI        I2 = I2·exp(-dt/tau_delta) + PI        w = clip(w0 + 15 eta (I1 - I2))
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, check_choice
from voltplast.model.neurons.compartments import Compartmental
from voltplast.model.parameters import checked, number
from voltplast.model.rules.declaration import PSP, Declaration, Quantity, Sampled, Signal, Term
from voltplast.model.rules.rule import Rule, Site, require_every_step

VARIANTS = ("spike-rate", "spike-spike", "rate-rate")


class UrbanczikSenn(Rule):
    """Dendritic prediction of somatic spiking. `variant` says what is compared: the soma's side comes first."""

    default_bound: ClassVar[float] = math.inf

    eta: float = number(NON_NEGATIVE, default=0.07)
    tau_delta: float = number(POSITIVE, default=100.0)
    variant: str = checked(lambda label, value: check_choice(label, value, VARIANTS, "variant"), default="spike-rate")

    def validate(self) -> None:
        require_every_step(self, "it clips on reading only")

    def declare(self, site: Site) -> Declaration:
        cell = site.neuron
        if not isinstance(cell, Compartmental) or site.receptor == "soma":
            raise ValueError(
                "UrbanczikSenn needs v_dend and the soma's spikes, so it must sit on a dendrite of a TwoCompartment "
                f"or MultiCompartment neuron, got receptor {site.receptor!r} of {type(cell).__name__}"
            )
        return Declaration(
            traces={"x": PSP(cell.c_m / cell.g_l, cell.tau_ex, cell.tau_in)},
            signals=self._prediction_error(cell, site),
            terms=[Term("x", "G", scale=15 * self.eta)],
            smoothing=self.tau_delta,
            clip_on_read=True,
        )

    def _prediction_error(self, cell: Compartmental, site: Site) -> dict[str, Quantity]:
        # p = 15 beta·phi(V*)/phi_max gives both the prediction and h = 15 beta - p, from one exponential.
        attenuation, h_max, seconds = cell.attenuation(site.receptor), constant(15 * cell.beta), site.dt / 1000
        slope, one = constant(-cell.beta * attenuation), constant(1.0)
        offset = constant(np.log(cell.k) + cell.beta * (cell.theta - cell.e_l * (1 - attenuation)))
        rate_per_p = cell.phi_max / h_max
        spikes_per_p = constant(rate_per_p * seconds)

        def p_of(v_dend: Array) -> Values:
            return h_max / (one + np.exp(slope * v_dend + offset))

        def error(post: Values, p: Array) -> Values:
            return (post - spikes_per_p * p) * (h_max - p)

        if self.variant == "spike-rate":
            return {"G": Signal(lambda spikes, v_dend: error(spikes, p_of(v_dend)))}
        if self.variant == "rate-rate":
            return {"G": Signal(lambda v, v_dend: error(cell.phi(v) * seconds, p_of(v_dend)))}
        return {
            "p": Signal(p_of),
            "prediction": Sampled(lambda p: rate_per_p * p, max_rate=cell.phi_max),
            "G": Signal(lambda spikes, prediction, p: (spikes - prediction) * (h_max - p), sparse=True),
        }
