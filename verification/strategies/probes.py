"""Two rules that model nothing. They use the parts of a `Declaration` that the built-in rules leave out."""

import voltplast as vp
from voltplast.model.arrays import Array, Values


class StatefulProbe(vp.Rule):
    """Each synapse keeps a tag, which its spikes raise and depolarisation turns into weight.

    With `sparse` the tag changes only while v is above `theta`. The trace jumps `lag` steps late.
    """

    rate: float = 0.01
    tau: float = 10.0
    theta: float = -55.0
    sparse: bool = False
    clip_on_read: bool = False
    lag: int = 0

    def declare(self, site: vp.Site) -> vp.Declaration:
        def capture(tag: Array, x: Array, above: Array, u: Array) -> dict[str, Values]:
            return {"w": self.rate * site.dt * tag * (above / 20 - 0.5), "tag": site.dt * (x * (u + 70) / 50 - tag) / 8}

        return vp.Declaration(
            traces={"x": vp.Trace(self.tau, delay=self.lag * site.dt)},
            signals={
                "u": vp.LowPass("v_mean", 4.0, delay=2.0),
                "above": vp.Rectified(lambda v: v - self.theta),
                "below": vp.Rectified(lambda v: -65.0 - v),
            },
            terms=[vp.Term("x", "below", scale=self.rate * site.dt / 10)],
            state={"tag": 0.25 if self.sparse else 0.0},
            on_step=capture,
            when="above" if self.sparse else None,
            on_spike=lambda tag, x: {"w": -self.rate * x, "tag": 0.5 - tag / 10},
            clip_on_read=self.clip_on_read,
        )


class FactorisingProbe(vp.Rule):
    """Depression between spikes through two traces, and a change at spikes that reads the weight and a third trace.

    With `smoothing` the depression passes a low-pass, and the bounds apply on reading. The first trace jumps
    `lag` steps late.
    """

    rate: float = 0.01
    tau: float = 10.0
    theta: float = -55.0
    smoothing: float | None = None
    lag: int = 0

    def declare(self, site: vp.Site) -> vp.Declaration:
        scale, x = -self.rate * site.dt / 20, vp.Trace(self.tau, jump=2 / self.tau, delay=self.lag * site.dt)
        return vp.Declaration(
            traces={"x": x, "psp": vp.PSP(4.0, 4.0, 2.0), "seen": vp.Trace(6.0)},
            signals={
                "u": vp.LowPass("v_mean", 4.0, delay=2.0),
                "above": vp.Rectified(lambda v: v - self.theta),
                "rising": vp.Rectified(lambda v, u: v - u),
            },
            terms=[vp.Term("x", "above", scale), vp.Term("psp", "rising", scale)],
            on_spike=lambda w, seen, v: self.rate * (2 + seen + v / 70 - w / (1 + abs(w))),
            smoothing=self.smoothing,
            clip_on_read=self.smoothing is not None,
        )
