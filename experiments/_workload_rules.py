"""Rules for the benchmark. Two are written as a user would: a plain `on_step`, and no hint of a fast path."""

from typing import Any

import voltplast as vp

_TRACE = vp.Trace(tau=15.0, jump=1 / 15)

# For the excitatory synapses and, where they need another, the inhibitory ones. The weights hardly move.
SPIKE_RULES: dict[str, tuple[vp.Rule, vp.Rule | None]] = {
    "STDP": (vp.STDP(learning_rate=1e-9), None),
    "TripletSTDP": (vp.TripletSTDP(a2_plus=1e-9, a3_plus=1e-9, a2_minus=1e-9, a3_minus=1e-9), None),
    "InhibitorySTDP": (vp.InhibitorySTDP(eta=1e-9), None),
    "DopamineSTDP": (vp.DopamineSTDP(vp.Modulator("cells", 200.0, 1.0), a_plus=1e-12, a_minus=1e-12), None),
    "BraderFusi": (
        vp.BraderFusi(theta_v=-55.0, up_low=0.0, down_low=0.0, w_min=0.1, w_max=0.100001),
        vp.BraderFusi(theta_v=-55.0, up_low=0.0, down_low=0.0, w_min=-0.7, w_max=-0.699999),
    ),
}


class Eligibility(vp.Rule):
    """In each step, e += x·spikes - leak·e and w += reward·e."""

    reward: vp.Schedule
    leak: float = 2e-4

    def declare(self, site: vp.Site) -> vp.Declaration:
        return vp.Declaration(
            traces={"x": _TRACE},
            signals={"reward": self.reward},
            state={"e": 0.0},
            on_step=lambda x, spikes, e, reward: {"e": x * spikes - self.leak * e, "w": reward * e},
        )


class SlidingThreshold(vp.Rule):
    """Clopath's potentiation p raises each synapse's own threshold θ for depression. In each step,

    θ += speed·(veto·p - θ)        w += p - a_ltd·x·[u- - theta_minus - θ]+
    """

    a_ltp: float = 8e-12
    a_ltd: float = 1e-12
    theta_plus: float = -45.3
    theta_minus: float = -70.6
    veto: float = 1e9
    speed: float = 0.003

    def declare(self, site: vp.Site) -> vp.Declaration:
        def drive(v: Any, u_plus: Any) -> Any:
            return self.a_ltp * (v - self.theta_plus) * vp.positive_part(u_plus - self.theta_minus)

        def change(x: Any, ltp: Any, u_minus: Any, theta: Any) -> dict[str, Any]:
            p = x * ltp
            depression = self.a_ltd * x * vp.positive_part(u_minus - self.theta_minus - theta)
            return {"w": p - depression, "theta": self.speed * (self.veto * p - theta)}

        filters = {"u_plus": vp.LowPass("v_mean", 7.0), "u_minus": vp.LowPass("v_mean", 10.0)}
        return vp.Declaration(
            traces={"x": _TRACE}, signals={**filters, "ltp": vp.Rectified(drive)}, state={"theta": 0.0}, on_step=change
        )
