"""The benchmark networks: the Brunel networks of the paper's Tables S5 and S6, at sizes for one core.

80% of the neurons are excitatory. Each has K inputs drawn with replacement, 80% of weight 0.1 and 20% of weight -0.7,
and a Poisson input of its own at 27 kHz. The learning rates are tiny so that every scheme sees the same activity, and
not zero so that no work can be skipped. The two Clopath networks also carry a rule of each other kind.
"""

from dataclasses import dataclass, replace
from typing import Any

import voltplast as vp
from voltplast.experiments import assemblies
from voltplast.experiments._workload_rules import Eligibility, SlidingThreshold

DURATION = 500.0

_CLOPATH = vp.Clopath(a_ltp=8e-11, a_ltd=14e-11, delay_u=4)
_URBANCZIK_SENN = vp.UrbanczikSenn(eta=1e-7)
_OTHER_RULES = {
    "stdp": vp.STDP(learning_rate=1e-8),
    "eligibility": Eligibility(vp.Schedule([1e-9, -1e-9], 50.0, repeat=True), bounds_apply="at-spikes"),
    "soft-bound": vp.SoftBoundClopath(a_ltp=8e-11, a_ltd=14e-11, delay_u=4),
    # Near bounds make each step a share of the gap that takes four terms of the series, while the weights hardly move.
    "soft-bound-4": vp.SoftBoundClopath(a_ltp=4e-7, a_ltd=7e-7, delay_u=4, w_min=-0.8, w_max=0.2),
    "veto": SlidingThreshold(),
}


@dataclass(frozen=True)
class Workload:
    """A network of `n` neurons with in-degree `k`. Vary it with `dataclasses.replace`; `rule=None` makes it static."""

    neuron: vp.Neuron
    rule: vp.Rule | None
    n: int
    k: int
    input_weight: float
    v0: vp.Uniform | None = None
    delay: float | vp.Uniform = 0.1
    seed: int = 1
    axonal_delay: float | vp.Uniform = 0.0
    inhibitory_rule: vp.Rule | None = None  # by default `rule`

    def network(self) -> vp.Network:
        """The population is "cells", whose spikes are recorded; the projections are "excitatory" and "inhibitory"."""
        net = vp.Network(dt=0.1, seed=self.seed)
        cells = net.add("cells", self.neuron, n=self.n, v0=self.v0)
        n_excitatory, k_excitatory = self.n * 4 // 5, self.k * 4 // 5
        for name, sources, k, weight, rule in [
            ("excitatory", cells[:n_excitatory], k_excitatory, 0.1, self.rule),
            ("inhibitory", cells[n_excitatory:], self.k - k_excitatory, -0.7, self.inhibitory_rule or self.rule),
        ]:
            delays: dict[str, Any] = {"delay": self.delay, "axonal_delay": self.axonal_delay}
            net.connect(sources, cells, rule, weight=weight, **delays, pattern=vp.FixedIndegree(k), name=name)
        net.drive(cells, vp.PoissonInput(rate=27_000.0, weight=self.input_weight))
        net.record(cells, "spikes")
        return net


@dataclass(frozen=True)
class _Assemblies(Workload):
    """The network of `assemblies.py` without stimuli. `neuron` and `rule` are those of its excitatory neurons."""

    def network(self) -> vp.Network:
        if self.input_weight or self.v0 or self.axonal_delay or self.inhibitory_rule:
            raise ValueError("assemblies: only the neuron, the rule, n, k, the delay and the seed can be changed")
        sizes: dict[str, Any] = {"neurons": self.n, "probability": min(self.k / self.n, 1), "seed": self.seed}
        given = assemblies.Parameters(excitatory=self.neuron, rule=self.rule or _PUBLISHED.rule, **sizes)
        return assemblies.network(given, static=self.rule is None, delay=self.delay)


_PUBLISHED = assemblies.Parameters()
_ADEX, _V0 = vp.AdEx(v_peak=20, b=0.0805), vp.Uniform(-70.6, -50.4)

OF_THE_PAPER = {
    "clopath-k100": Workload(_ADEX, _CLOPATH, n=5000, k=100, input_weight=0.1, v0=_V0),
    "clopath-k5000": Workload(_ADEX, _CLOPATH, n=1000, k=5000, input_weight=0.1, v0=_V0),
    "urbanczik-k100": Workload(vp.TwoCompartment(), _URBANCZIK_SENN, n=2000, k=100, input_weight=2.3),
    "urbanczik-k5000": Workload(vp.TwoCompartment(), _URBANCZIK_SENN, n=250, k=5000, input_weight=2.3),
}
WORKLOADS = OF_THE_PAPER | {
    f"{name}-k{k}": replace(OF_THE_PAPER[f"clopath-k{k}"], rule=rule)
    for name, rule in _OTHER_RULES.items()
    for k in (100, 5000)
}
WORKLOADS["assemblies"] = _Assemblies(_PUBLISHED.excitatory, _PUBLISHED.rule, n=5000, k=1000, input_weight=0.0)
