"""Spike-timing dependent plasticity, on ŵ = w/w_max (w/w_min for an inhibitory synapse).

    post spike at t - d:  ŵ += learning_rate·(1 - ŵ)^mu_plus·x(t)
    pre spike at t:       ŵ -= alpha·learning_rate·ŵ^mu_minus·y(t - d)

Both traces jump by 1, and each is read before its own jump of that step.
"""

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE
from voltplast.model.parameters import number
from voltplast.model.rules.declaration import Declaration, SpikeTrace, Trace
from voltplast.model.rules.rule import Rule, Site, bounds_of, require_every_step, require_finite_span


class STDP(Rule):
    """Pair-based STDP with power-law weight dependence. Its amplitudes may be negative."""

    learning_rate: float = 0.01
    alpha: float = 1.0
    mu_plus: float = number(NON_NEGATIVE, default=1.0)
    mu_minus: float = number(NON_NEGATIVE, default=1.0)
    tau_plus: float = number(POSITIVE, default=20.0)
    tau_minus: float = number(POSITIVE, default=20.0)

    def validate(self) -> None:
        require_finite_span(self)
        require_every_step(self, "its powers of the weight have no value beyond the bounds")

    def declare(self, site: Site) -> Declaration:
        bounds = bounds_of(self, False, site.signed)
        if self.mu_minus % 1 and bounds.low < 0 < bounds.high:
            raise ValueError(
                f"STDP.mu_minus must be a whole number where the weight can change its sign, since a negative weight "
                f"has no other power, got {self.mu_minus}"
            )

        def full_weight(w_min: Values, w_max: Values) -> Values:
            return w_min * (w_max <= 0) + w_max * (w_max > 0)

        def potentiate(w: Array, w_min: Values, w_max: Values, x: Array, spikes: Array) -> Values:
            full = full_weight(w_min, w_max)
            return full * self.learning_rate * (1 - w / full) ** self.mu_plus * x * spikes

        def depress(w: Array, w_min: Values, w_max: Values, y: Array, spikes: Array) -> Values:
            full = full_weight(w_min, w_max)
            return -full * self.alpha * self.learning_rate * (w / full) ** self.mu_minus * (y - spikes)

        return Declaration(
            traces={"x": Trace(self.tau_plus)},
            signals={"y": SpikeTrace(self.tau_minus)},
            on_step=potentiate,
            when="spikes",
            on_spike=depress,
        )
