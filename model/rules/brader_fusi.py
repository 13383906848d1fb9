"""The rule of Brader, Senn and Fusi (2007). At a presynaptic spike, with the target's voltage v and calcium C:

X drifts for the time since the last one, up if X > theta_x and else down; clip to [0, 1]
X += a   if v > theta_v  and  up_low < C < up_high
X -= b   if v ≤ theta_v  and  down_low < C < down_high;  clip to [0, 1]
w = w_max if X > theta_x, else w_min
"""

from typing import ClassVar

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, check_number
from voltplast.model.parameters import checked, number
from voltplast.model.rules.declaration import Declaration, SpikeTrace
from voltplast.model.rules.rule import Rule, Site


class BraderFusi(Rule):
    """A synapse with two weights, between which a hidden, bistable variable X decides. `drift` is per second."""

    bounds_only: ClassVar[bool] = True

    tau_c: float = number(POSITIVE, default=60.0)
    up_low: float = 3.0
    up_high: float = 13.0
    down_low: float = 3.0
    down_high: float = 4.0
    a: float = number(NON_NEGATIVE, default=0.1)
    b: float = number(NON_NEGATIVE, default=0.1)
    theta_x: float = 0.5
    drift: float = number(NON_NEGATIVE, default=3.5)
    theta_v: float = checked(check_number, kw_only=True)
    w_min: float = checked(check_number, kw_only=True)
    w_max: float = checked(check_number, kw_only=True)

    def validate(self) -> None:
        for low, high in [("up_low", "up_high"), ("down_low", "down_high")]:
            if getattr(self, low) > getattr(self, high):
                raise ValueError(
                    f"{type(self).__name__}.{low} must be at most {high} ({getattr(self, high)}), "
                    f"got {getattr(self, low)}"
                )
        if not 0 <= self.theta_x < 1:
            raise ValueError(f"{type(self).__name__}.theta_x must be at least 0 and below 1, got {self.theta_x}")
        if self.w_min == self.w_max or self.w_min < 0 < self.w_max:
            raise ValueError(
                f"{type(self).__name__}.w_min and w_max are its two weights, so they must differ and lie on one side "
                f"of zero, got {self.w_min} and {self.w_max}"
            )

    def declare(self, site: Site) -> Declaration:
        push = 2 * (self.w_max - self.w_min)  # so far that the weight ends exactly on a bound

        def learn(X: Array, elapsed: Array, v: Array, C: Array, spikes: Array) -> dict[str, Values]:
            drifted = (X + np.where(self.theta_x < X, self.drift, -self.drift) * elapsed / 1000).clip(0, 1)
            calcium, depolarised = C - spikes, v > self.theta_v
            up = depolarised & (self.up_low < calcium) & (calcium < self.up_high)
            down = ~depolarised & (self.down_low < calcium) & (calcium < self.down_high)
            change = (drifted + self.a * up - self.b * down).clip(0, 1) - X
            return {"X": change, "w": np.where(X + change > self.theta_x, push, -push)}

        return Declaration(
            signals={"C": SpikeTrace(self.tau_c)},
            state={"X": 0.0},
            on_spike=learn,
            since_spike="elapsed",
            from_weight=lambda w, w_max: {"X": w == w_max},
        )
