"""Runs that come up against the limits within which a path is exact. The expected weights are worked out by hand."""

import numpy as np
import pytest

import voltplast as vp


class Soft(vp.Rule):
    rate: float

    def declare(self, site):
        return vp.Declaration(traces={"x": vp.Trace(10.0)}, on_step=lambda x, w, w_max: self.rate * x * (w_max - w))


class Growing(vp.Rule):
    def declare(self, site):
        return vp.Declaration(
            state={"e": 0.0}, on_step=lambda e: {"e": 0.05 * e + 1.0, "w": 1e-5 * e}, on_spike=lambda e: {"e": -e}
        )


def one_synapse(rule, spikes, steps):
    net = vp.Network(dt=1.0)
    pre, post = net.add("pre", vp.SpikeSource([spikes])), net.add("post", vp.Recorded(np.full(steps + 1, -70.0)))
    net.connect(pre, post, rule, weight=1.0, delay=1.0, name="p")
    return vp.Simulation(net)


def test_a_new_rule_in_the_middle_of_a_burst_costs_the_series_no_digits():
    rule = Soft(1e-3, w_max=2.0)
    assert "sums of powers" in vp.explain(rule, vp.AdEx())
    sim = one_synapse(Soft(0.0, w_max=2.0), [1.0] * 300, 10)
    sim.run(2.0)
    sim.set_rule("p", rule)
    sim.run(3.0)
    gap = np.prod(1 - 1e-3 * 300 * np.exp(-np.arange(2, 5) / 10))
    assert sim.weights("p")["weight"].item() == pytest.approx(2.0 - gap, rel=1e-12)


def test_a_state_that_grows_and_is_cleared_costs_the_propagators_no_digits():
    rule = Growing(bounds_apply="at-spikes")
    assert "runs on propagators" in vp.explain(rule, vp.AdEx())
    sim = one_synapse(rule, np.arange(20.0, 601.0, 20.0), 600)
    sim.run(600.0)
    between_spikes = ((1.05 ** np.arange(20) - 1) / 0.05).sum()
    assert sim.weights("p")["weight"].item() == pytest.approx(1 + 30 * 1e-5 * between_spikes, rel=1e-11)


class Fading(vp.Rule):
    def declare(self, site):
        return vp.Declaration(
            state={"e": 0.0}, on_step=lambda e: {"e": -0.3 * e, "w": 1e-3 * e}, on_spike=lambda: {"e": 1.0}
        )


def test_a_state_that_fades_fast_costs_the_propagators_no_digits():
    spikes = np.arange(7, 200, 7)
    sim = one_synapse(Fading(bounds_apply="at-spikes"), spikes, 200)
    sim.run(200.0)
    assert sim.paths["p"] == "propagators"
    assert sim.weights("p")["weight"].item() == pytest.approx(
        1 + 1e-3 * sum(1 - 0.7 ** (200 - spikes)) / 0.3, rel=1e-12
    )


class Doubling(vp.Rule):
    """The product of its steps has no entry but the diagonal."""

    def declare(self, site):
        return vp.Declaration(
            state={"e": 1.0}, on_step=lambda e: {"e": e}, on_spike=lambda e: {"e": 1 - e, "w": e / 1e6}
        )


def test_a_diagonal_that_only_grows_does_not_overflow():
    sim = one_synapse(Doubling(), np.arange(10.0, 1201.0, 10.0), 1200)
    sim.run(1200.0)
    assert sim.paths["p"] == "propagators"
    assert sim.weights("p")["weight"].item() == pytest.approx(1 + 120 * 2**10 / 1e6, rel=1e-12)


class Flashed(vp.Rule):
    """One step gives the tag 30,000 times what a weight is, and the first spike after it clears that."""

    tau: float

    def declare(self, site):
        return vp.Declaration(
            traces={"x": vp.Trace(self.tau)},
            signals={"g": vp.Schedule([0.0, 3e4, 0.0], [2.0, 1.0, 4000.0])},
            state={"e": 0.0},
            on_step=lambda x, g: {"e": x * g},
            on_spike=lambda e: {"e": -e, "w": np.tanh(e)},
        )


@pytest.mark.parametrize("tau", [700.0, 900.0, 2000.0])
def test_a_large_entry_does_not_drift_through_a_long_epoch_of_the_propagators(tau):
    sim = one_synapse(Flashed(tau), [1.0, 6.0, 4000.0], 4000)
    sim.run(4000.0)
    assert sim.paths["p"] == "propagators"
    assert sim.weights("p")["weight"].item() == pytest.approx(2.0, abs=1e-10)
