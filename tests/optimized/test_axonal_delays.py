"""A spike reaches the synapse after the axonal delay, and the soma one dendritic delay after that."""

import copy

import numpy as np
import pandas as pd
import pytest
from networks import FAST_SCHEMES, assert_same
from patchwork import patchwork, patchwork_results

import voltplast as vp

SCHEMES = ["time-driven", "auto", *FAST_SCHEMES]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_synapse_times_a_spike_by_its_arrival(scheme):
    net = vp.Network()
    pre, post = net.add("pre", vp.SpikeSource([[5.0]])), net.add("post", vp.TwoCompartment(), n=3)
    net.drive(post, vp.ForcedSpikes([[10.0]] * 3))
    rule = vp.STDP(mu_plus=0.0, mu_minus=0.0)
    net.connect(pre, post, rule, weight=50.0, delay=2.0, axonal_delay=[9.0, 0.0, 3.0], name="p")
    net.record(post, "i_ex")
    sim = vp.Simulation(net, scheme)
    sim.run(20.0)

    # The synapses hear of the soma's spike at 12 ms, and of their source's at 14, 5 and 8 ms.
    weights = 50 + np.array([-np.exp(-2 / 20), np.exp(-7 / 20), np.exp(-4 / 20)])
    expected = {"pre": 0, "post": [0, 1, 2], "delay": 2.0, "axonal_delay": [9.0, 0.0, 3.0], "weight": weights}
    pd.testing.assert_frame_equal(sim.weights("p"), pd.DataFrame(expected), rtol=1e-12)
    current = sim.trace(post, "i_ex")
    assert current.idxmax().tolist() == [16.0, 7.0, 10.0]
    assert current.max().tolist() == pytest.approx([weights[0], 50.0, 50.0], rel=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_it_is_a_source_of_its_own_that_fires_so_much_later(scheme):
    rng = np.random.default_rng(2)
    trains = [rng.integers(1, 150, 25) / 10 for _ in range(3)]  # some twice in a step, many twice in a batch
    pre, post, lags = rng.integers(3, size=14), rng.integers(2, size=14), rng.choice([0.0, 0.1, 1.3, 6.0], 14)
    weights, rule = rng.uniform(-1, 1, 14), vp.Clopath(a_ltp=1e-3, a_ltd=1e-3, delay_u=1.0)

    def run(times, sources, **axonal):
        net = vp.Network()
        inputs, cells = net.add("inputs", vp.SpikeSource(times)), net.add("cells", vp.AdEx(), n=2)
        net.drive(cells, vp.Current(2500.0))
        net.connect(inputs, cells, rule, weight=weights, delay=0.8, pattern=vp.Pairs(sources, post), **axonal, name="p")
        net.record(cells, "v")
        sim = vp.Simulation(net, scheme)
        sim.run(18.0)
        return {"w": sim.weights("p")[["weight"]], "v": sim.trace(cells, "v")}

    shifted = run([trains[source] + lag for source, lag in zip(pre, lags, strict=True)], np.arange(14))
    assert np.abs(shifted["w"]["weight"] - weights).min() > 1e-3
    assert_same(run(trains, pre, axonal_delay=lags), shifted)


@pytest.mark.parametrize(("first", "second"), [("auto", "time-driven"), ("time-driven", "event-driven")])
def test_spikes_along_axons_come_through_a_checkpoint(first, second, tmp_path):
    sim = vp.Simulation(patchwork(group=False), first)
    sim.run(1.4)  # the spikes of "few", one of them double, are on their way
    sim.save(tmp_path / "run.vp")
    same, other = (vp.Simulation.load(tmp_path / "run.vp", scheme=scheme) for scheme in (first, second))
    for each in (sim, same, other):
        each.run(6.0)
    assert_same(patchwork_results(same), patchwork_results(sim), tolerance=0)
    assert_same(patchwork_results(other), patchwork_results(sim))


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_spikes_along_axons_outlast_a_copy_and_a_new_rule_but_not_a_reset(scheme):
    net = vp.Network()
    pre, post = net.add("pre", vp.SpikeSource([[1.0]])), net.add("post", vp.TwoCompartment())
    net.connect(pre, post, vp.STDP(), weight=50.0, delay=1.0, axonal_delay=3.0, name="p")
    net.record(post, "i_ex")
    sim = vp.Simulation(net, scheme)
    sim.run(2.0)
    twin = copy.deepcopy(sim)
    twin.set_rule("p", vp.STDP(alpha=2.0))
    sim.reset()
    for each in (sim, twin):
        each.run(4.0)
    assert twin.trace("post", "i_ex")[0][[4.9, 5.0]].tolist() == [0.0, 50.0]
    assert not sim.trace("post", "i_ex")[0].any()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_three_spikes_of_one_step_all_come_down_a_long_axon(scheme):
    net = vp.Network()
    pre, post = net.add("pre", vp.SpikeSource([[1.0] * 3])), net.add("post", vp.TwoCompartment())
    # A rule that takes its steps one at a time, so that a spike that is miscounted gives a wrong number and no hang.
    net.connect(pre, post, vp.InhibitorySTDP(eta=1.0, target_rate=25.0), weight=50.0, delay=1.0, axonal_delay=9.0)
    net.record(post, "i_ex")
    sim = vp.Simulation(net, scheme)
    sim.run(12.0)
    assert sim.trace(post, "i_ex")[0][[10.9, 11.0]].tolist() == pytest.approx([0.0, 3 * (50.0 - 3)], rel=1e-12)


def table(**options):
    net = vp.Network()
    cells = net.add("cells", vp.AdEx(), n=30)
    net.connect(cells, cells, weight=vp.Uniform(-1, 1), delay=vp.Uniform(1, 2), name="p", **options)
    return vp.Simulation(net).weights("p")


def test_the_column_is_there_only_if_it_is_set_and_no_other_changes():
    plain, drawn = table(), table(axonal_delay=vp.Uniform(0, 0.3))
    assert list(plain) == list(table(axonal_delay=0)) == ["pre", "post", "delay", "weight"]
    assert set(drawn.pop("axonal_delay")) == {0.0, 0.1, 0.2, 0.3}
    pd.testing.assert_frame_equal(drawn, plain, check_exact=True)
    assert table(axonal_delay=vp.Normal(0.2, 1.0))["axonal_delay"].min() == 0
    assert table(axonal_delay=1.0, pattern=vp.Bernoulli(0.0))["axonal_delay"].empty


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (-0.1, "axonal_delay must be"),
        (0.04, "must be 0 or at least dt = 0.1 ms, got 0.04"),
        (vp.Uniform(-1, 1), "axonal_delay must be"),
        (np.nan, "axonal_delay must be"),
        (1e9, "axonal_delay must be"),
        ([1.0, 2.0], "axonal_delay must .*870"),
    ],
)
def test_a_bad_axonal_delay_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        table(axonal_delay=given)
