"""Random networks, as cases without answers, that keep clear of where NEST is known to differ.

No presynaptic spike comes before 20 ms, by when NEST's delayed filters have left 0 mV. A neuron has one rule. tau_s is
not tau_L, and a dendrite with inhibition has tau_ex = tau_in. Weights are compared at presynaptic spikes, and every
source spikes in the last step.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from voltplast.model.grid import time_of
from voltplast.verification.stored_cases import Case

_QUIET = 20.0
_SOURCES, _NEURONS = 8, 3

# Those of the stored cases. A free AdEx neuron's slow threshold crossing moves by a step or two between integrators.
_FREE_ADEX = {"weight": 2e-2, "spike": 0.31, "v": 0.02}
_HODGKIN_HUXLEY = {"weight": 1e-3, "spike": 1e-6, "v": 0.02}
FORCED = {"weight": 1e-7, "spike": 1e-6, "v": 0.02}


class Builder:
    def __init__(self, seed: int, duration: float) -> None:
        self.rng, self.duration = np.random.default_rng(seed), duration
        self.dt = float(self.rng.choice([0.1, 0.1, 0.05]))
        self.case: Case = {"dt": self.dt, "duration": duration, "seed": seed, "populations": {}, "projections": {}}

    def between(self, low: float, high: float) -> float:
        return round(self.rng.uniform(low, high), 6)

    def sometimes(self, share: float = 0.5) -> bool:
        return bool(self.rng.random() < share)

    def sources(self, name: str, n: int, rate: float) -> None:
        steps = np.arange(round(_QUIET / self.dt), round(self.duration / self.dt))
        drawn = [steps[self.rng.random(len(steps)) < rate * self.dt / 1000] for _ in range(n)]
        times = [[*time_of(train, self.dt).tolist(), self.duration] for train in drawn]
        self.case["populations"][name] = {"model": {"type": "SpikeSource", "times": times}, "n": n}

    def neurons(self, model: dict[str, Any], currents: tuple[float, float]) -> None:
        current = [self.between(*currents) for _ in range(_NEURONS)]
        self.case["populations"]["post"] = {"model": model, "n": _NEURONS, "current": current}

    def connect(self, pre: str, weights: tuple[float, float], **more: Any) -> None:
        synapses = [
            [i, j, self.between(*weights), float(time_of(self.rng.integers(1, round(4 / self.dt) + 1), self.dt))]
            for i in range(self.case["populations"][pre]["n"])
            for j in range(_NEURONS)
            if pre != "post" or i != j
        ]
        self.case["projections"][f"from_{pre}"] = {"pre": pre, "post": "post", "synapses": synapses, **more}

    def plastic(self, rule: dict[str, Any], weights: tuple[float, float], recurrent: bool) -> None:
        self.sources("pre", _SOURCES, self.between(20.0, 60.0))
        self.connect("pre", weights, rule=rule)
        if recurrent:
            self.connect("post", weights, rule=rule)

    def adex(self) -> None:
        model = {"type": "AdEx", "a": self.between(2, 6), "b": self.between(20, 100), "v_reset": self.between(-65, -55)}
        # Too weak for a spike in the quiet start.
        self.neurons(model | {"t_ref": 2.0 * self.sometimes(0.3), "tau_z": self.between(20, 50)}, (500.0, 690.0))

    def clopath(self, **given: Any) -> dict[str, Any]:
        rule = {"type": "Clopath", "tau_x": self.between(8, 20), "tau_minus": self.between(6, 14), **given}
        if self.sometimes(0.3):
            tau = self.between(200, 1500)
            rule["homeostasis"] = {"type": "Homeostasis", "u_ref_squared": 3600.0, "tau": tau, "origin": 0.0}
        return rule | {"delay_u": float(self.rng.integers(2, 7))}


def _clopath_on_adex(seed: int) -> Case:
    net = Builder(seed, 400.0)
    net.adex()
    rule = net.clopath(a_ltp=net.between(5e-5, 4e-4), a_ltd=net.between(1e-4, 1e-3), tau_plus=net.between(5, 10))
    net.plastic(rule | ({"w_min": 0.9, "w_max": 3.1} if net.sometimes() else {}), (1.0, 3.0), net.sometimes(0.3))
    return net.case | {"tolerance": _FREE_ADEX}


def _clopath_on_hodgkin_huxley(seed: int) -> Case:
    net = Builder(seed, 120.0)
    inhibitory = net.sometimes(0.3)
    net.neurons({"type": "HodgkinHuxley", "tau_in": net.between(1, 3)}, (900.0, 1300.0) if inhibitory else (0.0, 150.0))
    rule = net.clopath(a_ltp=1.2e-3, a_ltd=1e-4, theta_plus=-35.0, theta_minus=-64.9, tau_plus=net.between(50, 120))
    if inhibitory:
        net.plastic(rule, (-80.0, -20.0), recurrent=False)
    else:
        net.plastic(rule | {"w_max": 2000.0}, (500.0, 1500.0), net.sometimes())
    return net.case | {"tolerance": _HODGKIN_HUXLEY}


def _stdp(seed: int) -> Case:
    net = Builder(seed, 120.0)
    rule: dict[str, Any] = {"type": "STDP", "learning_rate": net.between(0.005, 0.1), "alpha": net.between(0.5, 1.5)}
    rule |= {name: float(net.rng.choice([0.0, 0.4, 1.0])) for name in ("mu_plus", "mu_minus")}
    rule |= {name: net.between(10, 40) for name in ("tau_plus", "tau_minus")}
    inhibitory = net.sometimes(0.3)
    net.neurons({"type": "HodgkinHuxley"}, (900.0, 1300.0) if inhibitory else (0.0, 150.0))
    if inhibitory:
        net.plastic(rule, (-80.0, -20.0), net.sometimes())
    else:
        net.plastic(rule | {"w_max": 2000.0}, (500.0, 1500.0), net.sometimes())
    return net.case | {"tolerance": _HODGKIN_HUXLEY}


def _urbanczik_senn(seed: int) -> Case:
    net = Builder(seed, 300.0)
    inhibitory, tau_ex = net.sometimes(0.3), net.between(1.5, 6.0)
    model = {"type": "TwoCompartment", "tau_ex": tau_ex, "tau_in": tau_ex if inhibitory else net.between(1.5, 6.0)}
    net.neurons(model | {"g_sp": net.between(400, 800), "beta": net.between(0.2, 0.4)}, (0.0, 0.0))
    rule = {
        "type": "UrbanczikSenn",
        "eta": net.between(0.02, 0.3) / (10 if inhibitory else 1),
        "tau_delta": net.between(10, 150),
    }
    if inhibitory:
        net.plastic(rule, (-150.0, -20.0), net.sometimes(0.3))
    else:
        net.plastic(
            rule | ({"w_min": 80.0, "w_max": 320.0} if net.sometimes() else {}), (100.0, 300.0), net.sometimes(0.3)
        )
    for name, weights in [("excitation", (150.0, 250.0)), ("inhibition", (-100.0, -50.0))]:
        net.sources(name, 1, 200.0)
        net.connect(name, weights, receptor="soma")
    return net.case | {"tolerance": FORCED}


def _stdp_on_synaptic(kind: str, seed: int) -> Case:
    """With excitation and inhibition. Every other time each parameter differs from neuron to neuron."""
    net = Builder(seed, 200.0)
    size = _NEURONS if net.sometimes() else None
    ranges = {
        "c_m": (150, 300),
        "g_l": (10, 20),
        "e_l": (-70, -60),
        "v_reset": (-65, -57),
        "tau_ex": (2, 6),
        "tau_in": (2, 10),
    }
    ranges |= {} if kind == "LIF" else {"e_ex": (-5, 5), "e_in": (-85, -75)}
    ranges |= (
        {"v_th_rest": (-52, -48), "a": (2, 6), "b": (20, 100)} if kind == "ConductanceAdEx" else {"v_th": (-52, -48)}
    )
    shape = net.rng.choice(["exp", "alpha", *(["beta"] if kind == "ConductanceLIF" else [])])
    ranges |= {"tau_rise_ex": (1, 2), "tau_rise_in": (1, 2)} if shape == "beta" else {}
    model: dict[str, Any] = {name: np.round(net.rng.uniform(*ends, size), 6).tolist() for name, ends in ranges.items()}
    model["t_ref"] = np.round(net.rng.uniform(1, 5, size)).tolist()
    if shape == "alpha":
        model |= {"tau_rise_ex": model["tau_ex"], "tau_rise_in": model["tau_in"]}
    if kind == "ConductanceAdEx":
        model |= {"t_clamp": 0.0, "i_sp": 0.0, "v_th_max": model["v_th_rest"], "v_peak": 0.0}
    # AdEx's current is too weak for a spike in the quiet start.
    net.neurons(model | {"type": kind}, (0.0, 70.0) if kind == "ConductanceAdEx" else (300.0, 600.0))
    unit = {"LIF": 50.0, "ConductanceLIF": 1.0, "ConductanceAdEx": 2.0}[kind]
    net.plastic({"type": "STDP", "learning_rate": 0.02, "w_max": 10 * unit}, (2 * unit, 6 * unit), net.sometimes(0.3))
    net.sources("inhibition", 2, 60.0)
    net.connect("inhibition", (-8 * unit, -2 * unit))
    return net.case | {"tolerance": _FREE_ADEX if kind == "ConductanceAdEx" else _HODGKIN_HUXLEY}


_KINDS: dict[str, Callable[[int], Case]] = {
    "Clopath on AdEx": _clopath_on_adex,
    "Clopath on Hodgkin-Huxley": _clopath_on_hodgkin_huxley,
    "Urbanczik-Senn": _urbanczik_senn,
    "STDP on Hodgkin-Huxley": _stdp,
    **{f"STDP on {kind}": partial(_stdp_on_synaptic, kind) for kind in ("LIF", "ConductanceLIF", "ConductanceAdEx")},
}
# The kinds in turn. AdEx is where integrators differ most, so it comes twice.
TURNS = [*_KINDS, "Clopath on AdEx", "Urbanczik-Senn"]


def generated_case(seed: int) -> tuple[str, Case]:
    kind = TURNS[(seed - 1) % len(TURNS)]
    return kind, _KINDS[kind](seed)
