"""The small benchmark networks: a few neurons, which all hear the same Poisson inputs, for a long time."""

from dataclasses import dataclass

import voltplast as vp


@dataclass(frozen=True)
class SmallWorkload:
    """`n` neurons with `k` inputs at `rate` Hz. It is timed for `duration` ms."""

    neuron: vp.Neuron
    rule: vp.Rule | None
    k: int
    rate: float
    weight: float | vp.Uniform
    drive: vp.Conductance | None = None
    duration: float = 20_000.0
    n: int = 1
    delay: float | vp.Uniform = 0.1
    seed: int = 1
    axonal_delay: float | vp.Uniform = 0.0
    inhibitory_rule: vp.Rule | None = None  # as in `Workload`, though no synapse here is inhibitory

    def network(self) -> vp.Network:
        """The population is "cells", whose spikes are recorded; the projection is "excitatory"."""
        net = vp.Network(dt=0.1, seed=self.seed)
        cells, inputs = (
            net.add("cells", self.neuron, n=self.n),
            net.add("inputs", vp.PoissonSource(self.rate), n=self.k),
        )
        net.connect(
            inputs,
            cells,
            self.rule,
            weight=self.weight,
            delay=self.delay,
            axonal_delay=self.axonal_delay,
            name="excitatory",
        )
        if self.drive is not None:
            net.drive(cells, self.drive)
        net.record(cells, "spikes")
        return net


SMALL = {
    "field": SmallWorkload(vp.AdEx(v_peak=20), vp.Clopath(w_max=1), k=500, rate=10.0, weight=0.6),
    "dendrite": SmallWorkload(
        vp.TwoCompartment(), vp.UrbanczikSenn(eta=0.17, w_max=1350), 200, 10.0, 90.0, vp.Conductance(162, 540)
    ),
    "competition": SmallWorkload(
        vp.ConductanceLIF(c_m=100, e_l=-74, v_th=-54, t_ref=0),
        vp.STDP(mu_plus=0, mu_minus=0, alpha=1.05, w_max=0.1),
        k=1000,
        rate=15.0,
        weight=vp.Uniform(0, 0.1),
    ),
    "squid": SmallWorkload(vp.HodgkinHuxley(), vp.Clopath(w_max=600), k=100, rate=10.0, weight=300.0, duration=2000.0),
}
