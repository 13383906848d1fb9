"""Copies of a simulation, and the calls that a protocol makes between runs."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from networks import FAST_SCHEMES, Eligibility, assert_same, medley, results
from protocol import RULES, every_rule, protocol, tables_of

import voltplast as vp

SCHEMES = ["time-driven", *FAST_SCHEMES]
VOLTAGE = -55 + 15 * np.sin(np.arange(401) / 9)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def started(net, scheme="auto", ms=10.0, **options):
    sim = vp.Simulation(net, scheme, **options)
    sim.run(ms)
    return sim


def clamped(*rules, voltage=VOLTAGE, times=(2.0, 9.5, 10.4, 14.0, 22.0), weight=1.0, **options):
    """A synapse for each rule onto a given voltage."""
    net = vp.Network()
    source, cell = net.add("source", vp.SpikeSource([times])), net.add("cell", vp.Recorded(voltage))
    for i, rule in enumerate(rules):
        net.connect(source, cell, rule, weight=weight, delay=1.0, name=f"p{i}", **options)
    return net


def weight(sim, name="p0"):
    return sim.weights(name).weight[0]


@pytest.mark.parametrize(
    ("scheme", "twin_of"),
    [("time-driven", copy.copy), ("event-driven", copy.deepcopy), ("compressed", pickled), ("auto", pickled)],
)
def test_a_twin_goes_on_bit_for_bit_and_alone(scheme, twin_of):
    net = pickled(medley(delay=vp.Uniform(0.1, 1.0), factorising=scheme == "compressed"))
    sim = started(net, scheme, 6.3, count=True)
    sim.set_learning("loop", False)
    twin, other = twin_of(sim), twin_of(sim)
    other.set_weights(net.projections["loop"], 0.1)
    other.set_rate(net.populations["noise"], 0.0)
    other.clear_recordings()
    for each in (other, sim, twin):
        each.run(5.0)
    assert_same(results(twin), results(sim), tolerance=0)
    assert twin.costs().M.equals(sim.costs().M) and not other.weights("loop").equals(sim.weights("loop"))


def test_a_twin_takes_local_classes_and_any_parameters():
    class Local(vp.Rule):
        change: object = None

        def declare(self, site):
            return vp.Declaration(on_spike=self.change)

    class Named(vp.Simulation):
        pass

    (sim := Named(clamped(Local(change=lambda w: w)))).run(10.0)
    sim.log = ["first"]
    twin = copy.deepcopy(sim)
    twin.run(5.0)
    twin.log.append("second")
    assert (type(twin), weight(twin), weight(sim), sim.log) == (Named, 16.0, 4.0, ["first"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_new_amplitude_acts_from_now(scheme):
    """The same as a gate that changes one delay earlier, since the synapse sees the gate late."""
    rule = vp.Clopath(a_ltp=1e-3, a_ltd=1e-3, delay_u=1.0)
    sim = started(clamped(rule), scheme)
    sim.set_rule("p0", dataclasses.replace(rule, a_ltp=3e-3, a_ltd=3e-3))
    sim.run(20.0)
    gated = vp.GatedClopath(a_ltp=1e-3, a_ltd=1e-3, delay_u=1.0, gate=vp.Schedule([1.0, 3.0], [9.0, 21.0]))
    assert weight(sim) == pytest.approx(weight(started(clamped(gated), "time-driven", 30.0)), abs=1e-12)
    assert sim.projections["p0"].rule.a_ltp == 3e-3


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_trace_goes_on_with_a_new_time_constant(scheme):
    net = clamped(vp.Clopath(tau_x=10.0), times=[2.0])
    net.record("p0", "x")
    sim = started(net, scheme)
    sim.set_rule("p0", vp.Clopath(tau_x=4.0))
    sim.run(6.0)
    assert sim.trace("p0", "x")[0][16.0] == pytest.approx(np.exp(-8 / 10 - 6 / 4) / 10, rel=1e-12)


@pytest.mark.parametrize("scheme", FAST_SCHEMES)
def test_rules_that_become_equal_keep_their_own_past(scheme, tmp_path):
    """Also with a filter that is new, and one that is read further back than the old rule remembered."""
    common = vp.Clopath(a_ltp=1e-3, a_ltd=1e-2, delay_u=3.0, homeostasis=vp.Homeostasis())
    net = clamped(common, vp.Clopath(tau_minus=1.0, tau_plus=30.0, delay_u=0.5), vp.Clopath(tau_minus=50.0))
    sims = [started(net, each) for each in ("time-driven", scheme)]
    for sim in sims:
        sim.set_rule("p1", common)
        sim.set_rule("p2", common)
    sims[1].save(tmp_path / "run.vp")
    sims.append(vp.Simulation.load(tmp_path / "run.vp"))
    for sim in sims:
        sim.run(20.0)
    expected, fast, loaded = ([weight(sim, name) for name in net.projections] for sim in sims)
    assert fast == loaded == pytest.approx(expected, abs=1e-12)
    assert expected[0] == weight(started(net, "time-driven", 30.0))


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_wider_bounds_do_not_move_a_weight(scheme):
    net = vp.Network()
    source, cell = net.add("source", vp.SpikeSource([[1.0]])), net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([[3.0, 6.0]]))
    net.connect(source, cell, vp.UrbanczikSenn(eta=5.0, tau_delta=1.0, w_max=1.1), weight=1.0, delay=1.0, name="p0")
    sim = started(net, scheme)
    assert weight(sim) == 1.1
    sim.set_rule("p0", vp.UrbanczikSenn(eta=5.0, tau_delta=1.0))
    assert weight(sim) == pytest.approx(1.1, abs=1e-12)


def test_learning_stays_off_through_a_new_rule_and_a_reset():
    sim = started(clamped(Eligibility()))
    sim.set_learning("p0", False)
    before = weight(sim)
    for change in (lambda: sim.set_rule("p0", Eligibility(rate=1e-2)), sim.reset):
        change()
        sim.run(5.0)
        assert weight(sim) == before
    sim.set_learning("p0", True)
    sim.run(5.0)
    assert weight(sim) != before


def trial_network(weights):
    """Nothing in it is random, and spikes are on their way at 10 ms."""
    net = vp.Network()
    source = net.add("source", vp.SpikeSource([[1.0, 9.9], [4.0]]))
    cells = net.add("cells", vp.AdEx(), n=2, v0=[-50.0, -60.0])
    soma = net.add("soma", vp.TwoCompartment(phi_max=1e-6))
    net.drive(cells, vp.Current([2500.0, 1800.0]))
    net.drive(soma, vp.ForcedSpikes([[5.0, 15.0]]))
    links = {
        "clopath": (cells, vp.Clopath(a_ltp=1e-3, delay_u=1.0, homeostasis=vp.Homeostasis())),
        "urbanczik": (soma, vp.UrbanczikSenn(eta=0.5, tau_delta=5.0)),
        "stdp": (cells, vp.STDP()),
        "tagged": (cells, Eligibility()),
        "static": (cells, None),
    }
    for name, (post, rule) in links.items():
        net.connect(source, post, rule, weight=weights.get(name, 1.0), delay=1.0, axonal_delay=0.5, name=name)
    net.record(cells, "v", "spikes")
    return net


@pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])
def test_after_a_reset_a_trial_is_that_of_a_new_simulation(scheme):
    sim = started(trial_network({}), scheme)
    weights = {name: sim.weights(name).weight for name in sim.projections}
    sim.reset()
    sim.clear_recordings()
    sim.set_spikes("source", [[11.0, 19.9], [14.0]])
    sim.run(10.0)
    fresh = started(trial_network(weights), "time-driven")
    assert sim.time == 20.0 and len(fresh.spikes("cells"))
    np.testing.assert_allclose(sim.spikes("cells") - [10, 0], fresh.spikes("cells"))
    np.testing.assert_allclose(sim.trace("cells", "v"), fresh.trace("cells", "v"), atol=1e-8)
    for name in weights:
        np.testing.assert_allclose(sim.weights(name).weight, fresh.weights(name).weight, atol=1e-10)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_new_spikes_replace_the_future_ones_of_their_neurons(scheme, tmp_path):
    net = vp.Network()
    source = net.add("source", vp.SpikeSource([[1.0, 12.0], [13.0], [14.0]]))
    net.record(source, "spikes")
    sim = started(net, scheme)
    sim.set_spikes(source[[2, 0]], [[10.01, 15.0], []])
    sim.set_spikes(source[0], [[16.0]])
    sim.save(tmp_path / "run.vp")
    for each in (sim, vp.Simulation.load(tmp_path / "run.vp")):
        each.run(10.0)
        assert each.spikes(source).values.tolist() == [[1.0, 0], [10.1, 2], [13.0, 1], [15.0, 2], [16.0, 0]]


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_cleared_recordings_are_the_rest_of_the_whole(scheme, tmp_path):
    whole, sim = started(medley(), scheme, 14.0), started(medley(), scheme, 6.0)
    sim.clear_recordings()
    assert sim.spikes("noise").empty and sim.trace("adex", "v").empty
    sim.run(2.2)
    sim.save(tmp_path / "run.vp")
    expected = results(whole)
    for name, table in expected.items():
        if name.startswith("spikes"):
            expected[name] = table[table.time > 6.0].reset_index(drop=True)
        elif not name.startswith("weights"):
            expected[name] = table[table.index > 6.0]
    for each in (sim, vp.Simulation.load(tmp_path / "run.vp")):
        each.run(5.8)
        assert_same(results(each), expected, tolerance=0)
    segment = vp.to_neo(sim, "noise", "urbanczik")
    assert (float(segment.spiketrains[0].t_start), float(segment.analogsignals[0].t_start)) == (6.0, 7.0)


def test_another_seed_changes_the_draws_from_now_on(tmp_path):
    (sim := started(medley(), ms=3.0)).save(tmp_path / "run.vp")
    same, other = (vp.Simulation.load(tmp_path / "run.vp", seed=seed) for seed in (3, 4))
    assert_same(results(other), results(sim), tolerance=0)
    for each in (sim, same, other):
        each.run(12.0)
    assert_same(results(same), results(sim), tolerance=0)
    later, expected = (
        each.spikes("noise").query("time > 3").values for each in (other, started(medley(seed=4), ms=15.0))
    )
    assert np.array_equal(later, expected) and not other.spikes("noise").equals(sim.spikes("noise"))
    with pytest.raises(ValueError, match="load: seed must be at least 0"):
        vp.Simulation.load(tmp_path / "run.vp", seed=-1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: sim.set_rule("p0", vp.TraceClopath()), "must be a Clopath, as before"),
        (lambda sim: sim.set_rule("p0", vp.Clopath), "the class itself"),
        (lambda sim: sim.set_rule("p0", vp.Clopath()), "must have 'u_bar', which is being recorded"),
        (lambda sim: sim.set_rule("p1", vp.TraceClopath(w_max=5.0)), "needs a rule that factorises"),
        (lambda sim: sim.set_rule("p1", vp.TraceClopath(tau_x=1e-3)), "at most 300 times"),
        (lambda sim: sim.set_rule("p0", vp.Clopath(w_max=0.5, homeostasis=vp.Homeostasis())), "present weights"),
        (lambda sim: sim.set_rule("p2", vp.Clopath()), "static"),
        (lambda sim: sim.set_spikes("source", [[10.0]]), "after the present 10.0 ms"),
        (lambda sim: sim.set_spikes("source", [[11.0], [12.0]]), "one list for each neuron"),
        (lambda sim: sim.set_spikes("cell", [[11.0]]), "must be a SpikeSource"),
    ],
)
def test_a_refused_change_leaves_the_simulation_as_it_was(call, message):
    net = clamped(vp.Clopath(homeostasis=vp.Homeostasis()), vp.TraceClopath(), None)
    net.record("p0", "u_bar")
    sim, untouched = started(net, "cumulative"), started(net, "cumulative", 20.0)
    with pytest.raises((TypeError, ValueError), match=message):
        call(sim)
    sim.run(10.0)
    assert [weight(sim, name) for name in net.projections] == [weight(untouched, name) for name in net.projections]
    assert sim.projections == untouched.projections


def test_the_engines_agree_on_a_protocol_with_every_rule():
    expected = protocol(vp.Simulation(every_rule(), "time-driven"))
    for scheme in ("event-driven", "auto"):
        assert_same(protocol(vp.Simulation(every_rule(), scheme)), expected)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_the_same_rule_again_changes_nothing(scheme):
    sim = started(every_rule(), scheme, 6.2)
    for kind in RULES:
        sim.set_rule(kind.__name__, sim.projections[kind.__name__].rule)
    sim.run(5.8)
    assert_same(tables_of(sim), tables_of(started(every_rule(), scheme, 12.0)), 1e-12)
