"""Bounds that wait for a presynaptic spike."""

import pytest

import voltplast as vp


class UpAndDown(vp.Rule):
    """The level rises by 2 in the first 2 ms that the synapse sees, and falls by 1 in the next 2."""

    def declare(self, site):
        slope = vp.Schedule([1.0, -0.5, 0.0, 0.0], 2.0)
        return vp.Declaration(signals={"push": slope, "s": vp.Signal(lambda push: push)}, on_step=lambda s: s * site.dt)


@pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])
@pytest.mark.parametrize(
    ("bounds_apply", "spikes", "end"), [("every-step", [], 1.0), ("at-spikes", [], 1.5), ("at-spikes", [2.5], 1.0)]
)
def test_the_level_runs_freely_until_a_spike(scheme, bounds_apply, spikes, end):
    net = vp.Network(dt=0.5)
    pre, post = net.add("pre", vp.SpikeSource([spikes])), net.add("post", vp.AdEx())
    synapse = net.connect(pre, post, UpAndDown(w_max=2.0, bounds_apply=bounds_apply), weight=0.5, delay=0.5)
    sim = vp.Simulation(net, scheme)
    sim.run(2.5)
    assert sim.weights(synapse)["weight"][0] == 2.0
    sim.run(4.0)
    assert sim.weights(synapse)["weight"][0] == pytest.approx(end, abs=1e-12)


@pytest.mark.parametrize("rule", [vp.STDP, vp.UrbanczikSenn, vp.TraceClopath])
def test_a_rule_whose_bounds_cannot_wait_says_so(rule):
    net = vp.Network()
    cells = net.add("cells", vp.TwoCompartment(), n=2)
    with pytest.raises(ValueError, match="bounds_apply must be 'every-step'"):
        net.connect(cells, cells, rule(bounds_apply="at-spikes"), weight=1.0, delay=1.0)
