"""The rule of Clopath et al. (2010).

every step:  w = min(w_max, w + x(t)·P(t - d))    P(s) = a_ltp·dt·[v(s) - theta_plus]+·[u+(s - delay_u) - theta_minus]+
on a spike:  w = max(w_min, w - D(t - d))         D(s) = a_ltd·H(s)·[u-(s - delay_u) - theta_minus]+
"""

from typing import Any, Self

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, TIME, check_choice, check_instance, check_number
from voltplast.model.parameters import Parameters, checked, number, optional
from voltplast.model.rules.declaration import Declaration, LowPass, Quantity, Rectified, Signal, Term, Trace
from voltplast.model.rules.rule import Rule, Site


class Homeostasis(Parameters):
    """Scales depression by H = (ū - origin)²/u_ref_squared, where ū low-passes u- with `tau`.

    With `average="square"`, H is the low-passed (v - origin)² over u_ref_squared, from 0, as in Clopath's own code.
    The origin defaults to the neuron's resting voltage, so that depression grows with depolarisation.
    """

    u_ref_squared: float = number(POSITIVE, default=60.0)
    tau: float = number(POSITIVE, default=1500.0)
    origin: float | None = checked(optional(check_number), default=None)
    average: str = checked(lambda label, value: check_choice(label, value, ("voltage", "square")), default="voltage")


def _check_homeostasis(label: str, value: Any) -> Any:
    return check_instance(label, value, Homeostasis, "a Homeostasis or None")


class Clopath(Rule):
    """Voltage-based STDP: potentiation while the neuron is depolarised, depression at presynaptic spikes."""

    a_ltp: float = number(NON_NEGATIVE, default=8e-5)
    a_ltd: float = number(NON_NEGATIVE, default=14e-5)
    theta_plus: float = -45.3
    theta_minus: float = -70.6
    tau_x: float = number(POSITIVE, default=15.0)
    tau_plus: float = number(POSITIVE, default=7.0)
    tau_minus: float = number(POSITIVE, default=10.0)
    delay_u: float = number(TIME, default=5.0)
    homeostasis: Homeostasis | None = checked(optional(_check_homeostasis), default=None)

    @classmethod
    def clopath2010(cls, **changes: Any) -> Self:
        """The rule of the networks of Clopath et al. (2010), with their homeostasis. Keywords change it further.

        Its filters have no delay, so a spike raises its own u+ and potentiates. Their wirings and fields rest on that.
        """
        return cls(**{"delay_u": 0.0, "homeostasis": Homeostasis(60.0, 1200.0, average="square"), **changes})

    def declare(self, site: Site) -> Declaration:
        # Depression is worked out when a spike comes, which spares every step the signal D.
        return Declaration(
            traces={"x": Trace(self.tau_x, jump=1 / self.tau_x)},
            signals={**self._filters(site), "P": Rectified(self._potentiation)},
            terms=[Term("x", "P", scale=self.a_ltp * site.dt)],
            on_spike=self._depression if self.homeostasis is None else lambda u_minus, H: H * self._depression(u_minus),
        )

    def _filters(self, site: Site) -> dict[str, Quantity]:
        filters: dict[str, Quantity] = {
            "u_plus": LowPass("v_mean", self.tau_plus, self.delay_u),
            "u_minus": LowPass("v_mean", self.tau_minus, self.delay_u),
        }
        if (homeostasis := self.homeostasis) is not None:
            origin = site.neuron.rest if homeostasis.origin is None else homeostasis.origin
            if homeostasis.average == "square":
                filters["square"] = Signal(lambda v_mean: (v_mean - origin) ** 2)
                filters["mean_square"] = LowPass("square", homeostasis.tau, start=0.0)
                filters["H"] = Signal(lambda mean_square: mean_square / homeostasis.u_ref_squared)
            else:
                filters["u_bar"] = LowPass("u_minus", homeostasis.tau)
                filters["H"] = Signal(lambda u_bar: (u_bar - origin) ** 2 / homeostasis.u_ref_squared)
        return filters

    def _potentiation(self, v: Array, u_plus: Array) -> Values:
        """Its positive part is P, without the factor a_ltp·dt."""
        return (v - self.theta_plus) * positive_part(u_plus - self.theta_minus)

    def _depression(self, u_minus: Array) -> Values:
        """-D, without homeostasis."""
        return -self.a_ltd * positive_part(u_minus - self.theta_minus)
