"""Parameters for the rules beyond the paper's own, and the modulators that any rule may have."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.parameters import values_of
from voltplast.verification.strategies._populations import Frame
from voltplast.verification.strategies._signals import TIME_CONSTANTS, changed, each_of, ms, one_in, one_of, schedule
from voltplast.verification.strategies.scenario import Add

Parameters = dict[str, Any]


def third_factor(draw: st.DrawFn, values: Sequence[float], n: int, dt: float) -> vp.Schedule | vp.Modulator:
    """A modulator gets its neurons and its delay from `with_modulators`."""
    return vp.Modulator("", one_of(draw, TIME_CONSTANTS[:7]), dt) if one_in(draw, 2) else schedule(draw, values, n, dt)


def with_modulators(
    draw: st.DrawFn, rule: vp.Rule, senders: Sequence[Add], targets: int, delays: Sequence[int], frame: Frame
) -> vp.Rule:
    """The rule, with each `Modulator` among its parameters following some of these senders."""
    listening: Parameters = {}
    for name, modulator in modulators_of(rule).items():
        sender, neurons = one_of(draw, senders), None
        if not frame.scripted and one_in(draw, 3):
            neurons = sorted(draw(st.sets(st.integers(0, sender.n - 1), min_size=1)))
        delay = ms(one_of(draw, [*delays, 1]), frame.dt)
        variable, weights, tau = "spikes", None, modulator.tau or frame.dt
        if not frame.scripted and one_in(draw, 2):
            shape = (sender.n if neurons is None else len(neurons), *one_of(draw, [(targets,), ()]))
            weights = np.reshape(each_of(draw, [1.0, 0.0, 0.3, 2.0], math.prod(shape)), shape)
            if isinstance(sender.model, vp.Neuron):
                variable, weights, tau = "v", -1e-3 * weights, one_of(draw, [tau, 0.0])
        listening[name] = vp.Modulator(sender.name, tau, delay, neurons=neurons, variable=variable, weights=weights)
    return replace(rule, **listening) if listening else rule


def modulators_of(rule: vp.Rule | None) -> dict[str, vp.Modulator]:
    parameters = {} if rule is None else values_of(rule)
    return {name: value for name, value in parameters.items() if isinstance(value, vp.Modulator)}


def _taus(draw: st.DrawFn, *names: str) -> Parameters:
    return changed(draw, **{f"tau_{name}": TIME_CONSTANTS for name in names})


def _veto(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    parameters = _taus(draw, "x", "plus", "minus", "theta") | changed(draw, theta_plus=[2.0, 10.0], theta_0=[0.5, -3.0])
    return parameters | {"a_ltp": unit * 1e-3, "a_ltd": unit * 1e-3, "b": one_of(draw, [1e3, 0.0, 1e2]) / unit}


def _triplet(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    amplitudes = {
        name: unit * one_of(draw, [0.01, 0.1, -0.03]) for name in ("a2_plus", "a3_plus", "a2_minus", "a3_minus")
    }
    return amplitudes | _taus(draw, "plus", "x", "minus", "y") | changed(draw, nearest=[True])


def _calcium(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    parameters = _taus(draw, "ca") | changed(draw, c_pre=[1.7], theta_p=[0.4], sigma=[0.0], delay=[0.0, 3 * dt])
    return parameters | {"tau": one_of(draw, [3000.0, 30_000.0])}


def _inhibitory(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    return {"eta": unit * one_of(draw, [0.01, 0.1])} | changed(draw, tau=TIME_CONSTANTS, target_rate=[0.0, 50.0])


def _dopamine(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    parameters = _taus(draw, "plus", "minus", "c") | changed(draw, baseline=[0.05], bounds_apply=["every-step"])
    amplitudes = {name: unit * one_of(draw, [0.01, 0.1, -0.01]) for name in ("a_plus", "a_minus")}
    return parameters | amplitudes | {"modulator": third_factor(draw, [0.1, 0.0, -0.3], n, dt)}


def _brader_fusi(draw: st.DrawFn, n: int, unit: float, dt: float) -> Parameters:
    low, high = one_of(draw, [(0.5, 1.0), (0.0, 1.0), (-1.0, -0.25), (-1.0, 0.0)])
    parameters = _taus(draw, "c") | changed(draw, drift=[0.0, 40.0], theta_x=[0.25], down_high=[1.3, 50.0])
    parameters |= {name: one_of(draw, [0.6, 0.3, 1.5]) for name in ("a", "b")}
    parameters |= {name: one_of(draw, [-1.0, -1.0, 0.2]) for name in ("up_low", "down_low")}
    return parameters | {"theta_v": one_of(draw, [-55.1, -67.3]), "w_min": low * unit, "w_max": high * unit}


# For n neurons, weights of about `unit`, and a step of dt.
LIBRARY: dict[type[vp.Rule], Callable[[st.DrawFn, int, float, float], Parameters]] = {
    vp.Veto: _veto,
    vp.TripletSTDP: _triplet,
    vp.InhibitorySTDP: _inhibitory,
    vp.DopamineSTDP: _dopamine,
    vp.BraderFusi: _brader_fusi,
    vp.GraupnerBrunel: _calcium,
}
