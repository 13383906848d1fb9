"""Rules that depend on the timing of spikes, and change the magnitude of the weight.

Every trace jumps by 1, and is read before its own jump of that step. The synapse sees its target one delay late.
"""

import math
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, Values
from voltplast.model.checks.values import NON_NEGATIVE, POSITIVE, check_flag, check_instance
from voltplast.model.parameters import checked, number
from voltplast.model.rules.declaration import Declaration, Function, Signal, SpikeTrace, Trace
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.rule import Rule, Site, check_bounds_apply
from voltplast.model.schedule import Schedule


def _sign(w_max: Array) -> Array:
    """The direction of potentiation: up, unless the bounds allow no positive weight."""
    return np.where(w_max > 0, 1.0, -1.0)


class TripletSTDP(Rule):
    """The triplet rule of Pfister and Gerstner (2006).

        post spike:  |w| += r1·(a2_plus + a3_plus·o2)
        pre spike:   |w| -= o1·(a2_minus + a3_minus·r2)

    The presynaptic traces r1 and r2 decay with `tau_plus` and `tau_x`, the postsynaptic o1 and o2 with `tau_minus`
    and `tau_y`. All spikes interact, unless `nearest`: then a spike sets its traces to 1.
    """

    a2_plus: float = 5e-10
    a3_plus: float = 6.2e-3
    a2_minus: float = 7e-3
    a3_minus: float = 2.3e-4
    tau_plus: float = number(POSITIVE, default=16.8)
    tau_x: float = number(POSITIVE, default=101.0)
    tau_minus: float = number(POSITIVE, default=33.7)
    tau_y: float = number(POSITIVE, default=125.0)
    nearest: bool = checked(check_flag, default=False, kw_only=True)

    def declare(self, site: Site) -> Declaration:
        def potentiate(w_max: Array, r1: Array, o2: Array, spikes: Array) -> Values:
            return _sign(w_max) * r1 * (self.a2_plus + self.a3_plus * (o2 - spikes)) * spikes

        def depress(w_max: Array, r2: Array, o1: Array, spikes: Array) -> Values:
            return _sign(w_max) * (spikes - o1) * (self.a2_minus + self.a3_minus * r2)

        if self.nearest:
            return self._nearest(site, potentiate, depress)
        return Declaration(
            traces={"r1": Trace(self.tau_plus), "r2": Trace(self.tau_x)},
            signals={"o1": SpikeTrace(self.tau_minus), "o2": SpikeTrace(self.tau_y)},
            on_step=potentiate,
            when="spikes",
            on_spike=depress,
        )

    def _nearest(self, site: Site, potentiate: Function, depress: Function) -> Declaration:
        """A presynaptic trace follows from the time since the last spike, once there has been one."""
        decay_1, decay_2 = math.exp(-site.dt / self.tau_minus), math.exp(-site.dt / self.tau_y)

        def on_step(w_max: Array, begun: Array, since: Array, o2: Array, spikes: Array) -> Values:
            return potentiate(w_max, begun * np.exp(-since / self.tau_plus), o2, spikes)

        def on_spike(w_max: Array, begun: Array, since: Array, o1: Array, spikes: Array) -> dict[str, Values]:
            return {"w": depress(w_max, begun * np.exp(-since / self.tau_x), o1, spikes), "begun": 1 - begun}

        # A jump is cut back to 1 in the next step, so that its own step can still read the trace as it was before.
        o1 = Signal(lambda o1, spikes: np.minimum(o1, 1) * decay_1 + spikes)
        o2 = Signal(lambda o2, spikes: np.minimum(o2, 1) * decay_2 + spikes)
        return Declaration(
            signals={"o1": o1, "o2": o2},
            state={"begun": 0.0},
            since_spike="since",
            on_step=on_step,
            when="spikes",
            on_spike=on_spike,
        )


class InhibitorySTDP(Rule):
    """The rule of Vogels et al. (2011), by which inhibition steers its target toward `target_rate` (Hz).

    post spike:  |w| += eta·x
    pre spike:   |w| += eta·(y - alpha)        alpha = 2·tau·target_rate/1000
    """

    eta: float = number(NON_NEGATIVE, default=0.01)
    tau: float = number(POSITIVE, default=20.0)
    target_rate: float = number(NON_NEGATIVE, default=3.0)

    def declare(self, site: Site) -> Declaration:
        alpha = 2 * self.tau * self.target_rate / 1000
        return Declaration(
            traces={"x": Trace(self.tau)},
            signals={"y": SpikeTrace(self.tau)},
            on_step=lambda w_max, x, spikes: _sign(w_max) * self.eta * x * spikes,
            when="spikes",
            on_spike=lambda w_max, y, spikes: _sign(w_max) * self.eta * (y - spikes - alpha),
        )


def _check_modulator(label: str, value: Any) -> Any:
    return check_instance(label, value, (Schedule, Modulator), "a Schedule or a Modulator")


class DopamineSTDP(Rule):
    """The rule of Izhikevich (2007): pairs of spikes leave a tag c, which `modulator`, n, turns into weight.

    post spike:  c += a_plus·x
    pre spike:   c -= a_minus·y
    every step:  |w| += c·(n - baseline)·dt, and then c decays with `tau_c`
    """

    modulator: Schedule | Modulator = checked(_check_modulator)
    a_plus: float = 1.0
    a_minus: float = 1.5
    tau_plus: float = number(POSITIVE, default=20.0)
    tau_minus: float = number(POSITIVE, default=20.0)
    tau_c: float = number(POSITIVE, default=1000.0)
    baseline: float = 0.0
    bounds_apply: str = checked(check_bounds_apply, default="at-spikes", kw_only=True)

    def declare(self, site: Site) -> Declaration:
        lost = -math.expm1(-site.dt / self.tau_c)

        def learn(w_max: Array, c: Array, x: Array, spikes: Array, n: Array) -> dict[str, Values]:
            return {"w": _sign(w_max) * (n - self.baseline) * site.dt * c, "c": self.a_plus * spikes * x - lost * c}

        return Declaration(
            traces={"x": Trace(self.tau_plus)},
            signals={"y": SpikeTrace(self.tau_minus), "n": self.modulator},
            state={"c": 0.0},
            on_step=learn,
            on_spike=lambda y, spikes: {"c": self.a_minus * (spikes - y)},
        )
