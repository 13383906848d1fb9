"""Short-term plasticity after Tsodyks and Markram. At a presynaptic spike, h ms after the last one:

    x = 1 - (1 - x·(1 - u))·exp(-h/tau_rec)
    u = U + u·(1 - U)·exp(-h/tau_fac)

It then sends w·u·x. The resources x start at 1 and their use u at 0, so a first spike sends w·U.
"""

import math
from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, Limits
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Declaration
from voltplast.model.rules.rule import Rule, Site


class TsodyksMarkram(Rule):
    """Spikes use up resources, and with `tau_fac` above 0 make the next ones use more. The weight stays as it is."""

    default_bound: ClassVar[float] = math.inf

    U: float = number(Limits(0.0, 1.0), default=0.5)
    tau_rec: float = number(POSITIVE, default=800.0)
    tau_fac: float = number(NON_NEGATIVE, default=0.0)

    def declare(self, site: Site) -> Declaration:
        def release(u: Array, x: Array, h: Array) -> dict[str, Values]:
            missing = (1 - x * (1 - u)) * np.exp(-h / self.tau_rec)
            facilitated = u * (1 - self.U) * np.exp(-h / self.tau_fac) if self.tau_fac else 0.0
            return {"x": 1 - missing - x, "u": self.U + facilitated - u}

        return Declaration(
            state={"u": 0.0, "x": 1.0}, since_spike="h", on_spike=release, sends=lambda w, u, x: w * u * x
        )
