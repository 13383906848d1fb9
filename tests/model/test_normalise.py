"""`connect(normalise=)` and `connect(gain=)`, against the same done by hand."""

import numpy as np
import pandas as pd
import pytest
from networks import Eligibility

import voltplast as vp

CLOPATH = vp.Clopath(a_ltp=2e-3, a_ltd=4e-3, delay_u=0.0, w_min=-1.2, w_max=1.2)
CASES = [
    *((scheme, CLOPATH) for scheme in vp.SCHEMES),
    *((scheme, vp.UrbanczikSenn(eta=5.0, tau_delta=5.0, w_min=-1.2, w_max=1.2)) for scheme in vp.SCHEMES),
    ("auto", vp.STDP(learning_rate=0.1, w_min=-1.2, w_max=1.2)),
    ("auto", Eligibility(rate=1e-3, w_min=-1.2, w_max=1.2)),
]


def network(rule, **options):
    net = vp.Network(dt=0.5)
    inputs = net.add("inputs", vp.PoissonSource(200.0), n=9)
    cells = net.add("cells", vp.TwoCompartment(phi_max=500.0), n=4)
    net.drive(cells, vp.Conductance(g_ex=500.0))
    options = {"weight": vp.Uniform(-1.2, 1.2), "delay": vp.Uniform(0.5, 2.0), "pattern": vp.Bernoulli(0.8)} | options
    net.record(net.connect(inputs, cells[[3, 0, 2]], rule, name="link", **options), "weight", interval=5.0)
    net.record(cells, "v")
    return net


def weights(sim):
    return sim.weights("link")["weight"]


@pytest.mark.parametrize("how", ["subtract", "scale"])
@pytest.mark.parametrize(
    ("scheme", "rule"), CASES, ids=lambda each: each if isinstance(each, str) else type(each).__name__
)
def test_it_equals_reading_and_setting_the_weights(scheme, rule, how):
    by_hand, sim = (
        vp.Simulation(network(rule), scheme),
        vp.Simulation(network(rule, normalise=vp.Normalise(5.0, how)), scheme),
    )
    start, negative = weights(by_hand), weights(by_hand) < 0
    groups = [by_hand.weights("link")["post"], negative]
    total, moved = start.groupby(groups).transform("sum"), 0.0
    for _ in range(5):
        by_hand.run(5.0)
        w = weights(by_hand)
        sums, counts = (w.groupby(groups).transform(what) for what in ("sum", "size"))
        new = w + (total - sums) / counts if how == "subtract" else w * (total / sums).where(sums != 0, 1.0)
        by_hand.set_weights("link", new.clip(np.where(negative, -1.2, 0), np.where(negative, 0, 1.2)))
        moved = max(moved, (new - w).abs().max())
    for each in (by_hand, sim):
        each.run(27.0 - each.time)
    assert moved > 1e-3
    np.testing.assert_allclose(weights(sim), weights(by_hand), rtol=0, atol=1e-11)
    pd.testing.assert_frame_equal(sim.trace("cells", "v"), by_hand.trace("cells", "v"), rtol=1e-11)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
@pytest.mark.parametrize(
    ("normalise", "expected"),
    [
        (vp.Normalise(5.0, total=[6.0, 1.0, 2.0]), [2.0, 4.0, -6.0, 0.0, 2.0, 2.0]),
        (vp.Normalise(5.0, "scale", total=2.0), [0.5, 1.5, -2.0, 0.4, 1.6, 0.0]),
    ],
)
def test_given_totals_hold_for_each_sign_and_are_recorded(scheme, normalise, expected):
    given = [1.0, 3.0, -1.0, 1.0, 4.0, 0.0]
    net = network(None, weight=given, pattern=vp.Pairs(range(6), [0, 0, 0, 1, 1, 2]), normalise=normalise)
    sim = vp.Simulation(net, scheme)
    sim.run(4.5)
    assert weights(sim).tolist() == given
    sim.run(0.5)
    assert weights(sim).tolist() == sim.trace("link", "weight").iloc[0].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_what_may_be_the_rounding_of_zero_is_not_scaled_up(scheme):
    sim = vp.Simulation(network(None, weight=1.0, normalise=vp.Normalise(1.0, "scale")), scheme)
    sim.set_weights("link", 1e-15)
    sim.run(1.0)
    assert (weights(sim) == 1e-15).all()


def test_a_bundle_with_sums_of_its_own_agrees_with_the_reference_across_folds(monkeypatch):
    monkeypatch.setattr("voltplast.optimized.paths.running_sums.sums._FOLD_AT_ONCE", 0)
    rule = vp.Clopath(a_ltp=1e-4, a_ltd=4e-3, tau_x=1.0, w_max=1.2)
    net = network(rule, weight=vp.Uniform(0.5, 1.0), delay=1.5, normalise=vp.Normalise(16.5))
    ours, reference = vp.Simulation(net, "cumulative"), vp.Simulation(net, "time-driven")
    for sim in (ours, reference):
        sim.run(40.0)
    pd.testing.assert_frame_equal(ours.trace("link", "weight"), reference.trace("link", "weight"), rtol=0, atol=1e-11)


@pytest.mark.parametrize("total", [3.0, -3.0])
def test_an_inhibitory_total_may_carry_its_sign(total):
    sim = vp.Simulation(network(None, weight=vp.Uniform(-1, 0), normalise=vp.Normalise(1.0, "scale", total)))
    sim.run(1.0)
    np.testing.assert_allclose(sim.weights("link").groupby("post")["weight"].sum(), -3.0)


@pytest.mark.parametrize("scheme", vp.SCHEMES)
def test_it_rests_while_learning_is_off_and_keeps_the_initial_sums(scheme):
    sim = vp.Simulation(network(CLOPATH, weight=0.5, normalise=vp.Normalise(5.0, "scale")), scheme)
    sim.set_weights("link", 0.25)
    sim.set_learning("link", False)
    sim.run(9.0)
    assert (weights(sim) == 0.25).all()
    sim.set_learning("link", True)
    sim.run(1.0)
    np.testing.assert_allclose(sim.weights("link").groupby("post")["weight"].mean(), 0.5)


@pytest.mark.parametrize("scheme", vp.SCHEMES)
@pytest.mark.parametrize("learning", [True, False])
def test_gain_multiplies_what_is_sent_and_not_the_weight(scheme, learning):
    still = vp.Clopath(a_ltp=0.0, a_ltd=0.0)
    gained = vp.Simulation(network(still, weight=vp.Uniform(-2, 2), gain=4.0), scheme)
    plain = vp.Simulation(network(None, weight=4 * weights(gained), delay=gained.weights("link")["delay"]), scheme)
    gained.set_learning("link", learning)
    for sim in (gained, plain):
        sim.run(15.0)
    pd.testing.assert_frame_equal(gained.trace("cells", "v"), plain.trace("cells", "v"), rtol=1e-13)
    np.testing.assert_allclose(4 * weights(gained), weights(plain), rtol=1e-13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"gain": -1.0}, "gain must be at least 0"),
        (lambda: {"gain": np.nan}, "gain must be finite"),
        (lambda: {"gain": [1.0, 2.0]}, "gain must be a number"),
        (lambda: {"normalise": True}, "must be a Normalise"),
        (lambda: {"normalise": vp.Normalise}, "the class itself"),
        (lambda: {"normalise": vp.Normalise(0.0)}, "every must be greater than 0"),
        (lambda: {"normalise": vp.Normalise(0.7)}, "every must be"),
        (lambda: {"normalise": vp.Normalise(1e-12)}, "every must be"),
        (lambda: {"normalise": vp.Normalise(1.0, "substract")}, "'subtract'"),
        (lambda: {"normalise": vp.Normalise(1.0, total=np.inf)}, "total must be finite"),
        (lambda: {"normalise": vp.Normalise(1.0, total=[1.0, 2.0])}, r"one value for each target \(3\)"),
        (lambda: {"normalise": vp.Normalise(1.0, total=-1.0)}, "at least 0 where a synapse is excitatory"),
    ],
)
def test_a_mistake_is_refused_by_connect(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        network(CLOPATH, **options())
