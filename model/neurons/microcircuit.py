"""The rate neuron of the dendritic microcircuit (Sacramento et al. 2018), by Euler steps. Rest is 0.

v' = -g_l v + g_basal (v_basal - v) + g_apical (v_apical - v) + g_som (target - v) + I + sigma ξ        rate = phi(v)

The dendrites have no dynamics: v_basal, v_apical and the target are the sums that are carried to "basal", "apical"
and "soma".
"""

import functools
import math

import numpy as np

from voltplast.model.arrays import Array, Values, constant
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, check_choice
from voltplast.model.drives import Conductance, Current, NoiseCurrent
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.parameters import checked, number

_ZERO = constant(0.0)


class MicrocircuitCell(Neuron):
    """A soma with a basal and an apical dendrite, which sends a rate.

    An interneuron or an output cell has `g_apical=0`, and is nudged towards a target through `g_som`. A `Conductance`
    adds its `g_ex` to that, so that a teacher can come and go, and its `g_in` to the leak.
    """

    accepted_drives = (Current, NoiseCurrent, Conductance)
    fires = False

    g_l: Values = number(POSITIVE, default=0.1)
    g_basal: Values = number(NON_NEGATIVE, default=1.0)
    g_apical: Values = number(NON_NEGATIVE, default=0.8)
    g_som: Values = number(NON_NEGATIVE, default=0.0)
    sigma: Values = number(NON_NEGATIVE, default=0.0)
    transfer: str = checked(
        lambda label, value: check_choice(label, value, ("softplus", "logistic")), default="softplus"
    )

    @property
    def receptors(self) -> tuple[str, ...]:
        return "basal", "apical", "soma"

    @property
    def rest(self) -> Values:
        return 0.0

    @property
    def attenuation(self) -> Values:
        """The share of v_basal that reaches a soma which is not nudged, while the apical dendrite is at rest."""
        return self.g_basal / (self.g_l + self.g_basal + self.g_apical)

    def phi(self, v: Values) -> Values:
        return np.logaddexp(_ZERO, v) if self.transfer == "softplus" else 1 / (1 + np.exp(-v))

    def dendritic_voltage(self, receptor: str) -> str | None:
        return None if receptor == "soma" else f"v_{receptor}"

    def start(self, v: Array) -> dict[str, Values]:
        return {"v_basal": 0.0, "v_apical": 0.0, "rate": self.phi(v)}

    def step(self, state: State, inputs: Inputs, dt: float) -> None:
        state.v_basal, state.v_apical, g_som = (
            inputs.carried("basal"),
            inputs.carried("apical"),
            self.g_som + inputs.g_ex,
        )
        current = (
            self.g_basal * state.v_basal + self.g_apical * state.v_apical + g_som * inputs.carried() + inputs.current
        )
        g = self.g_l + self.g_basal + self.g_apical + g_som + inputs.g_in
        state.v = state.v + dt * (current - g * state.v)
        if self._is_noisy:
            state.v += self.sigma * math.sqrt(dt) * inputs.normal()
        state.rate = self.phi(state.v)

    @functools.cached_property
    def _is_noisy(self) -> bool:
        return bool(np.any(self.sigma))
