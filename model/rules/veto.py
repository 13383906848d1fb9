"""The rule of Meissner-Bernard, Tsai, Logiaco and Gerstner (2020), with u the voltage above rest.

P = a_ltp·x·[u+ - theta_plus]+          D = a_ltd·x·[u- - theta_0 - theta]+
w' = P - D                              tau_theta·theta' = -theta + b·P
"""

import numpy as np

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Declaration, LowPass, Rectified, Signal, Trace
from voltplast.model.rules.rule import Rule, Site


class Veto(Rule):
    """A voltage-based rule in which potentiation raises each synapse's own threshold for depression."""

    tau_x: float = number(POSITIVE, default=22.4)
    tau_plus: float = number(POSITIVE, default=2.0)
    tau_minus: float = number(POSITIVE, default=60.0)
    tau_theta: float = number(POSITIVE, default=29.1)
    theta_plus: float = 27.1
    theta_0: float = 6.2
    a_ltp: float = number(NON_NEGATIVE, default=4.27e-5)
    a_ltd: float = number(NON_NEGATIVE, default=1.65e-4)
    b: float = number(NON_NEGATIVE, default=1e4)

    def declare(self, site: Site) -> Declaration:
        rest, share = site.neuron.rest, -np.expm1(-site.dt / self.tau_theta)

        def learn(x: Array, theta: Array, ltp: Array, above: Array) -> dict[str, Values]:
            P, D = x * ltp, self.a_ltd * x * positive_part(above - theta)
            return {"w": site.dt * (P - D), "theta": share * (self.b * P - theta)}

        return Declaration(
            traces={"x": Trace(self.tau_x)},
            signals={
                "u": Signal(lambda v_mean: v_mean - rest),
                "u_plus": LowPass("u", self.tau_plus),
                "u_minus": LowPass("u", self.tau_minus),
                "ltp": Rectified(lambda u_plus: self.a_ltp * (u_plus - self.theta_plus)),
                "above": Rectified(lambda u_minus: u_minus - self.theta_0),  # theta is never negative
            },
            state={"theta": 0.0},
            on_step=learn,
        )
