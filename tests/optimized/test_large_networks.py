"""Paths that only a large fan-out, many spikes in a step or many synapses take."""

import numpy as np
import pandas as pd
import pytest
from networks import assert_same

import voltplast as vp
from voltplast.optimized.paths.running_sums import sums
from voltplast.verification._proofs.probe import Integrator

# The time constants are short, so that 80 ms are more epochs than a source may lag behind.
RULES = {
    "clopath": (vp.AdEx(t_clamp=0.5), vp.Clopath(tau_x=0.5, delay_u=0.5, a_ltp=1e-3, a_ltd=1e-3, w_max=0.03), 0.02),
    "urbanczik": (vp.TwoCompartment(c_m=30.0, tau_ex=0.5), vp.UrbanczikSenn(tau_delta=8.0), 2.0),
    "equal time constants": (vp.TwoCompartment(c_m=15.0, tau_ex=0.5), vp.UrbanczikSenn(tau_delta=0.4), 2.0),
}
SHAPES = {"few sources": (30, 40, 600), "wide and sparse": (32, 1500, 15), "many sources": (1500, 40, 600)}


def tables(rule, shape, delay, scheme, pieces=(50.0,)):
    (neuron, plasticity, weight), (sources, targets, indegree) = RULES[rule], SHAPES[shape]
    net = vp.Network(seed=2)
    inputs = net.add("inputs", vp.PoissonSource(np.geomspace(2, 600, sources)))
    cells = net.add("cells", neuron, n=targets, v0=vp.Uniform(-70, -45))
    net.drive(cells, vp.Current(1800.0))
    synapses = net.connect(inputs, cells, plasticity, weight=weight, delay=delay, pattern=vp.FixedIndegree(indegree))
    net.record(cells, "spikes")
    sim = vp.Simulation(net, scheme, flush=20.0)
    for piece in pieces:
        sim.run(piece)
        weights = sim.weights(synapses)
    assert weights["weight"].std() > 1e-4 * weight
    return {"weights": weights, "spikes": sim.spikes(cells)}


@pytest.mark.parametrize("delay", [0.1, vp.Uniform(0.7, 6.0)], ids=["one step", "mixed"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rule", RULES)
def test_large_projections_agree_with_the_reference(rule, shape, delay):
    expected = tables(rule, shape, delay, "time-driven")
    paper_schemes = ["event-driven", "compressed"] if (shape, rule) != ("many sources", "urbanczik") else []
    for scheme in ["cumulative", *(paper_schemes if rule != "equal time constants" else [])]:
        assert_same(tables(rule, shape, delay, scheme), expected)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rule", ["clopath", "urbanczik"])
def test_where_a_batch_is_cut_changes_no_bit(rule, shape):
    whole, split = (tables(rule, shape, 1.2, "cumulative", pieces) for pieces in [(50.0,), (0.7,) * 20 + (36.0,)])
    pd.testing.assert_frame_equal(split["weights"], whole["weights"], check_exact=True)


@pytest.mark.parametrize(
    ("trace", "smoothing"),
    [
        pytest.param(vp.PSP(2.0, 2.0, 2.0), 15.0, id="a ramp, which cancels against its mark"),
        pytest.param(vp.PSP(10.0, 3.0, 3.0), 0.3, id="many eras"),
        pytest.param(vp.PSP(10.0, 3.0, 3.0), 0.002, id="an era in each step"),
        pytest.param(vp.PSP(1.0, 0.001, 0.001), 15.0, id="a mark that would overflow"),
    ],
)
def test_putting_off_the_fold_costs_no_digits(monkeypatch, trace, smoothing):
    monkeypatch.setattr(sums, "_FOLD_AT_ONCE", 0)
    net = vp.Network()
    inputs = net.add("inputs", vp.PoissonSource(5.0), n=400)
    cells = net.add("cells", vp.Recorded(np.random.default_rng(0).normal(0, 0.01, (4001, 5))))
    # The trace's area is about tau_s·tau_m. A weight of that size does not hide the change in its own rounding.
    start = trace.tau_ex * trace.tau_m
    synapses = net.connect(inputs, cells, Integrator(trace, smoothing), weight=start, delay=vp.Uniform(0.1, 0.3))

    def change(scheme):
        sim = vp.Simulation(net, scheme)
        sim.run(400.0)
        return sim.weights(synapses)["weight"] - start

    expected = change("time-driven")
    assert abs(change("cumulative") - expected).max() < 2e-12 * abs(expected).max()


@pytest.mark.parametrize("scheme", vp.SCHEMES[1:])
@pytest.mark.parametrize("tau_s", [10.0011, 9.95])
def test_time_constants_that_nearly_cancel_cost_no_digits(tau_s, scheme, tmp_path):
    signal, spikes = np.random.default_rng(0).normal(0, 0.01, 601), np.array([3, 40, 41, 170, 420])
    net = vp.Network()
    pre, post = net.add("pre", vp.SpikeSource([spikes * 0.1])), net.add("post", vp.Recorded(signal))
    net.connect(pre, post, Integrator(vp.PSP(10.0, tau_s, tau_s), None), weight=10.0, delay=0.1, name="p")
    sim = vp.Simulation(net, scheme)
    sim.run(60.0)
    since = np.maximum(np.arange(2, 601)[:, None] - spikes, 0) * np.longdouble(0.1)
    trace = (np.exp(-since / 10) - np.exp(-since / tau_s)).sum(axis=1) * 10 * tau_s / (10 - tau_s)
    assert sim.weights("p")["weight"].item() == pytest.approx(10 + trace @ signal[1:-1], rel=0, abs=1e-13)
    sim.save(tmp_path / "run")
    resumed = vp.Simulation.load(tmp_path / "run", scheme="time-driven", models=[Integrator])
    [found] = resumed._running.engine.synapses["p"].sample("x")
    assert found == pytest.approx(float(trace[-1]), rel=1e-10)


@pytest.mark.parametrize("rule", [None, vp.Clopath()], ids=["static", "plastic"])
@pytest.mark.parametrize("delays", [1, 50])
def test_a_large_table_has_what_was_given_and_is_the_readers_own(rule, delays):
    rng, size = np.random.default_rng(0), 600_000
    given = pd.DataFrame(
        {
            "pre": np.sort(rng.integers(5, 2995, size)),
            "post": rng.integers(100, size=size),
            "delay": rng.integers(1, delays + 1, size) / 10,
            "weight": rng.uniform(0, 1, size),
        }
    )
    net = vp.Network()
    inputs, cells = net.add("inputs", vp.PoissonSource(0.0), n=3000), net.add("cells", vp.AdEx(), n=100)
    pattern = vp.Pairs(given["pre"], given["post"])
    synapses = net.connect(inputs, cells, rule, weight=given["weight"], delay=given["delay"], pattern=pattern)
    sim = vp.Simulation(net)
    scribbled = sim.weights(synapses, local=True)
    scribbled.iloc[:1000] = 0
    pd.testing.assert_frame_equal(sim.weights(synapses), given, check_exact=True)


def test_a_low_pass_that_never_forgets_lets_nothing_through():
    net = vp.Network()
    inputs, cells = net.add("inputs", vp.PoissonSource(100.0), n=5), net.add("cells", vp.TwoCompartment())
    synapses = net.connect(inputs, cells, vp.UrbanczikSenn(tau_delta=1e308), weight=300.0, delay=0.1)
    sim = vp.Simulation(net, "cumulative")
    sim.run(50.0)
    np.testing.assert_allclose(sim.weights(synapses)["weight"], 300.0, rtol=1e-12)
