"""The audit passes what is right, raises at what is not, and changes no bit."""

import pickle
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import audited
import numpy as np
import pytest
from networks import assert_same, medley, results

import voltplast as vp
from voltplast.experiments.workloads import WORKLOADS
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.paths import path_of
from voltplast.optimized.plain_loop import arrivals
from voltplast.optimized.projection import BundledSynapses


@pytest.mark.parametrize("scheme", ["auto", "event-driven"])
def test_it_follows_every_change_and_changes_no_bit(scheme, tmp_path):
    sims = audited.changed_on_the_way(tmp_path, scheme, audit=2)
    saved = (tmp_path / "run.vp").read_bytes()
    assert_same(audited.results(sims[1]), audited.results(audited.changed_on_the_way(tmp_path, scheme)[1]), 0)
    assert saved == (tmp_path / "run.vp").read_bytes()
    for sim in sims:
        table = sim.audit()
        assert list(table) == ["projection", "targets", "synapses", "difference"]
        assert list(table["projection"]) == [*audited.RULES, "spike-rate", "spike-spike"]
        assert set(table["targets"]) == {2} and set(table["synapses"]) == {8}
        assert 0 < table["difference"].max() < 1e-12


def test_the_reference_agrees_with_itself(tmp_path):
    for sim in audited.changed_on_the_way(tmp_path, "time-driven", audit=3):
        assert sim.audit()["difference"].max() < 1e-14  # a few roundings: "spike-spike" is audited by its declaration


def test_every_kind_of_neuron_and_a_pickle():
    plain, sim = (vp.Simulation(medley(vp.Uniform(0.1, 2.0), factorising=False), audit=n) for n in (None, 1))
    plain.run(30.0)
    sim.run(14.0)
    before, sim = sim.audit(), pickle.loads(pickle.dumps(sim))
    assert sim.audit().equals(before)
    sim.run(16.0)
    assert_same(results(sim), results(plain), 0)


class Together(vp.Rule):
    """Needs all neurons at once."""

    thresholds: np.ndarray
    mixes: bool

    def declare(self, site):
        def excess(v):
            return v - v.mean() if self.mixes else v - self.thresholds

        terms = [vp.Term("x", "excess", 1e-3)]
        return vp.Declaration(traces={"x": vp.Trace(10.0)}, signals={"excess": vp.Rectified(excess)}, terms=terms)


@pytest.mark.parametrize("mixes", [False, True])
def test_a_rule_that_needs_the_other_neurons(mixes):
    net = audited.network()
    net.connect("inputs", "cells", Together(np.linspace(-70, -50, 5), mixes), weight=1.0, delay=1.0, name="own")
    sim = vp.Simulation(net, audit=2)
    sim.run(20.0)
    assert sim.weights("own").groupby("post")["weight"].max().min() > 1.001
    assert sim.audit()["difference"].max() < 1e-12


@pytest.mark.parametrize("name", [name for name in WORKLOADS if "k5000" not in name])
def test_a_small_version_of_each_workload_passes(name):
    sim = vp.Simulation(replace(WORKLOADS[name], n=20, k=10).network(), audit=2)
    sim.run(15.0)
    assert (sim.audit()["synapses"] > 0).all()


def one_projection(rule, scheme="auto", plain_loop=False):
    net = vp.Network(dt=0.5)
    inputs, cells = net.add("inputs", vp.PoissonSource(100.0), n=4), net.add("cells", vp.AdEx(), n=3)
    net.drive(cells, vp.Current(2500.0))
    net.connect(inputs, cells, rule, weight=1.0, delay=1.0, name="plastic")
    return vp.Simulation(net, scheme, audit=1, plain_loop=plain_loop)


_REWARD = vp.Schedule([0.01], 10.0, repeat=True)
PATHS = {
    "running sums": (vp.Clopath(), "auto", "cumulative"),
    "propagators": (vp.DopamineSTDP(_REWARD), "auto", "cumulative"),
    "series": (vp.SoftBoundClopath(), "auto", "event-driven"),
    "spikes": (vp.STDP(), "auto", "event-driven"),
    "loop": (vp.Veto(), "auto", "event-driven"),
    "event-driven": (vp.Clopath(), "event-driven", "event-driven"),
    "compressed": (vp.Clopath(), "compressed", "compressed"),
}


def bundle_of(path):
    return type(one_projection(*PATHS[path][:2])._running.engine.synapses["plastic"].bundles[0])


def test_these_are_all_different_paths():
    found = [path_of(Plan(rule, vp.Site(vp.AdEx(), "soma", 0.5)), False) for rule, _, _ in PATHS.values()]
    assert len(set(found[:5])) == 5


@pytest.mark.parametrize("path", PATHS)
def test_a_path_that_loses_one_volley_is_caught(path, monkeypatch):
    rule, scheme, named = PATHS[path]
    one_projection(rule, scheme).run(60.0)
    calls, cross = iter(range(10**6)), bundle_of(path).cross

    def faulty(self, volley):
        return self.weights(volley) if next(calls) == 3 else cross(self, volley)

    monkeypatch.setattr(bundle_of(path), "cross", faulty)
    with pytest.raises(vp.AuditError, match=f"'plastic' in the scheme '{named}'"):
        one_projection(rule, scheme).run(60.0)


def test_a_plain_loop_that_counts_spikes_wrongly_is_caught(monkeypatch):
    one_projection(vp.Clopath(), plain_loop=True).run(60.0)
    right = arrivals._as_lists
    monkeypatch.setattr(
        arrivals, "_as_lists", lambda spikes: (*right(spikes)[:2], [1.01 * n for n in right(spikes)[2]])
    )
    with pytest.raises(vp.AuditError):
        one_projection(vp.Clopath(), plain_loop=True).run(60.0)


@pytest.mark.parametrize("method", ["assign", "state"])
def test_a_fault_in_a_change_is_caught(method, monkeypatch):
    """The reference must not take over what the engine makes of a change, or reads out for a copy."""
    sim, right = one_projection(vp.Clopath()), getattr(BundledSynapses, method)
    sim.run(30.0)
    if method == "assign":
        monkeypatch.setattr(BundledSynapses, "assign", lambda self, new: right(self, {"level": new["level"] + 1e-7}))
        sim.set_weights("plastic", 2.0)
    else:
        parts = BundledSynapses.trace_parts
        monkeypatch.setattr(BundledSynapses, "trace_parts", lambda self, at: {"x": 1.01 * parts(self, at)["x"]})
        sim.set_rule("plastic", vp.Clopath(a_ltd=0.0))
    with pytest.raises(vp.AuditError):
        sim.run(30.0)


def test_the_error_names_the_synapse_and_leaves_the_run_readable():
    sim = one_projection(vp.Clopath(a_ltp=0.0, a_ltd=0.0))
    sim.run(2.0)
    sim._running.engine._engine.synapses["plastic"].assign({"level": np.repeat([1.0, 1.0, 1 + 4e-9, 1.0], 3)})
    for _ in range(2):
        with pytest.raises(vp.AuditError, match=r"at 5.0 ms .* reference gives 1.0\..*'time-driven'") as raised:
            sim.run(3.0)
    row, pre, post = map(int, re.search(r"row (\d+) \(pre (\d), post (\d)\)", str(raised.value)).groups())
    assert (pre, post) == (2, row % 3) == tuple(sim.weights("plastic").loc[row, ["pre", "post"]])
    assert sim.time == 5.0 and sim.audit()["difference"][0] == pytest.approx(4e-9, rel=1e-6)


def test_the_seed_picks_among_the_targets_that_have_synapses():
    def picked(seed, n):
        net = vp.Network(seed=seed)
        cells = net.add("cells", vp.AdEx(), n=50)
        net.connect(
            cells, cells, vp.STDP(), weight=1.0, delay=1.0, pattern=vp.Pairs([0] * 7, [3, 9, 9, 40, 40, 40, 40])
        )
        return tuple(vp.Simulation(net, audit=n).audit().loc[0, ["targets", "synapses"]])

    assert {picked(seed, 1) for seed in range(12)} == {(1, 1), (1, 2), (1, 4)}
    assert picked(1, 100) == (3, 7)


def test_mistakes():
    net = audited.network()
    for value, error in [(-1, ValueError), (True, TypeError), (0.5, TypeError)]:
        with pytest.raises(error, match="Simulation: audit"):
            vp.Simulation(net, audit=value)
    with pytest.raises(ValueError, match="dry run cannot be audited"):
        vp.Simulation(net, comm=vp.DryRun(2), audit=1)
    with pytest.raises(ValueError, match=r"audit=2"):
        vp.Simulation(net, audit=0).audit()


def test_on_two_ranks(tmp_path):
    pytest.importorskip("mpi4py")
    if (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent)) is None:
        pytest.skip("needs mpiexec")
    subprocess.run(
        [mpiexec, "-n", "2", sys.executable, "-m", "mpi4py", audited.__file__, tmp_path], check=True, timeout=300
    )
    for rank in (0, 1):
        found = pickle.loads((tmp_path / f"{rank}.pickle").read_bytes())
        assert_same(found["audited"], found["plain"], 0)
        for table in found["tables"]:
            assert set(table["targets"]) == {2} and 0 < table["difference"].max() < 1e-12
        assert re.match(r"AuditError: Projection 'Clopath'.* post [234]\)", found["fault"])
        assert "ranks 0 and 1 found different checkpoints" in found["two files"]
