"""Projections that carry a variable of their source."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from carrying_runs import MODELS, Hebb, Leaky, changed_on_the_way, network, results
from networks import assert_same

import voltplast as vp
from voltplast.verification import check_rule

every_scheme = pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])


class Hearing(vp.Neuron):
    rest, fires = 0.0, False

    def step(self, state, inputs, dt):
        state.v = inputs.carried()


class Growing(vp.Rule):
    tau: float | None = None

    def declare(self, site):
        signals = {"one": vp.Schedule([1.0], 1.0, repeat=True)}
        return vp.Declaration(traces={"r": vp.Carried(self.tau)}, signals=signals, terms=[vp.Term("r", "one")])


def one_synapse(scheme, rule=None, tau=0.0):
    net = vp.Network(dt=1.0)
    source = net.add("source", vp.RateSource(vp.Schedule([2.0, 3.0, 5.0], [1.0, 3.0, 6.0]), tau))
    net.connect(source, net.add("cell", Hearing()), rule, weight=10.0, delay=2.0, carries="rate", name="p")
    net.record("cell", "v")
    net.record("source", "rate")
    net.record("p", "weight", *(["r"] if rule else []))
    return vp.Simulation(net, scheme)


@every_scheme
def test_a_synapse_sends_its_new_weight_times_the_value_and_did_so_before_time_0(scheme):
    sim = one_synapse(scheme, Growing())
    sim.run(6.0)
    assert sim.trace("p", "weight")[0].tolist() == [12, 15, 18, 21, 26, 31]
    assert sim.trace("cell", "v")[0].tolist() == [10 * 2, 10 * 2, 12 * 2, 15 * 3, 18 * 3, 21 * 3]


@every_scheme
def test_both_low_passes_start_at_the_first_value(scheme):
    expected = 3 - np.exp(-np.arange(4) / 7)
    source, trace = one_synapse(scheme, tau=7.0), one_synapse(scheme, Growing(7.0))
    source.run(4.0), trace.run(4.0)
    np.testing.assert_allclose(source.trace("source", "rate")[0], expected, rtol=1e-14)
    np.testing.assert_allclose(trace.trace("p", "r")[0], expected, rtol=1e-14)


@every_scheme
def test_after_a_reset_the_coming_value_has_always_been_sent(scheme):
    sim = one_synapse(scheme, Growing(7.0), tau=3.0)
    sim.run(4.0)
    sim.set_weights("p", 1.0)
    sim.reset()
    sim.run(3.0)
    assert sim.trace("cell", "v")[0].tolist()[4:] == pytest.approx([5, 5, 6 * 5])
    with pytest.raises(ValueError, match=r"RateSource.values of 'source' ends at 10"):
        sim.run(4.0)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reference")
    return folder, results(changed_on_the_way(folder, "time-driven"))


@pytest.mark.parametrize("scheme", ["event-driven", "auto"])
def test_the_engines_agree_through_every_change_and_under_the_audit(reference, scheme, tmp_path):
    sim = changed_on_the_way(tmp_path, scheme, audit=2)
    assert_same(results(sim), reference[1], 1e-12)
    assert sim.paths["full"] == sim.paths["bounded"] == ("outer products" if scheme == "auto" else "stepwise")
    assert (sim.weights("bounded")["weight"].abs().isin([0, 0.31])).any()

    for path, other, tolerance in [
        (tmp_path, None, 0),
        (tmp_path, "time-driven", 1e-12),
        (reference[0], scheme, 1e-12),
    ]:
        loaded = vp.Simulation.load(path / "run.vp", models=MODELS, scheme=other)
        loaded.run(20.0)
        assert_same(results(loaded), results(sim), tolerance)


def test_neither_a_split_nor_a_read_changes_a_bit():
    whole, split = vp.Simulation(network()), vp.Simulation(network())
    whole.run(70.0)
    for ms in (0.5, 31.5, 0.5, 37.5):
        split.run(ms)
        results(split)
    assert_same(results(split), results(whole), 0)


def test_a_pending_change_stops_at_the_bound_too():
    class Smoothed(vp.Rule):
        def declare(self, site):
            parts = {"traces": {"r": vp.Carried()}, "signals": {"g": vp.Schedule([1.0, 0.0], [60.0, 100.0])}}
            return vp.Declaration(**parts, terms=[vp.Term("r", "g")], smoothing=200.0, clip_on_read=True)

    net = vp.Network(dt=1.0)
    source, cell = net.add("source", vp.RateSource(1.0)), net.add("cell", Hearing())
    net.connect(source, cell, Smoothed(w_max=12.0), weight=1.0, delay=1.0, carries="rate")
    net.record(cell, "v")
    sim = vp.Simulation(net)
    sim.run(120.0)
    assert sim.trace(cell, "v")[0].max() == 12.0


def test_a_weight_that_meets_its_bound_within_a_window_is_held_there():
    class UpAndDown(vp.Rule):
        def declare(self, site):
            signals = {"g": vp.Schedule([1.0, -1.0], [20.0, 100.0])}
            return vp.Declaration(traces={"r": vp.Carried()}, signals=signals, terms=[vp.Term("r", "g")])

    net = vp.Network(dt=1.0)
    source, cell = net.add("source", vp.RateSource(1.0)), net.add("cell", Hearing())
    net.connect(source, cell, UpAndDown(w_max=60.0), weight=50.0, delay=1.0, carries="rate", name="p")
    sim = vp.Simulation(net)
    sim.run(31.0)
    assert (sim.paths["p"], sim.weight_matrix("p").item()) == ("outer products", 60.0 - 10)


@pytest.mark.parametrize(
    ("hook", "path"),
    [
        (lambda r, rate, v: 0.01 * r * (rate - v) - 0.001 * r, "outer products"),
        (lambda r, rate, w: 0.01 * (r * rate - w), "stepwise"),
        (lambda r, rate, w_max: 1e-4 * r * rate * w_max, "stepwise"),
        (lambda w: -0.01 * w, "stepwise"),
        (lambda r, rate: 0.01 * r * r * rate, "stepwise"),
        (lambda r, rate: 0.01 * (r - 0.5) * rate, "stepwise"),
    ],
)
def test_a_hook_that_is_an_outer_product_runs_as_one(hook, path):
    class Hooked(vp.Rule):
        def declare(self, site):
            return vp.Declaration(traces={"r": vp.Carried(2.0)}, on_step=hook)

    net = vp.Network(dt=1.0)
    source, cells = net.add("source", vp.RateSource([1.0, -0.4])), net.add("cells", Leaky(), 3)
    net.connect(source, cells, Hooked(), weight=vp.Uniform(-1, 1), delay=1.0, carries="rate", name="p")
    slow, fast = vp.Simulation(net, "time-driven"), vp.Simulation(net)
    slow.run(80.0), fast.run(80.0)
    assert fast.paths["p"] == path
    assert ("runs on outer products" in vp.explain(Hooked(), cells)) == (path != "stepwise")
    np.testing.assert_allclose(fast.weight_matrix("p"), slow.weight_matrix("p"), rtol=0, atol=1e-13)


def test_check_rule_gives_such_a_rule_rates():
    assert check_rule(vp.Sacramento(), vp.MicrocircuitCell(0.03, 0.1, 0.06), examples=3).learned


def test_two_ranks_give_what_one_does(reference, tmp_path):
    pytest.importorskip("mpi4py")
    if (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent)) is None:
        pytest.skip("needs mpiexec")
    (tmp_path / "alone.vp").write_bytes((reference[0] / "run.vp").read_bytes())
    script = Path(__file__).with_name("carrying_runs.py")
    subprocess.run([mpiexec, "-n", "2", sys.executable, "-m", "mpi4py", script, tmp_path], check=True, timeout=300)
    for tables in pickle.loads((tmp_path / "1.pickle").read_bytes()):
        assert_same(tables, reference[1], 1e-12)
    loaded = vp.Simulation.load(tmp_path / "run.vp", models=MODELS)
    loaded.run(20.0)
    assert_same(results(loaded), reference[1], 1e-12)


def test_values_travel_once_for_each_shortest_delay():
    sim = vp.Simulation(network(), comm=(comm := vp.DryRun(4)))
    sim.run(30.0)
    assert 30 <= comm.exchanges <= 30 + 30 / 1.5 + 30 / 2.5 + 30 / 2


class AtSpikes(vp.Rule):
    def declare(self, site):
        return vp.Declaration(on_spike=lambda w: -0.1 * w)


@pytest.mark.parametrize(
    ("pre", "post", "rule", "options", "message"),
    [
        ("rates", "leaky", AtSpikes(), {}, "on_spike acts at spikes, but no spike crosses"),
        ("rates", "leaky", vp.STDP(), {}, "the trace 'x' jumps at spikes"),
        ("rates", "leaky", Growing(bounds_apply="at-spikes"), {}, "its bounds apply at spikes"),
        ("leaky", "leaky", Growing(), {"carries": None}, "'r' is Carried.*carries='rate'"),
        ("rates", "leaky", None, {"carries": None}, "able to spike.*carries='rate'"),
        ("rates", "leaky", None, {"carries": "rates"}, "'rate'"),
        ("rates", "leaky", None, {"carries": True}, "carries"),
        ("rates", "leaky", None, {"axonal_delay": 1.0}, "axonal_delay must be 0"),
        ("noise", "leaky", None, {}, "has spikes alone"),
        ("leaky", "rates", None, {}, "must be neurons that take input"),
        ("rates", "adex", None, {}, r"AdEx.step does not read inputs.carried\('soma'\)"),
        ("noise", "circuit", None, {"carries": None}, r"sends spikes, but MicrocircuitCell.step does not read"),
        ("rates", "circuit", Hebb(), {}, "Modulator's population must spike"),
        ("rates", "circuit", vp.Sacramento(), {"receptor": "soma"}, "must sit on a dendrite"),
    ],
)
def test_a_mistake_is_refused_at_connect(pre, post, rule, options, message):
    net = vp.Network()
    models = {"rates": vp.RateSource(1.0), "noise": vp.PoissonSource(1.0), "leaky": Leaky(), "adex": vp.AdEx()}
    for name, model in (models | {"circuit": vp.MicrocircuitCell(), "cells": Hearing()}).items():
        net.add(name, model, 2)
    with pytest.raises((ValueError, TypeError), match=message):
        net.connect(pre, post, rule, weight=1.0, delay=1.0, **{"carries": "rate"} | options)
    assert not net.projections


def test_a_users_neuron_that_seems_deaf_gets_a_warning():
    net = vp.Network()
    with pytest.warns(UserWarning, match=r"did not read inputs.excitatory\('soma'\)"):
        net.connect(net.add("noise", vp.PoissonSource(1.0)), net.add("cell", Hearing()), weight=1.0, delay=1.0)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (vp.Schedule(np.ones((2, 3)), 1.0), {"n": 4}, "RateSource.values gives 3"),
        (vp.Schedule([1.0], 0.25), {}, "RateSource.values: Schedule.interval"),
        (1.0, {"v0": 0.0}, "no voltage"),
    ],
)
def test_a_rate_source_that_does_not_fit_is_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        vp.Network().add("source", vp.RateSource(values), **options)
