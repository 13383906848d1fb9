"""Three changes to the Clopath rule. They are declarations and nothing else, as a user's rule is."""

import math
from dataclasses import replace
from typing import Any, ClassVar

from voltplast.model.arrays import Array, Values, positive_part
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, check_instance
from voltplast.model.parameters import checked, number
from voltplast.model.rules.clopath import Clopath
from voltplast.model.rules.declaration import Declaration, Function, Quantity, Rectified, Signal, Term, Trace
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.rule import Site, require_finite_span
from voltplast.model.schedule import Schedule, scheduled


def _check_gate(label: str, value: Any) -> Any:
    check_instance(label, value, (Schedule, Modulator), "a Schedule or a Modulator")
    return value if isinstance(value, Modulator) else scheduled(NON_NEGATIVE)(label, value)


def _signals(rule: Clopath, site: Site) -> dict[str, Quantity]:
    """The filters, and "D": the depression that one spike would cause."""
    plain = Signal(lambda u_minus: -rule._depression(u_minus))
    homeostatic = Signal(lambda u_minus, H: -H * rule._depression(u_minus))
    return {**rule._filters(site), "D": plain if rule.homeostasis is None else homeostatic}


class GatedClopath(Clopath):
    """Clopath with potentiation and depression both multiplied by a third factor, `gate` ≥ 0.

    The gate acts at the soma, so a synapse sees it one delay late. A `Modulator` below 0 counts as 0.
    """

    gate: Schedule | Modulator = checked(_check_gate, kw_only=True)

    def declare(self, site: Site) -> Declaration:
        may_be_negative = isinstance(self.gate, Modulator) and self.gate._may_be_negative
        opening: Function = positive_part if may_be_negative else lambda gate: gate
        potentiation = Rectified(lambda v, u_plus, gate: opening(gate) * self._potentiation(v, u_plus))
        return replace(
            super().declare(site),
            signals={**_signals(self, site), "gate": self.gate, "P": potentiation},
            on_spike=lambda D, gate: -opening(gate) * D,
        )


class TraceClopath(Clopath):
    """Clopath with depression spread over a second presynaptic trace: w -= x_ltd(t)·D(t - d)·dt in every step.

    x_ltd decays with `tau_ltd` and jumps by 1/`tau_ltd`. The weight moves both ways between spikes, so a bound
    cannot be applied late: with `w_min` or `w_max` the rule runs time-driven and event-driven only. Without them
    it runs in all four schemes; its sum is then free, and reads as 0 while it is on the other side of zero.
    """

    default_bound: ClassVar[float] = math.inf

    tau_ltd: float = number(POSITIVE, default=10.0)

    def declare(self, site: Site) -> Declaration:
        plain = super().declare(site)
        return Declaration(
            traces={**plain.traces, "x_ltd": Trace(self.tau_ltd, jump=1 / self.tau_ltd)},
            signals={**_signals(self, site), "P": plain.signals["P"]},
            terms=[*plain.terms, Term("x_ltd", "D", scale=-site.dt)],
            clip_on_read=all(bound is None or math.isinf(bound) for bound in (self.w_min, self.w_max)),
        )


class SoftBoundClopath(Clopath):
    """Clopath with each change multiplied by the share of [w_min, w_max] that is left in its direction.

    It depends on the weight, so it runs time-driven and event-driven only.
    """

    def validate(self) -> None:
        require_finite_span(self)

    def declare(self, site: Site) -> Declaration:
        plain = super().declare(site)

        def share(room: Values, w_min: Values, w_max: Values) -> Values:
            return room / (w_max - w_min + (w_max == w_min))  # bounds cut at zero may coincide; room is 0 then

        def potentiate(w: Array, w_min: Values, w_max: Values, x: Array, P: Array) -> Values:
            return self.a_ltp * site.dt * x * P * share(w_max - w, w_min, w_max)

        return Declaration(
            traces=plain.traces,
            signals={**_signals(self, site), "P": plain.signals["P"]},
            on_step=potentiate,
            when="P",
            on_spike=lambda w, w_min, w_max, D: -D * share(w - w_min, w_min, w_max),
        )
