"""Rules and neurons as a user of release 411ae38 could write them. The stored pickles name this module."""

import numpy as np

import voltplast as vp


class Threshold(vp.Rule):
    """Factorises, and reads its site."""

    default_bound = 50.0

    rate: float = 1e-3
    theta: float = -62.0

    def validate(self):
        if self.rate < 0:
            raise ValueError("rate must not be negative")

    def declare(self, site: vp.Site):
        assert site.receptor in site.neuron.receptors
        return vp.Declaration(
            traces={"x": vp.Trace(20.0, 0.5)},
            signals={"u": vp.LowPass("v_mean", 5.0, 1.0), "excess": vp.Rectified(lambda u: u - self.theta)},
            terms=[vp.Term("x", "excess", self.rate * site.dt)],
            on_spike=lambda w: -0.01 * w,
        )


class Smoothed(vp.Rule):
    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.PSP(10.0, 3.0, 2.0)},
            signals={
                "drawn": vp.Sampled(lambda v: np.clip(10 * (v + 70), 0, 200), 200.0),
                "error": vp.Signal(lambda spikes, drawn: spikes - drawn, True),
            },
            terms=[vp.Term("x", "error", scale=0.01)],
            smoothing=8.0,
            clip_on_read=True,
        )


class Rewarded(vp.Rule):
    """Linear, with bounds in every step."""

    reward: vp.Schedule

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(tau=20.0)},
            signals={"reward": self.reward},
            state={"e": 0.1},
            on_step=lambda x, spikes, e, reward: {"e": x * spikes - e * site.dt / 50, "w": reward * e * site.dt},
        )


class Decaying(vp.Rule):
    """Linear, with bounds on reading."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(10.0)},
            state={"e": 0.0},
            on_step=lambda x, v, e: {"e": x * (v + 60) / 100 - e / 20, "w": e / 500},
            clip_on_read=True,
        )


class Paired(vp.Rule):
    """Changes only at the spikes of either side."""

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(15.0)},
            signals={"y": vp.SpikeTrace(25.0)},
            state={"tag": 0.0},
            on_step=lambda x, tag, w, w_max: {"w": 1e-3 * x * (w_max - w) + tag, "tag": -tag},
            when="spikes",
            on_spike=lambda y, w, w_min: {"w": -1e-3 * y * (w - w_min), "tag": 1e-3},
        )


class Saturating(vp.Rule):
    """Neither linear nor sparse, with an argument that is its own affair."""

    def declare(self, site):
        def change(w, x, v, gain=1e-3):
            return gain * np.tanh(x * vp.positive_part(v + 65) - w)

        return vp.Declaration(traces={"x": vp.Trace(10.0)}, on_step=change)


class Halved(vp.Clopath):
    """Its own parameter follows the inherited ones, also by position."""

    share: float = 0.5

    def declare(self, site):
        plain = super().declare(site)
        terms = [vp.Term(term.trace, term.signal, term.scale * self.share) for term in plain.terms]
        return vp.Declaration(traces=plain.traces, signals=plain.signals, terms=terms, on_spike=plain.on_spike)


class LeakyIntegrateAndFire(vp.Neuron):
    e_l: float = -70.0
    tau: float = 10.0
    threshold: float = -50.0

    def start(self, v):
        return {"v": v, "fired_at": 0.0}

    def step(self, state: vp.State, inputs: vp.Inputs, dt):
        settled = self.e_l + inputs.current / 20
        v = settled + (state.v - settled) * np.exp(-dt / self.tau) + inputs.excitatory() + inputs.inhibitory()
        fired = v >= self.threshold
        state.v, state.fired_at = np.where(fired, self.e_l, v), np.where(fired, inputs.step, state.fired_at)
        return fired


class Escaping(vp.Neuron):
    """Fires at random, and has two receptors."""

    receptors = ("near", "far")
    rest = -65.0
    max_rate = 300.0

    def step(self, state, inputs, dt):
        arriving = inputs.excitatory("near") + inputs.excitatory(receptor="far") / 2 + inputs.inhibitory("near")
        state.v = state.v + dt * (self.rest - state.v + inputs.current / 50 + inputs.g_ex - inputs.g_in) / 10 + arriving
        return inputs.poisson(rate=np.clip(10 * (state.v + 70), 0, self.max_rate))


class Biased(vp.AdEx):
    """A subclass's own step must run in place of any kernel."""

    bias: float = 0.3

    def step(self, state, inputs, dt):
        state.v = state.v + self.bias
        return super().step(state, inputs, dt)


CLASSES = [Threshold, Smoothed, Rewarded, Decaying, Paired, Saturating, Halved, LeakyIntegrateAndFire, Escaping, Biased]
