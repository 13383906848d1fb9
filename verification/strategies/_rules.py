"""Every rule and variant, at learning rates that move a weight visibly within a short run."""

import math
from dataclasses import replace
from typing import Any

from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.neurons.compartments import Compartmental
from voltplast.model.rules.urbanczik_senn import VARIANTS
from voltplast.verification.strategies._library import LIBRARY, third_factor
from voltplast.verification.strategies._signals import TIME_CONSTANTS, changed, one_in, one_of
from voltplast.verification.strategies.probes import FactorisingProbe, StatefulProbe

_ON_ANY_VOLTAGE = (vp.Clopath, vp.GatedClopath, vp.TraceClopath, vp.SoftBoundClopath, FactorisingProbe, StatefulProbe)
_LEARNING_RATES: tuple[str, ...] = ("a_ltp", "a_ltd", "eta", "learning_rate", "rate", "a", "b", "a_plus", "a_minus")
_LEARNING_RATES += ("a2_plus", "a3_plus", "a2_minus", "a3_minus")


def rule_on(
    draw: st.DrawFn, model: vp.Neuron, n: int, receptor: str, unit: float, dt: float, scripted: bool
) -> vp.Rule | None:
    """A rule that can sit on this receptor of n such neurons, for weights of about `unit`. None is static."""
    kinds: list[type[vp.Rule] | None] = [vp.Clopath, vp.Clopath, *_ON_ANY_VOLTAGE, None]
    kinds += [vp.Veto] if isinstance(model, vp.Recorded) else [vp.STDP, vp.STDP, *LIBRARY, vp.DopamineSTDP]
    kinds = [kind for kind in [*kinds, vp.TsodyksMarkram] if not (scripted and kind is vp.GraupnerBrunel)]
    on_dendrite = isinstance(model, Compartmental) and receptor != "soma"
    if on_dendrite:
        kinds = [vp.UrbanczikSenn] * 21 + kinds
    if (kind := one_of(draw, kinds)) is None:
        return None

    parameters: dict[str, Any]
    if kind is vp.UrbanczikSenn:
        variants = [variant for variant in VARIANTS if not (scripted and variant == "spike-spike")]
        parameters = changed(draw, eta=[0.01, 0.2], tau_delta=TIME_CONSTANTS) | {"variant": one_of(draw, variants)}
    elif kind is vp.STDP:
        parameters = changed(draw, tau_plus=TIME_CONSTANTS, tau_minus=TIME_CONSTANTS, learning_rate=[0.1, -0.1, 0.5])
        parameters |= changed(draw, alpha=[0.5, 2.0], mu_plus=[0.0, 0.4, 2.0], mu_minus=[0.0, 0.4, 2.0])
    elif kind is vp.TsodyksMarkram:
        parameters = changed(draw, U=[0.1, 1.0], tau_rec=TIME_CONSTANTS, tau_fac=TIME_CONSTANTS)
    elif kind in LIBRARY:
        parameters = LIBRARY[kind](draw, n, unit, dt)
    elif issubclass(kind, vp.Clopath):
        parameters = _clopath(draw, kind, n, unit, dt)
    else:
        parameters = changed(draw, tau=TIME_CONSTANTS, theta=[-68.0, -40.0], lag=[1, 7]) | {"rate": unit / 20}
        if kind is StatefulProbe:
            parameters |= changed(draw, sparse=[True], clip_on_read=[True])
        elif one_in(draw, 2):
            parameters["smoothing"] = one_of(draw, TIME_CONSTANTS)
    if kind.bounds_only:
        return kind(**parameters)
    bounds = _bounds(draw, kind, unit)
    # Nothing resets a dendrite, so a weight that grows with the voltage that it causes would reach infinity.
    if on_dendrite and kind is not vp.UrbanczikSenn and bounds.get("w_max", kind.default_bound) == math.inf:
        bounds["w_max"] = 5 * unit
    return kind(**parameters, **bounds)


def _clopath(draw: st.DrawFn, kind: type[vp.Clopath], n: int, unit: float, dt: float) -> dict[str, Any]:
    parameters = changed(draw, tau_x=TIME_CONSTANTS, tau_plus=TIME_CONSTANTS, tau_minus=TIME_CONSTANTS)
    parameters |= changed(draw, delay_u=[0.0, dt, 2.0], theta_plus=[-60.0, -68.0], theta_minus=[-75.0, -62.0])
    parameters |= changed(draw, a_ltp=[unit * 1e-4, unit * 1e-3], a_ltd=[unit * 1e-3, unit * 1e-2])
    if one_in(draw, 3):
        parameters["homeostasis"] = vp.Homeostasis(
            **changed(draw, tau=TIME_CONSTANTS, origin=[-75.0], average=["square"])
        )
    if kind is vp.GatedClopath:
        parameters["gate"] = third_factor(draw, [1.0, 0.0, 2.5], n, dt)
    if kind is vp.TraceClopath:
        parameters |= changed(draw, tau_ltd=TIME_CONSTANTS)
    return parameters


def _bounds(draw: st.DrawFn, kind: type[vp.Rule], unit: float) -> dict[str, Any]:
    # Without bounds of its own, a synapse of `unit` must still fit within the default ones.
    wide = (None, None) if unit < kind.default_bound else (-5 * unit, 5 * unit)
    shares = [(-1.0, 1.0), (0.875, 1.0), (-1.0, -0.875), (-1.0, 0.0), (-0.5, 2.0)]
    choices = [wide] * (5 if kind is vp.TraceClopath else 2) + [(low * unit, high * unit) for low, high in shares]
    if kind not in (vp.STDP, vp.SoftBoundClopath, vp.GraupnerBrunel):
        choices += [(-math.inf, math.inf)]
    low, high = one_of(draw, choices)
    return {name: bound for name, bound in [("w_min", low), ("w_max", high)] if bound is not None}


def without_learning(rule: vp.Rule) -> vp.Rule | None:
    """One of the rules above, with its learning rates at zero. None if it has no such rates."""
    if isinstance(rule, vp.GraupnerBrunel | vp.TsodyksMarkram):
        return None
    zeros: dict[str, Any] = {name: 0.0 for name in _LEARNING_RATES if hasattr(rule, name)}
    return replace(rule, **zeros)
