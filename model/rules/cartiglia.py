"""A rule in the form of Cartiglia et al. (2020), which reads the voltages only at spikes.

on a spike:  w += eta·d(t - delay)  if |d| > theta        d = v - V*,  V* = e_l + attenuation·(v_dend - e_l)
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.checks.values import NON_NEGATIVE
from voltplast.model.neurons.compartments import Compartmental
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Declaration, Signal
from voltplast.model.rules.rule import Rule, Site


class Cartiglia(Rule):
    """The soma less the dendrite's prediction, at each presynaptic spike. Within `theta` mV of it, learning stops."""

    default_bound: ClassVar[float] = math.inf

    eta: float = number(NON_NEGATIVE, default=1.0)
    theta: float = number(NON_NEGATIVE, default=0.5)

    def declare(self, site: Site) -> Declaration:
        cell = site.neuron
        if not isinstance(cell, Compartmental) or site.receptor == "soma":
            raise ValueError(
                "Cartiglia must sit on a dendrite of a TwoCompartment or MultiCompartment neuron, "
                f"got receptor {site.receptor!r} of {type(cell).__name__}"
            )
        attenuation = np.asarray(cell.attenuation(site.receptor))
        offset = np.asarray(cell.e_l * (1 - attenuation))
        return Declaration(
            signals={"d": Signal(lambda v, v_dend: v - (offset + attenuation * v_dend))},
            on_spike=lambda d: np.where(np.abs(d) > self.theta, self.eta * d, 0.0),
        )
