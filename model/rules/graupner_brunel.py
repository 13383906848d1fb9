"""The calcium rule of Graupner and Brunel (2012), on the efficacy ρ, which runs from one bound to the other.

    c = c_pre·x + c_post·y          P = [c > theta_p]          Q = [c > theta_d]
    tau·ρ' = -ρ(1 - ρ)(rho_star - ρ) + gamma_p·(1 - ρ)·P - gamma_d·ρ·Q + sigma·√tau·√(P + Q)·ξ

x jumps by 1 `delay` ms after a presynaptic spike, and y at a postsynaptic one. Both decay with `tau_ca`.
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, TIME, Limits
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Declaration, SpikeTrace, Trace
from voltplast.model.rules.rule import Rule, Site, bounds_of, require_finite_span


class GraupnerBrunel(Rule):
    """A noisy synapse with two stable weights, its bounds. The defaults are the authors' set "DP"; `tau` is in ms."""

    default_bound: ClassVar[float] = 1.0

    tau_ca: float = number(POSITIVE, default=20.0)
    c_pre: float = number(NON_NEGATIVE, default=1.0)
    c_post: float = number(NON_NEGATIVE, default=2.0)
    theta_d: float = number(POSITIVE, default=1.0)
    theta_p: float = number(POSITIVE, default=1.3)
    gamma_d: float = number(NON_NEGATIVE, default=200.0)
    gamma_p: float = number(NON_NEGATIVE, default=321.808)
    sigma: float = number(NON_NEGATIVE, default=2.8284)
    tau: float = number(POSITIVE, default=150_000.0)
    delay: float = number(TIME, default=13.7)
    rho_star: float = number(Limits(0.0, 1.0), default=0.5)

    def validate(self) -> None:
        require_finite_span(self)
        for bounds in (bounds_of(self, False), bounds_of(self, True)):
            if bounds.low == bounds.high != 0:
                raise ValueError(f"{type(self).__name__}.w_min and w_max must differ, and both are {bounds.low:g}")

    def declare(self, site: Site) -> Declaration:
        share = site.dt / self.tau
        if (rates := 1 + self.gamma_p + self.gamma_d) * share > 1:
            raise ValueError(
                f"{type(self).__name__}.tau is in ms, and must be at least (1 + gamma_p + gamma_d)·dt = "
                f"{rates * site.dt:g}, or one step overshoots; got {self.tau}"
            )
        # The calcium is taken in the middle of the step, so that its time above a threshold has no bias.
        half_a_step_earlier = math.exp(min(site.dt / 2 / self.tau_ca, 700.0))
        c_pre, c_post = self.c_pre * half_a_step_earlier, self.c_post * half_a_step_earlier

        def learn(w: Array, w_min: Array, w_max: Array, x: Array, y: Array, spikes: Array, xi: Array) -> Values:
            down, up = np.where(w_max > 0, w_min, w_max), np.where(w_max > 0, w_max, w_min)
            rho, c = (w - down) / (up - down), c_pre * x + c_post * (y - spikes)
            P, Q = 1.0 * (c > self.theta_p), 1.0 * (c > self.theta_d)
            drift = (1 - rho) * (rho * (rho - self.rho_star) + self.gamma_p * P) - self.gamma_d * rho * Q
            return (up - down) * (share * drift + self.sigma * math.sqrt(share) * np.sqrt(P + Q) * xi)

        return Declaration(
            traces={"x": Trace(self.tau_ca, delay=self.delay)},
            signals={"y": SpikeTrace(self.tau_ca)},
            noise=["xi"],
            on_step=learn,
        )
