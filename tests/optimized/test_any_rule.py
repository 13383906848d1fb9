"""Rules as people write them, on which a shortcut could go wrong. The time-driven scheme says what is right."""

import copy
import functools
import itertools
import logging
import pathlib
import pickle
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voltplast as vp


class Declared(vp.Rule):
    parts: Callable

    def declare(self, site):
        return vp.Declaration(**{"traces": {"x": vp.Trace(15.0)}} | self.parts())


def network(rule, delay=1.0, weight=1.0, rate=30.0):
    net = vp.Network(dt=0.5, seed=2)
    inputs = net.add("inputs", vp.PoissonSource(rate), n=6)
    cells = net.add("cells", vp.AdEx(v_th_max=-40.0), n=3)
    net.drive(cells, vp.Current([700.0, 950.0, 1200.0]))
    net.connect(inputs, cells, rule, weight=weight, delay=delay, gain=0.0, name="p")
    return net


def learned(net, scheme="auto", ms=300.0):
    (sim := vp.Simulation(net, scheme)).run(ms)
    return sim.weights("p")["weight"].to_numpy()


def assert_right(found, net, ms=300.0):
    right = learned(net, "time-driven", ms)
    assert len(np.unique([*right, 1.0])) > 1
    np.testing.assert_allclose(found - right, 0, rtol=0, atol=1e-10 * max(np.abs(right).max(), 1.0))


def term(scale, on_spike, signal=lambda v: v + 40):
    return {"signals": {"g": vp.Rectified(signal)}, "terms": [vp.Term("x", "g", scale)], "on_spike": on_spike}


def tag(on_spike, on_step=lambda x, g, e: {"e": 1e-2 * x * g - 1e-2 * e}, signal=lambda v: v + 40):
    return {"signals": {"g": vp.Rectified(signal)}, "state": {"e": 0.0}, "on_step": on_step, "on_spike": on_spike}


def step(on_step, **parts):
    return {"signals": {"u": vp.Signal(lambda v: (v + 60) / 10), "r": vp.Rectified(lambda v: v + 55)}} | {
        "on_step": on_step,
        **parts,
    }


def clipped_in_place(u, x):
    t = 0.1 * u
    np.clip(t, 0, 1, t)
    return 1e-3 * t * x


def doubled_under_another_name(u, x):
    t = same = 0.1 * u
    t *= 2
    return 1e-3 * same * x


def steep(v):
    return np.exp((v + 50) / 2)


def chain(x, a, b, c, d):
    return {"a": x, "b": a, "c": b, "d": c, "w": 1e-6 * d}


CHAIN = {
    "state": dict.fromkeys("abcd", 0.0),
    "on_spike": lambda a, b, c, d: {"a": -a, "b": -b, "c": -c, "d": -d},
    "traces": {"x": vp.Trace(500.0)},
}
WAIT = {"bounds_apply": "at-spikes"}
SOFT = {"on_step": lambda w, w_max, x, g: 1e-4 * x * g * (w_max - w), "terms": [], "when": "g"}

# The declaration, the rule's options, its path, and words of its explanation.
RULES = {
    "a jump at the bound": (term(1e-3, lambda w, w_max: np.where(w < w_max, -0.2, 0)), {}, "event-driven", "less"),
    "a root at 0": (term(-1e-2, lambda w: 0.1 * w**0.4), {}, "event-driven", "power to w"),
    "a steep slope at 0": (term(-1e-2, lambda w: 0.1 * w / (w + 1e-14)), {}, "event-driven", "steep"),
    "growth away from 0": (term(-1e-2, lambda w: 0.9 * w), {}, "event-driven", "grow away"),
    "a jump that cannot be traced": (
        term(1e-3, lambda w: np.select([w < 3], [-0.2])),
        {},
        "event-driven",
        "calls select",
    ),
    "a jump under soft bounds": (term(0, lambda w: np.floor(w) * -0.1) | SOFT, {}, "stepwise", "floor"),
    "the sign of a cleared tag": (tag(lambda e: {"e": -e, "w": 0.01 * np.sign(e)}), {}, "stepwise", "sign to e"),
    "a tag that grows without input": (
        tag(lambda e: {"e": -e, "w": 1e-3 * np.tanh(e)}, lambda x, g, e: {"e": x * g + 0.2 * e}),
        {},
        "stepwise",
        "e can grow",
    ),
    "a small jump": (tag(lambda e: {"e": -e, "w": 1e-7 * e / (abs(e) + 1e-30)}), {}, "stepwise", "steep"),
    "a jump behind a threshold": (
        tag(lambda e, z: {"e": -e, "w": 0.01 * (z > 100) * np.tanh(1e15 * e)}),
        {},
        "stepwise",
        "steep",
    ),
    "growth away from the start": (
        tag(lambda e: 0.01 * np.tanh(e), lambda e: {"e": 0.1 * (e - 0.7)}) | {"state": {"e": 0.7}},
        {},
        "stepwise",
        "e can grow",
    ),
    "where and out": (
        step(lambda w, u, r: 1e-2 * np.divide(u, r, out=np.zeros_like(w), where=r > 1)),
        WAIT,
        "stepwise",
        "where",
    ),
    "out by position": (step(clipped_in_place), WAIT, "stepwise", "more with its arguments"),
    "in place": (step(doubled_under_another_name), WAIT, "propagators", "propagators"),
    "piecewise": (
        {"on_step": lambda v, w: 0.1 * np.piecewise(v, [w > 1], [1.0, 2.0]), "when": "spikes"},
        {},
        "spike-driven",
        "spike-driven",
    ),
    "a sum of truths": (step(lambda u, r, x: 1e-3 * x * ((u > 0) + (r > 0))), WAIT, "propagators", "propagators"),
    "a huge signal": (term(1e-4, lambda w: -0.05 * w, steep), {}, "running sums", "running sums"),
    "a huge signal and a PSP": (
        term(1e-4, lambda w: -0.5 * w, steep) | {"traces": {"x": vp.PSP(5.0, 5.0, 2.0)}},
        {},
        "running sums",
        "running sums",
    ),
    "a huge signal by target": (
        term(1e-4, lambda w: -0.5 * w, steep) | {"traces": {"x": vp.Trace([4.0, 5.0, 6.0])}},
        {},
        "running sums",
        "running sums",
    ),
    "a huge coefficient": (
        term(0, lambda w: -0.5 * w, steep) | {"terms": [], "on_step": lambda x, g: 1e-4 * x * g},
        WAIT,
        "propagators",
        "propagators",
    ),
    "a huge tag": (
        tag(lambda e, w: {"e": -e, "w": -0.5 * w}, lambda x, g, e: {"e": x * g - e / 50, "w": 1e-6 * e}, steep),
        WAIT,
        "propagators",
        "propagators",
    ),
    "a chain of integrators": (CHAIN | {"on_step": chain}, WAIT, "propagators", "propagators"),
    "a trace named like a variable": (
        {"traces": {"z": vp.Trace(15.0)}, "terms": [vp.Term("z", "z", 1e-5)]},
        {},
        "stepwise",
        "stepwise",
    ),
    "the neuron's w as a condition": (
        {"on_step": lambda w, x: 1e-3 * x * np.cos(w), "when": "w"},
        {},
        "stepwise",
        "stepwise",
    ),
}


class Named(vp.Rule):
    name: str

    def declare(self, site):
        return vp.Declaration(**{"traces": {"x": vp.Trace(15.0)}} | RULES[self.name][0])


@pytest.mark.parametrize("name", RULES)
def test_a_rule_gets_the_right_weights_and_explain_says_how(name, tmp_path):
    _, options, path, words = RULES[name]
    rule = Named(name, w_max=3.0, **options)
    net = network(rule, delay=vp.Uniform(0.5, 6.0), rate=400.0 if "chain" in name else 30.0)
    assert words in vp.explain(rule, net.populations["cells"], dt=0.5)
    (sim := vp.Simulation(net)).run(15.5)  # within a spike, which some synapses have yet to see
    assert sim.paths["p"] == path
    sim.save(tmp_path / "run.vp")
    found = []
    for scheme in (None, "event-driven"):
        (resumed := vp.Simulation.load(tmp_path / "run.vp", models=[Named], scheme=scheme)).run(284.5)
        found.append(resumed.weights("p")["weight"].to_numpy())
    np.testing.assert_array_equal(found[0], learned(net))
    assert_right(np.array(found), net)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        (term(1e-3, lambda w, x: np.maximum(x - 2, 0) * np.tanh(1e15 * w)), "steep"),
        (term(1e-3, lambda w, g: g * np.tanh(1e15 * w), lambda z: z - 100), "steep"),
        (term(1e-3, lambda w, g: g * w) | {"signals": {"g": vp.Schedule(np.eye(1, 9999)[0], 1.0)}}, "grow away"),
        (term(1e-3, lambda w: 0.3 * (2 * w - 1.4)), "grow away"),
        (term(1e-3, lambda w: -0.3 * np.exp(-w)), "running sums"),
    ],
)
def test_fragility_is_found_where_typical_values_do_not_show_it(parts, words):
    assert words in vp.explain(Declared(lambda: parts, w_max=3.0, **WAIT), vp.AdEx())


WHILE_OFF = {
    "a huge tag": tag(
        lambda e, w: {"e": -e, "w": 0.1 * np.tanh(e) - 0.1 * w}, lambda x, g, e: {"e": 1e-4 * x * g - e / 50}, steep
    ),
    "a sign at spikes": tag(lambda e, w: {"e": -e, "w": 0.01 * (np.sign(e) - w)}),
    "a sign in every step": tag(
        lambda e: {"e": -e}, lambda x, g, e, w: {"e": 1e-2 * (x * g - e), "w": 1e-3 * (np.sign(e) - w)}
    ),
}


@pytest.mark.parametrize("name", WHILE_OFF)
def test_state_keeps_its_digits_while_learning_is_off(name):
    net = network(Declared(lambda: WHILE_OFF[name], w_max=3.0), delay=vp.Uniform(0.5, 9.0), rate=100.0)
    for sim in (sims := [vp.Simulation(net), vp.Simulation(net, "time-driven")]):
        for learning in (False, True) * 2:
            sim.set_learning("p", learning)
            sim.run(38.0)
    np.testing.assert_allclose(*(sim.weights("p")["weight"] for sim in sims), rtol=1e-10)


def test_a_huge_signal_that_is_on_its_way_survives_a_restart():
    net = network(rule := Named("a huge signal", w_max=3.0), delay=vp.Uniform(0.5, 20.0), rate=200.0)
    sim = vp.Simulation(net)
    for _ in range(6):
        sim.run(7.5)
        sim.set_rule("p", rule)
    assert_right(sim.weights("p")["weight"], net, 45.0)


@pytest.mark.parametrize("name", ["a jump at the bound", "a root at 0", "a huge signal"])
def test_replay_is_right_too(name):
    rng, rule = np.random.default_rng(1), Named(name, w_max=3.0)
    v, spikes = np.where(np.arange(601) % 200 < 6, 33.0, -60.0), [np.sort(rng.uniform(0, 300, 30)) for _ in range(4)]
    net = vp.Network(dt=0.5)
    net.connect(
        net.add("in", vp.SpikeSource(spikes)), net.add("v", vp.Recorded(v)), rule, weight=1.0, delay=0.5, name="p"
    )
    assert_right(vp.replay(v, spikes, rule, dt=0.5, sample_interval=0.5, weight=1.0).final, net)


def test_replay_calls_a_signal_that_mixes_neurons_step_by_step():
    rule = Declared(lambda: term(1e-3, None, lambda v: v.max() + 50))
    v, net = np.linspace(-70, -30, 101), vp.Network(dt=0.5)
    net.connect(
        net.add("in", vp.SpikeSource([[1.0]])), net.add("v", vp.Recorded(v)), rule, weight=1.0, delay=0.5, name="p"
    )
    assert_right(vp.replay(v, [[1.0]], rule, dt=0.5, sample_interval=0.5, weight=1.0).final, net, 50.0)


class Tabled(vp.Rule):
    rates: dict

    def declare(self, site):
        return vp.Declaration(traces={"x": vp.Trace(15.0)}, on_step=lambda x: self.rates["up"] * x)


def test_connect_keeps_its_own_copy_of_a_parameter():
    net = network(Tabled(rates := {"up": 1e-3}))
    rates["up"] = 1e-2
    np.testing.assert_allclose(learned(net), learned(network(Tabled({"up": 1e-3})), "time-driven"), rtol=1e-12)
    (sim := vp.Simulation(net)).run(1.0)
    rates["up"] = 0.0
    with pytest.warns(UserWarning, match="call set_rule"):
        sim.run(1.0)


class Drawing(vp.Rule):
    def declare(self, site):
        feedback = np.random.default_rng().uniform(0.5, 1.5)
        return vp.Declaration(traces={"x": vp.Trace(15.0)}, **term(1e-4, None, lambda v: feedback * (v + 50)))


def test_a_draw_in_declare_is_that_of_connect_and_is_never_made_again(tmp_path):
    net = network(Drawing())
    (sim := vp.Simulation(net, audit=1)).run(50.0)
    sim.reset()
    assert_right(learned(net), net)
    np.testing.assert_array_equal(learned(copy.deepcopy(net)), learned(net))
    with pytest.warns(UserWarning, match="declare no longer gives"):
        sim.save(tmp_path / "run.vp")
    for declare_again in [
        lambda: vp.Simulation.load(tmp_path / "run.vp", models=[Drawing]),
        lambda: pickle.loads(pickle.dumps(net)),
        lambda: vp.Simulation(net, comm=vp.DryRun(2)),
    ]:
        with pytest.raises(ValueError, match="draw them outside"):
            declare_again()


def test_projections_whose_draws_differ_share_no_signals():
    net = network(rule := Drawing())
    net.connect("inputs", "cells", rule, weight=1.0, delay=1.0, gain=0.0, name="other")
    for sim in (sims := [vp.Simulation(net), vp.Simulation(net, "time-driven")]):
        sim.run(50.0)
    np.testing.assert_allclose(*(sim.weights("other")["weight"] for sim in sims), rtol=1e-12)


@pytest.mark.parametrize("source", ["a generator", "NumPy's own", "SciPy's", "a counter"])
def test_a_hook_with_a_draw_or_a_count_is_called_anew_in_every_step(source):
    def net():
        np.random.seed(0)
        rng, calls = np.random.default_rng(0), [0]

        def counting(w):
            calls[0] += 1
            return 1e-3 * (calls[0] > 100) * w

        hooks = {
            "a generator": lambda w: 1e-3 * rng.normal() * w,
            "NumPy's own": lambda w: 1e-3 * np.random.normal() * w,
            "SciPy's": lambda w: 1e-3 * stats.bernoulli.rvs(0.01) * w,
        }
        return network(Declared(lambda: {"on_step": hooks.get(source, counting)}, **WAIT))

    with pytest.warns(UserWarning, match="on_step draws its own random numbers"):
        found = learned(net())
    assert_right(found, net())


@pytest.mark.filterwarnings("ignore:.*changed")
@pytest.mark.parametrize("hook", ["on_spike", "on_step"])
def test_the_reference_calls_a_hook_in_every_step_although_its_first_call_looks_pure(hook):
    calls = []

    def counting(x):
        if (x > 1).any():
            calls.append(1)
        return 0 * x

    when = {"when": "G", "signals": {"G": vp.Signal(lambda v: 0 * v, sparse=True)}} if hook == "on_step" else {}
    net = vp.Network(dt=0.5)
    source, cell = net.add("source", vp.SpikeSource([[1.0, 2.0]])), net.add("cell", vp.LIF())
    net.connect(source, cell, Declared(lambda: {hook: counting, **when}, w_max=1.0), weight=0.5, delay=0.5)
    vp.Simulation(net, "time-driven").run(20.0)
    # After the second spike x = (1 + exp(-1/15))·exp(-t/15), which stays above 1 for 9.9 ms.
    assert len(calls) == 19


@pytest.mark.parametrize("kind", [pd.Series, np.ma.masked_array, list])
def test_a_hook_may_return_anything_like_an_array(kind):
    def net(kind):
        rule = Declared(lambda: {"on_step": lambda x: kind(1e-3 * x)}, w_max=3.0)
        return network(rule, weight=np.resize([1.0, -1.0], (6, 3)))

    for scheme in ("auto", "time-driven"):
        assert_right(learned(net(kind), scheme), net(np.asarray))


@pytest.mark.parametrize(
    "read",
    [time.time, functools.partial(next, itertools.count()), lambda: np.random.default_rng().random()],
    ids=["a clock", "an iterator", "a new generator"],
)
def test_a_hook_that_reads_what_cannot_be_looked_into_is_not_traced(read):
    rule = Declared(lambda: {"on_step": lambda x: x * (read() > 1e99)}, **WAIT)
    assert "something else that moves" in vp.explain(rule, vp.AdEx())


def test_a_signal_may_keep_a_memory_of_its_own():
    def parts():
        last = {}

        def rise(v):
            change, last["v"] = v - last.get("v", v), v.copy()
            return change

        return term(1e-3, None, rise)

    assert_right(learned(network(Declared(parts))), network(Declared(parts)))
    with pytest.warns(UserWarning, match="changes something else"):
        (sim := vp.Simulation(network(Declared(parts), rate=300.0), comm=vp.DryRun(2))).run(30.0)
    assert (sim.weights("p", local=True)["weight"] > 1).all()
    with pytest.raises(ValueError, match="cannot call it a second time"):
        vp.Simulation(network(Declared(parts)), audit=1)


def test_a_signal_may_read_what_another_writes():
    def net():
        kept = {"v": 0.0}

        def keep(v):
            kept["v"] = float(v[0])
            return v

        signals = {"first": vp.Signal(keep), "g": vp.Rectified(lambda first: 0 * first + kept["v"] + 50)}
        return network(Declared(lambda: term(1e-3, None) | {"signals": signals}))

    assert_right(learned(net()), net())


def test_a_value_that_changes_only_late_in_a_run_is_warned_of():
    kept = {"rate": 0.0}

    def keep(v):
        kept["rate"] += 1e-3 * bool(-45 < v[0] < -44)
        return v

    with pytest.warns(UserWarning, match="has changed during the run"):
        learned(network(Declared(lambda: term(1e-3, lambda x: kept["rate"] * x, keep))), ms=100.0)


def test_a_logger_and_a_path_keep_no_rule_from_its_shortcut():
    config = {"rate": 1e-3, "folder": pathlib.Path("results"), "log": logging.getLogger("a new one")}

    def on_step(x):
        config["log"].debug("time")  # a text that is also the name of a global, and no clock
        return config["rate"] * x

    assert vp.Simulation(network(Declared(lambda: {"on_step": on_step}, **WAIT))).paths["p"] == "propagators"


class Settings:
    rate = 0.0


PHASES, NAME = {4e-3: [4e-3], 1e-3: [1e-3]}, "rate"
SCALED = np.vectorize(lambda x: Settings.rate * x)


HOOKS_THAT_READ_SETTINGS = {
    "linear": lambda: {"on_step": lambda x: Settings.rate * x},
    "a threshold": lambda: {"on_step": lambda x, v: 1e-3 * x * (v > -1e4 * Settings.rate - 40)},
    "not traced": lambda: {"on_step": lambda x: Settings.rate * np.asarray(x)},
    "by name": lambda: {"on_step": lambda x: getattr(Settings, NAME) * x},
    "one of several": lambda: {"on_step": lambda x: PHASES["now"][0] * x},
    "at spikes": lambda: {"on_spike": lambda x: Settings.rate * x},
    "a signal": lambda: term(1.0, None, lambda v: Settings.rate * (v + 50) / 100),
}


def two_runs(parts, scheme, monkeypatch):
    monkeypatch.setattr(Settings, "rate", 4e-3)
    monkeypatch.setitem(PHASES, "now", PHASES[4e-3])
    (sim := vp.Simulation(network(Declared(parts, **WAIT)), scheme)).run(60.0)
    monkeypatch.setattr(Settings, "rate", 1e-3)
    monkeypatch.setitem(PHASES, "now", PHASES[1e-3])
    sim.run(60.0)
    return sim.weights("p")["weight"]


@pytest.mark.parametrize("name", HOOKS_THAT_READ_SETTINGS)
def test_a_function_follows_what_it_reads_from_one_run_to_the_next(name, monkeypatch):
    found, right = (two_runs(HOOKS_THAT_READ_SETTINGS[name], each, monkeypatch) for each in ("auto", "time-driven"))
    np.testing.assert_allclose(found, right, rtol=1e-12)


@pytest.mark.parametrize("on_step", [lambda x: Settings.rate * np.asarray(x), lambda x: SCALED(x)])
def test_steps_that_are_still_owed_cannot_be_taken_with_a_changed_function(on_step, monkeypatch):
    with pytest.raises(ValueError, match="call set_rule"):
        two_runs(lambda: {"on_step": on_step}, "event-driven", monkeypatch)


def capped(v):
    v[v > -45] = -45
    return v


def capped_once_it_matters(x):
    if (x > 1.5).any():
        x[x > 1] = 1
    return 1e-3 * x


@pytest.mark.parametrize("scheme", ["auto", "event-driven", "time-driven"])
@pytest.mark.parametrize(
    ("parts", "name"), [(term(1e-3, None, capped), "v"), ({"on_step": capped_once_it_matters}, "x")]
)
def test_a_function_cannot_write_to_its_argument(parts, name, scheme):
    with pytest.raises(ValueError, match=f"alters {name} in place"):
        learned(network(Declared(lambda: parts), rate=200.0), scheme)


@pytest.mark.parametrize(
    "on_step", [lambda x: 1e-3 * (x - x.mean()), lambda x, spikes: 0.01 * x * spikes.any(), lambda x: 1e-3 * x.all()]
)
def test_a_hook_that_mixes_synapses_runs_time_driven(on_step):
    net = network(Declared(lambda: {"on_step": on_step}))
    with pytest.warns(UserWarning, match="does not treat each synapse by itself"):
        assert_right(learned(net), net)
    with pytest.raises(ValueError, match="needs scheme 'time-driven'"):
        vp.Simulation(net, "event-driven")


OFFSETS = np.array([40.0, 50.0, 60.0])
ON_RANKS = {
    "time constants": term(1e-4, None) | {"traces": {"x": vp.Trace(OFFSETS / 4)}},
    "a signal": term(1e-4, None, lambda v: v + OFFSETS),
    "a signal that cannot be traced": term(1e-4, None, lambda v: np.asarray(v) + OFFSETS),
    "a signal that counts its neurons": term(1e-4, None, lambda v: (v + 50) / len(v)),
}


@pytest.mark.parametrize("name", ON_RANKS)
def test_a_rank_takes_its_own_neurons_values(name):
    net = vp.Network(dt=0.5)
    cells = net.add("cells", vp.AdEx(v_th_max=-40.0), n=3)
    net.drive(cells, vp.Current(1000.0))
    net.connect(
        cells, cells, Declared(lambda: ON_RANKS[name]), weight=1.0, delay=1.0, gain=0.0, name="p", pattern=vp.OneToOne()
    )
    (sim := vp.Simulation(net, comm=vp.DryRun(2))).run(100.0)
    own = sim.weights("p", local=True)
    np.testing.assert_allclose(own["weight"], learned(net, "time-driven", 100.0)[own["post"]], rtol=1e-12)
    assert (own["weight"] > 1).all() and 0 < len(own) < 3


@pytest.mark.parametrize("signal", [lambda v: v - v.mean(), lambda spikes: 1.0 * spikes.any()])
def test_a_signal_that_mixes_neurons_is_right_in_one_process_and_refused_on_ranks(signal):
    net = network(Declared(lambda: term(1e-4, None, signal)))
    assert_right(learned(net), net)
    with pytest.raises(ValueError, match="does not treat each neuron by itself"):
        vp.Simulation(net, comm=vp.DryRun(2))
