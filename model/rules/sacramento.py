"""The rule of the dendritic microcircuit (Sacramento et al. 2018), on a projection that carries a rate r.

basal:   w' = eta·(phi(v) - phi(attenuation·v_basal))·r        the dendrite learns to predict its soma
apical:  w' = -eta·v_apical·r                                  the dendrite learns to be silent
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.checks.values import NON_NEGATIVE
from voltplast.model.neurons.microcircuit import MicrocircuitCell
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Carried, Declaration, Signal, Term
from voltplast.model.rules.rule import Rule, Site


class Sacramento(Rule):
    """Dendritic prediction by rates. The change reaches the weight through a low-pass of `tau_w` ms, unless 0."""

    default_bound: ClassVar[float] = math.inf

    eta: float = number(NON_NEGATIVE, default=0.001)
    tau_w: float = number(NON_NEGATIVE, default=30.0)

    def declare(self, site: Site) -> Declaration:
        cell = site.neuron
        if not isinstance(cell, MicrocircuitCell) or site.receptor == "soma":
            raise ValueError(
                "Sacramento must sit on a dendrite of a MicrocircuitCell, "
                f"got receptor {site.receptor!r} of {type(cell).__name__}"
            )
        attenuation = np.asarray(cell.attenuation)
        errors = {
            "basal": Signal(lambda rate, v_dend: rate - cell.phi(attenuation * v_dend)),
            "apical": Signal(lambda v_dend: -v_dend),
        }
        return Declaration(
            traces={"r": Carried()},
            signals={"error": errors[site.receptor]},
            terms=[Term("r", "error", scale=self.eta * site.dt)],
            smoothing=self.tau_w or None,
            clip_on_read=True,
        )
