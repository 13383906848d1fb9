"""With an optimiser the weight stands still, the rule's changes add up, and `apply_updates` descends by the sum."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import voltplast as vp
from voltplast.optimized.forms import paths
from voltplast.optimized.paths.backward import adjoint, window

FREE = {"w_min": -math.inf, "w_max": math.inf}


class Own(vp.Rule):
    kind: str

    def declare(self, site):
        late = self.kind == "late"
        on_step, more = {
            "linear": (lambda x, psp, s, e: {"e": s * psp - e / 9, "w": 1e-3 * (e - x)}, {}),
            "late": (lambda x, psp, s, e: {"e": s * psp - e / (9 + s * s), "w": 1e-3 * (e - x)}, {}),
            "reads w": (lambda x, w, s: 1e-3 * (x * s - 0.1 * w), {}),
            "when and terms": (
                lambda x, e: {"e": x, "w": 1e-5 * e},
                {"when": "p", "terms": [vp.Term("psp", "s", 1e-3)]},
            ),
            "kicked": (lambda s, e: {"e": -e / 9, "w": 1e-3 * s * e}, {"on_spike": lambda s: {"e": np.cos(s), "w": s}}),
            "spike reads e": (lambda x, e: {"e": x - e / 9}, {"on_spike": lambda e: 1e-2 * e}),
            "not linear": (lambda x, s: 1e-2 * np.tanh(x * s), {}),
        }[self.kind]
        return vp.Declaration(
            traces={"x": vp.Trace(5.0, delay=1.5 * late), "psp": vp.PSP(site.neuron.c_m / 30, 5.0, 2.0)},
            signals={"s": vp.Signal(lambda v: (v + 55) / 20, delay=2.0 * late), "p": vp.Rectified(lambda v: v + 55)},
            state={"e": 0.25},
            on_step=on_step,
            **more,
        )


def network(rule, optimiser, gain=1.0, **options):
    net = vp.Network(dt=0.5, seed=2)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 40.0, 150.0, 1500.0] * 3))
    cells = net.add("cells", vp.AdEx(c_m=np.linspace(150.0, 250.0, 7)))
    net.drive(cells, vp.Current(1500.0))
    options = {"weight": vp.Uniform(-0.5, 1.0), "delay": 1.0, "signed": True} | options
    net.connect(inputs, cells, rule, optimiser=optimiser, gain=gain, name="p", **options)
    return net


def column(sim, name):
    return sim.state("p", name)[name].to_numpy()


SMOOTHED = vp.Declaration(
    traces={"x": vp.Trace(5.0)}, terms=[vp.Term("x", "v", 1e-4)], smoothing=8.0, clip_on_read=True
)


class Smoothed(vp.Rule):
    def declare(self, site):
        return SMOOTHED


RULES = {kind: (Own(kind, **FREE), "backward") for kind in ("linear", "late", "when and terms", "kicked")}
RULES |= {"spike reads e": (Own("spike reads e", **FREE), "propagators"), "smoothed": (Smoothed(**FREE), "backward")}
RULES |= {"not linear": (Own("not linear", **FREE), "stepwise"), "Clopath": (vp.Clopath(**FREE), "backward")}


@pytest.mark.parametrize("name", RULES)
def test_the_sum_is_the_change_that_the_rule_would_have_made(name):
    rule, path = RULES[name]
    online = vp.Simulation(network(rule, None, gain=0.0), "time-driven")
    initial = column(online, "weight")
    online.run(60.0)
    change = column(online, "weight") - initial
    assert np.abs(change).max() > 1e-3
    for scheme in ("time-driven", "event-driven", "auto"):
        sim = vp.Simulation(network(rule, vp.SGD(0.5), gain=0.0), scheme)
        sim.run(60.0)
        assert np.array_equal(column(sim, "weight"), initial)
        assert column(sim, "summed") == pytest.approx(change, abs=1e-12 * np.abs(change).max() + 1e-13)
        sim.apply_updates(scale=3.0)
        assert column(sim, "weight") == pytest.approx(initial + 1.5 * change, abs=1e-11 * np.abs(change).max())
        assert not column(sim, "summed").any()
    assert sim.paths["p"] == path and path in vp.explain(rule, vp.AdEx(), optimiser=vp.SGD(0.5))


def test_adam_follows_its_equations_and_keeps_the_bounds():
    sim = vp.Simulation(network(Own("reads w", w_min=-0.55, w_max=1.05), vp.Adam(0.1, 0.8, 0.9, 1e-6)))
    w, m, u = column(sim, "weight"), 0.0, 0.0
    for k in range(1, 5):
        for _ in range(2):  # trials add up to a batch
            sim.run(10.0)
            summed = column(sim, "summed")
            sim.reset()
            assert np.array_equal(column(sim, "summed"), summed) and not column(sim, "x").any()
        g = -0.5 * summed
        m, u = 0.8 * m + 0.2 * g, 0.9 * u + 0.1 * g**2
        w = np.clip(w - 0.1 * math.sqrt(1 - 0.9**k) / (1 - 0.8**k) * m / (np.sqrt(u) + 1e-6), -0.55, 1.05)
        sim.apply_updates(0.5)
        assert column(sim, "weight") == pytest.approx(w, abs=1e-14)
    assert w.max() == 1.05


WIRINGS = [
    {},
    {"pattern": vp.FixedIndegree(1), "signed": False, "gain": 0.5},
    {"pattern": vp.FixedIndegree(9), "delay": vp.Uniform(0.5, 3.0), "axonal_delay": vp.Uniform(0.0, 2.0)},
]


@pytest.mark.parametrize("wiring", WIRINGS)
def test_many_windows_agree_with_the_reference_and_no_read_or_checkpoint_changes_a_bit(wiring, monkeypatch, tmp_path):
    monkeypatch.setattr(window, "_MOST_STEPS", 100)
    monkeypatch.setattr(adjoint, "_VALUES_AT_ONCE", 7 * 40)
    net = network(Own("late"), vp.SGD(0.1), **wiring)
    right, straight, broken = vp.Simulation(net, "time-driven"), vp.Simulation(net), vp.Simulation(net, audit=2)
    assert straight.paths["p"] == "backward"
    for trial in (83.0, 61.5):
        right.run(trial), straight.run(trial)
        for ms in (0.5, 30.0, trial - 30.5):
            broken.run(ms)
            column(broken, "e")
            broken.save(tmp_path / "run.vp")
            broken = vp.Simulation.load(tmp_path / "run.vp", models=[Own], audit=2)
            broken = pickle.loads(pickle.dumps(broken))
        for name in ("summed", "e", "x", "psp", "weight"):
            assert np.array_equal(column(broken, name), column(straight, name))
            assert column(straight, name) == pytest.approx(column(right, name), abs=1e-11)
        for each in (right, straight, broken):
            each.apply_updates()


class Growing(vp.Rule):
    """e would grow by 2^4000 in a window, but stays 0 on a silent source. The other's spike comes at the end."""

    def declare(self, site):
        return vp.Declaration(traces={"x": vp.Trace(5.0)}, state={"e": 0.0}, on_step=lambda x, e: {"e": e + x, "w": e})


def test_a_read_just_before_a_shared_window_ends_changes_nothing(monkeypatch):
    monkeypatch.setattr(window, "_MOST_STEPS", 100)
    net, sums = network(Own("linear", **FREE), vp.SGD(1.0), signed=False), []  # two bundles, one for each sign
    for reads in (False, True):
        (sim := vp.Simulation(net)).run(40.0)
        if reads:
            column(sim, "summed")
        sim.run(20.0)
        sums.append(column(sim, "summed"))
    np.testing.assert_array_equal(*sums)


def test_a_state_that_can_grow_does_not_overflow_backwards():
    net = vp.Network(dt=1.0)
    inputs, cell = net.add("inputs", vp.SpikeSource([[], [1450.0]])), net.add("cell", vp.AdEx())
    net.connect(inputs, cell, Growing(), weight=0.0, delay=1.0, optimiser=vp.SGD(1.0), name="p")
    sim = vp.Simulation(net)
    sim.run(1500.0)
    rho = math.exp(-1 / 5)
    assert sim.paths["p"] == "backward"
    assert column(sim, "e") == pytest.approx([0.0, rho * (2**50 - rho**50) / (2 - rho)], rel=1e-13)
    assert column(sim, "summed")[0] == 0


class Balanced(vp.Rule):
    """e stays at 1, though any other value would run away."""

    def declare(self, site):
        return vp.Declaration(state={"e": 1.0}, on_step=lambda v, e: {"e": (v > -62) * (e - 1), "w": e})


def test_growth_that_shows_only_in_the_run_does_not_cancel_backwards(monkeypatch):
    monkeypatch.setattr(paths, "why_fragile", lambda *_: None)
    net = vp.Network(dt=1.0)
    inputs, cell = net.add("inputs", vp.SpikeSource([[]])), net.add("cell", vp.Recorded(np.full(301, -61.5)))
    net.connect(inputs, cell, Balanced(), weight=0.0, delay=1.0, optimiser=vp.SGD(1.0), name="p")
    sim = vp.Simulation(net)
    sim.run(300.0)
    assert sim.paths["p"] == "backward" and (column(sim, "e")[0], column(sim, "summed")[0]) == (1.0, 300.0)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_while_learning_is_off_nothing_adds_up_and_nothing_is_applied(scheme):
    sim = vp.Simulation(network(Own("linear"), vp.Adam(0.1)), scheme)
    sim.run(20.0)
    before = {name: column(sim, name) for name in ("summed", "weight", "e")}
    sim.set_learning("p", False)
    sim.run(20.0)
    sim.apply_updates()
    assert not np.array_equal(column(sim, "e"), before.pop("e"))
    sim.reset()
    sim.set_learning("p", True)
    sim.set_rule("p", Own("linear", w_max=50.0))
    assert all(np.array_equal(column(sim, name), values) for name, values in before.items())
    assert not column(sim, "updates").any()


def test_the_audit_sees_a_wrong_sum_although_the_weights_stand_still():
    sim = vp.Simulation(network(Own("linear"), vp.SGD(0.1)), audit=7)
    sim.run(20.0)
    sim._running.engine._engine.synapses["p"].bundles[0].crossings.fired.pop(40)
    with pytest.raises(vp.AuditError, match="has the summed change"):
        sim.run(20.0)


def test_state_is_laid_out_like_the_weights():
    net = network(vp.Clopath(), None, pattern=vp.Pairs([3, 1, 3], [6, 0, 2]))
    net.record("p", "x", "u_plus", interval=10.0)
    sim = vp.Simulation(net)
    sim.run(10.0)
    assert sim.state("p", "weight").equals(sim.weights("p"))
    for name in ("x", "u_plus"):
        table = sim.state("p", name)
        assert list(table) == ["pre", "post", "delay", name] and list(table["post"]) == [6, 0, 2]
        assert np.array_equal(table[name], sim.trace("p", name).iloc[-1])
    assert sim.state(net.projections["p"][[2, 0]], "x").equals(sim.state("p", "x").iloc[[2, 0]])
    with pytest.raises(ValueError, match="Did you mean 'u_plus'"):
        sim.state("p", "uplus")


class Overflowing(vp.Rule):
    def declare(self, site):
        return vp.Declaration(on_step=lambda v: 1e308 + 0 * v)


def test_mistakes():
    for make, error, words in [
        (lambda: network(None, vp.SGD(0.1)), ValueError, "optimiser needs a rule"),
        (lambda: network(vp.Clopath(), "adam"), TypeError, r"optimiser must be SGD\(rate\), Adam\(rate\) or None"),
        (
            lambda: network(vp.BraderFusi(w_min=0, w_max=1, theta_v=-55), vp.SGD(0.1), weight=0.0, signed=False),
            ValueError,
            "follows from its state",
        ),
        (lambda: vp.Adam(0.1, beta2=1.0), ValueError, "beta2 must be below 1"),
        (lambda: vp.SGD(-0.1), ValueError, "SGD.rate"),
        (lambda: vp.Simulation(network(vp.Clopath(), None)).apply_updates(), ValueError, "has an optimiser"),
        (lambda: vp.Simulation(network(vp.Clopath(), vp.SGD(1))).apply_updates(math.nan), ValueError, "scale"),
        (lambda: replace(vp.Signal(abs, sparse=True), delay=1.0), ValueError, "sparse"),
    ]:
        with pytest.raises(error, match=words):
            make()

    net = network(vp.Clopath(), vp.SGD(1.0))
    net.connect("inputs", "cells", Overflowing(), weight=0.5, delay=1.0, optimiser=vp.SGD(1.0), name="bad")
    sim = vp.Simulation(net)
    sim.run(20.0)
    before = copy.deepcopy(sim)
    with pytest.raises(vp.NotFiniteError, match="'bad'"):
        sim.apply_updates()
    assert sim.weights("p").equals(before.weights("p")) and np.array_equal(
        column(sim, "summed"), column(before, "summed")
    )
