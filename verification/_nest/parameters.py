"""NEST's names for the models, the rules and their parameters. What NEST cannot do alike is refused."""

from typing import Any, cast

import numpy as np

import voltplast as vp
from voltplast.model.rules.rule import bounds_of

Settings = dict[str, Any]

_ADEX = {
    **{"c_m": "C_m", "g_l": "g_L", "e_l": "E_L", "delta_t": "Delta_T", "i_sp": "I_sp", "tau_v_th": "tau_V_th"},
    **{name: "V" + name[1:] for name in ("v_th_rest", "v_th_max", "v_peak", "v_clamp", "v_reset")},
    **{name: name for name in ("a", "b", "tau_w", "tau_z", "t_clamp", "t_ref")},
}
_MEMBRANE = {"c_m": "C_m", "g_l": "g_L", "e_l": "E_L", "tau_ex": "tau_syn_ex", "tau_in": "tau_syn_in"}
_HODGKIN_HUXLEY = _MEMBRANE | {"g_na": "g_Na", "g_k": "g_K", "e_na": "E_Na", "e_k": "E_K", "t_ref": "t_ref"}
_REVERSAL = {"e_ex": "E_ex", "e_in": "E_in"}
_THRESHOLD = {"v_th": "V_th", "v_reset": "V_reset", "t_ref": "t_ref"}
_TEXTBOOK_ADEX = {"v_th_rest": "V_th"} | {
    name: _ADEX[name] for name in ("delta_t", "v_peak", "v_reset", "t_ref", "a", "b", "tau_w")
}
_RISE_AND_FALL = {
    f"tau{ours}_{kind}": f"tau_{theirs}_{kind}"
    for ours, theirs in [("_rise", "rise"), ("", "decay")]
    for kind in ("ex", "in")
}
_FIRING = {"g_sp": "g_sp", "k": "rate_slope", "beta": "beta", "theta": "theta", "t_ref": "t_ref"}
_CLOPATH_ON_NEURON = {
    **{"a_ltp": "A_LTP", "a_ltd": "A_LTD", "theta_plus": "theta_plus", "theta_minus": "theta_minus"},
    **{"tau_plus": "tau_u_bar_plus", "tau_minus": "tau_u_bar_minus", "delay_u": "delay_u_bars"},
}
_STDP = {"learning_rate": "lambda", **{name: name for name in ("alpha", "mu_plus", "mu_minus", "tau_plus")}}
_TRIPLET = {
    **{"a2_plus": "Aplus", "a3_plus": "Aplus_triplet", "a2_minus": "Aminus", "a3_minus": "Aminus_triplet"},
    **{"tau_plus": "tau_plus", "tau_x": "tau_plus_triplet"},
}
# The time constants of the postsynaptic traces.
_SPIKE_RULES_ON_NEURON: dict[type, dict[str, str]] = {
    vp.STDP: {"tau_minus": "tau_minus"},
    vp.TripletSTDP: {"tau_minus": "tau_minus", "tau_y": "tau_minus_triplet"},
    vp.InhibitorySTDP: {"tau": "tau_minus"},
    vp.DopamineSTDP: {"tau_minus": "tau_minus"},
}

# NEST wants finite bounds, and takes a bound of 0 to be positive.
_HUGE, _TINY = 1e300, 1e-300


def _renamed(parameters: Any, names: dict[str, str]) -> Settings:
    return {theirs: float(getattr(parameters, ours)) for ours, theirs in names.items()}


def single(model: Any, index: int) -> Any:
    """The model of one neuron of a population."""
    return model._replaced({name: float(values[index]) for name, values in model._per_neuron().items()})


def neuron(cell: Any, v0: float, current: float) -> tuple[str, Settings]:
    """NEST's model for one neuron, and its settings."""
    filters = dict.fromkeys(["u_bar_plus", "u_bar_minus", "u_bar_bar"], v0)
    if type(cell) is vp.AdEx:
        start = {"V_m": v0, "I_e": current, **filters}
        return "aeif_psc_delta_clopath", _renamed(cell, _ADEX) | start
    if type(cell) is vp.HodgkinHuxley and v0 == cell.rest:
        return "hh_psc_alpha_clopath", _renamed(cell, _HODGKIN_HUXLEY) | {"I_e": current, **filters}
    if type(cell) is vp.TwoCompartment:
        dendrite = _renamed(cell, _MEMBRANE) | {"V_m": v0}
        soma = dendrite | _renamed(cell, _REVERSAL) | {"I_e": current}
        parts = {"soma": soma, "dendritic": dendrite, "phi_max": cell.phi_max / 1000}
        return "pp_cond_exp_mc_urbanczik", _renamed(cell, _FIRING) | parts
    if type(cell) in (vp.LIF, vp.ConductanceLIF, vp.ConductanceAdEx):
        model, settings = _synaptic_neuron(cell)
        return model, settings | {"V_m": v0, "I_e": current}
    raise ValueError(f"NEST has no model like {cell} from {v0} mV; its HodgkinHuxley starts at rest")


def _synaptic_neuron(cell: Any) -> tuple[str, Settings]:
    rises, settings = (cell.tau_rise_ex, cell.tau_rise_in), _renamed(cell, _MEMBRANE)
    shape = "exp" if rises == (0, 0) else "alpha" if rises == (cell.tau_ex, cell.tau_in) else "beta"
    if type(cell) is vp.LIF and shape != "beta":
        tau_m = settings["C_m"] / settings.pop("g_L")
        return f"iaf_psc_{shape}", settings | _renamed(cell, _THRESHOLD) | {"tau_m": tau_m}
    if type(cell) is vp.ConductanceLIF and (shape != "beta" or all(rises)):
        if shape == "beta":
            settings = {key: value for key, value in settings.items() if "tau" not in key} | _renamed(
                cell, _RISE_AND_FALL
            )
        return f"iaf_cond_{shape}", settings | _renamed(cell, _THRESHOLD | _REVERSAL)
    if type(cell) is vp.ConductanceAdEx and shape != "beta":
        if (cell.t_clamp, cell.i_sp, cell.v_th_max) != (0, 0, cell.v_th_rest):
            raise ValueError(
                f"NEST's AdEx with conductances has no clamp, after-current or moving threshold; got {cell}"
            )
        return f"aeif_cond_{shape}", settings | _renamed(cell, _TEXTBOOK_ADEX | _REVERSAL)
    raise ValueError(f"NEST has no model with the rise times of {cell}")


def rule_on_neuron(rule: vp.Rule | None) -> Settings:
    """The part of a rule that NEST keeps in the postsynaptic neuron."""
    if type(rule) in _SPIKE_RULES_ON_NEURON:
        return _renamed(rule, _SPIKE_RULES_ON_NEURON[type(rule)])
    if type(rule) is not vp.Clopath:
        return {}
    settings = _renamed(rule, _CLOPATH_ON_NEURON) | {"A_LTD_const": rule.homeostasis is None}
    if rule.homeostasis is None:
        return settings
    if rule.homeostasis.average != "voltage":
        raise ValueError(f"NEST's homeostasis averages the voltage, got average={rule.homeostasis.average!r}")
    if rule.homeostasis.origin != 0:
        raise ValueError(f"NEST's homeostasis has its origin at 0 mV, got origin={rule.homeostasis.origin}")
    return settings | _renamed(rule.homeostasis, {"u_ref_squared": "u_ref_squared", "tau": "tau_u_bar_bar"})


def synapse(rule: vp.Rule | None, inhibitory: bool) -> tuple[str, Settings]:
    if rule is None:
        return "static_synapse", {}
    bounds = bounds_of(rule, inhibitory)
    low, high = np.clip([bounds.low, bounds.high], -_HUGE, -_TINY if inhibitory else _HUGE).tolist()
    if type(rule) is vp.Clopath:
        return "clopath_synapse", {"tau_x": rule.tau_x, "Wmin": low, "Wmax": high}
    if type(rule) is vp.UrbanczikSenn and rule.variant == "spike-rate":
        return "urbanczik_synapse", {"eta": rule.eta, "tau_Delta": rule.tau_delta, "Wmin": low, "Wmax": high}
    if type(rule) is vp.DopamineSTDP and _counts_spikes(rule.modulator):
        sign = -1 if inhibitory else 1  # NEST changes the signed weight
        amplitudes = {"A_plus": sign * rule.a_plus, "A_minus": sign * rule.a_minus, "Wmin": low, "Wmax": high}
        others = _renamed(rule, {"tau_plus": "tau_plus", "tau_c": "tau_c", "baseline": "b"})
        return "stdp_dopamine_synapse", amplitudes | others | {"tau_n": cast(vp.Modulator, rule.modulator).tau}
    if type(rule) is vp.TsodyksMarkram:
        # NEST's first spike uses u as it is, which does not follow U.
        return "tsodyks2_synapse", _renamed(rule, {name: name for name in ("U", "tau_rec", "tau_fac")}) | {"u": rule.U}
    far = {"Wmax": low if inhibitory else high}
    if type(rule) is vp.STDP and 0 in (bounds.low, bounds.high):
        return "stdp_synapse", _renamed(rule, _STDP) | far
    if type(rule) is vp.TripletSTDP and not rule.nearest and 0 in (bounds.low, bounds.high):
        return "stdp_triplet_synapse", _renamed(rule, _TRIPLET) | far
    if type(rule) is vp.InhibitorySTDP and 0 in (bounds.low, bounds.high):
        alpha = 2 * rule.tau * rule.target_rate / 1000
        return "vogels_sprekeler_synapse", {"eta": rule.eta, "tau": rule.tau, "alpha": alpha} | far
    raise ValueError(
        "NEST can run Clopath, UrbanczikSenn's 'spike-rate', TsodyksMarkram, DopamineSTDP with a Modulator, and the "
        f"other spike-timing rules over all pairs, with a bound at 0; got {rule}"
    )


def _counts_spikes(modulator: Any) -> bool:
    return isinstance(modulator, vp.Modulator) and modulator.variable == "spikes" and modulator.weights is None


def in_steps(dopamine: Settings, dt: float) -> Settings:
    """NEST integrates c·(n - b) exactly. With these settings that equals a step of dt at the starting values."""

    def mean_decay(rate: float) -> float:
        return float(-np.expm1(-rate * dt) / (rate * dt))

    of_c, of_both = mean_decay(1 / dopamine["tau_c"]), mean_decay(1 / dopamine["tau_c"] + 1 / dopamine["tau_n"])
    amplitudes = {name: dopamine[name] / of_both for name in ("A_plus", "A_minus")}
    return dopamine | amplitudes | {"b": dopamine["b"] * of_both / of_c}


def port(cell: Any, receptor: str, inhibitory: bool) -> tuple[str | None, float]:
    """The name of NEST's receptor, if the model has several, and the factor on the weight."""
    if not isinstance(cell, vp.TwoCompartment):
        return None, 1.0
    if receptor == "soma":
        return ("soma_inh", -1.0) if inhibitory else ("soma_exc", 1.0)
    if inhibitory and np.any(cell.tau_ex != cell.tau_in):
        raise ValueError("in NEST an inhibitory synapse on the dendrite acts alike only if tau_ex equals tau_in")
    return "dendritic_exc", 1.0
