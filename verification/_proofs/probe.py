"""A rule that integrates any given signal, so that a scheme can be held to a formula with an arbitrary integrand."""

import math
from typing import ClassVar

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.rules.plan import Plan
from voltplast.optimized.parts.modes import Modes

DT = 0.5
# Far enough from 0 that the bound there never acts.
START = 1000.0


class Integrator(vp.Rule):
    """w = w0 + I1 - I2 of x(t)·v(t - d), or w0 + I1 without smoothing."""

    default_bound: ClassVar[float] = math.inf

    trace: vp.Trace | vp.PSP
    smoothing: float | None = None

    def declare(self, site: vp.Site) -> vp.Declaration:
        return vp.Declaration(
            traces={"x": self.trace},
            signals={"G": vp.Signal(lambda v: v)},
            terms=[vp.Term("x", "G")],
            smoothing=self.smoothing,
            clip_on_read=True,
        )


def modes_of(trace: vp.Trace | vp.PSP, dt: float, inhibitory: bool = False) -> Modes:
    return Modes(Plan(Integrator(trace), vp.Site(vp.TwoCompartment(), "dendrite", dt)), inhibitory)


def noise(steps: int) -> Array:
    """A signal for the steps from 0 on. Like every signal it is 0 at step 0."""
    return np.append(0.0, np.random.default_rng(1).normal(size=steps))


def delayed(signal: Array, steps: int) -> Array:
    return np.append(np.zeros(steps), signal[: len(signal) - steps])
