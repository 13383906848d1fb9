"""Random networks for the triplet, inhibitory, dopamine and short-term rules.

The first three sit on neurons that are given NEST's spikes. The last drives free neurons, which show what it sends.

They keep clear of where NEST is known to differ. The inhibitory rule stays away from its far bound. The dopamine rule
has one delay for all synapses, and meets its bounds only if they apply in every step.
"""

from typing import Any

from voltplast.verification._nest.generated import FORCED, Builder
from voltplast.verification.stored_cases import Case


def _connected(net: Builder, rule: dict[str, Any], weights: tuple[float, float]) -> Case:
    net.neurons({"type": "TwoCompartment"}, (0.0, 0.0))
    net.plastic(rule, weights, net.sometimes(0.3))
    net.sources("excitation", 1, 200.0)
    net.connect("excitation", (150.0, 250.0), receptor="soma")
    return net.case | {"tolerance": FORCED, "schemes": ["time-driven", "auto"]}


def _signed(net: Builder, share_inhibitory: float) -> tuple[float, float]:
    return (-60.0, -20.0) if net.sometimes(share_inhibitory) else (20.0, 60.0)


def _triplet(seed: int) -> Case:
    net = Builder(seed, 300.0)
    rule: dict[str, Any] = {name: net.between(0.05, 1.0) for name in ("a2_plus", "a3_plus", "a2_minus", "a3_minus")}
    rule |= {name: net.between(10, 40) for name in ("tau_plus", "tau_minus")}
    rule |= {name: net.between(50, 150) for name in ("tau_x", "tau_y")}
    return _connected(net, rule | {"type": "TripletSTDP", "w_min": -61.0, "w_max": 61.0}, _signed(net, 0.3))


def _inhibitory(seed: int) -> Case:
    net = Builder(seed, 300.0)
    rule = {"eta": net.between(0.1, 2.0), "tau": net.between(10, 40), "target_rate": net.between(1, 100)}
    return _connected(net, rule | {"type": "InhibitorySTDP", "w_min": -1e3, "w_max": 1e3}, _signed(net, 0.7))


def _dopamine(seed: int) -> Case:
    net = Builder(seed, 300.0)
    net.sources("reward", 2, 20.0)
    modulator = {"type": "Modulator", "population": "reward", "tau": net.between(50, 200), "delay": 1.5}
    rule: dict[str, Any] = {name: net.between(10, 40) for name in ("tau_plus", "tau_minus")}
    rule |= {"a_plus": net.between(0.5, 1.5), "a_minus": net.between(0.5, 1.5), "tau_c": net.between(200, 1000)}
    rule |= {"modulator": modulator, "baseline": 0.005 * net.sometimes(), "type": "DopamineSTDP"}
    if net.sometimes():
        case = _connected(net, rule | {"w_min": -61.0, "w_max": 61.0, "bounds_apply": "every-step"}, _signed(net, 0.3))
    else:
        case = _connected(net, rule | {"w_max": 1e3}, (200.0, 260.0))
    for projection in (each for each in case["projections"].values() if "rule" in each):
        projection["synapses"] = [[*synapse[:3], 2.0] for synapse in projection["synapses"]]
    return case


def _short_term(seed: int) -> Case:
    net = Builder(seed, 300.0)
    net.neurons({"type": "LIF"}, (110.0, 150.0))
    rule = {"U": net.between(0.05, 0.9), "tau_rec": net.between(20, 800), "tau_fac": net.between(5, 500)}
    rule["tau_fac"] *= net.sometimes(0.7)
    net.plastic(rule | {"type": "TsodyksMarkram"}, _signed(net, 0.3), net.sometimes())
    return net.case | {"tolerance": {"weight": 1e-12, "spike": 1e-6, "v": 1e-5}}


_KINDS = {
    "TripletSTDP": _triplet,
    "InhibitorySTDP": _inhibitory,
    "DopamineSTDP": _dopamine,
    "TsodyksMarkram": _short_term,
}


def spike_rule_case(seed: int) -> tuple[str, Case]:
    kind = list(_KINDS)[(seed - 1) % len(_KINDS)]
    return kind, _KINDS[kind](seed)
