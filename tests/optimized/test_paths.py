"""Each kind of rule gets its path from its declaration alone, and the path changes no result."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pytest
from networks import assert_same

import voltplast as vp

LINEAR, SOFT, SPIKES, LAST = "propagators", "sums of powers", "spikes of both sides", "last kind"


class Written(vp.Rule):
    """One of `STEPS`, by name, so that a checkpoint can hold it."""

    step: str

    def declare(self, site):
        on_step, _, *options = STEPS[self.step]
        parts = {
            "traces": {"x": vp.Trace(3.0), "y": vp.Trace(8.0, jump=0.5)},
            "signals": {
                "u": vp.LowPass("v_mean", 2.0, delay=0.4),
                "s": vp.Signal(lambda u: (u + 60) / 10),
                "p": vp.Rectified(lambda v: (v + 55) / 50),
            },
            "state": {"e": 0.3, "f": 0.0},
            "on_spike": lambda w, e, x: {"w": -0.02 * w * x, "e": 0.1 - 0.3 * e * e / (1 + e * e)},
        }
        extra = options[0] if options else {}
        return vp.Declaration(on_step=on_step, **parts | (extra(site) if isinstance(extra, Callable) else extra))


def in_place(x, s, e):
    change = np.tanh(s)
    change *= x
    change -= 0.05 * e
    return {"e": change, "w": 1e-3 * e}


def psp(site):
    return {"traces": {"x": vp.PSP(2.0, 2.0, 0.5)}}


def by_target(site):
    return {"traces": {"x": vp.PSP(site.neuron.c_m / 100, 2.0, 0.5)}}


STEPS = {
    "eligibility": (lambda x, spikes, e, s: {"e": x * spikes - 0.02 * e, "w": 0.01 * s * e}, LINEAR),
    "four variables": (
        lambda x, y, e, f, s, p, w: {
            "f": p * x - (0.01 + p / 9) * f,
            "e": f / 50 - e / 40 + 0.01,
            "w": s * (y - e) / 300 - w / 500,
        },
        LINEAR,
    ),
    "oja": (lambda x, s, w: 1e-3 * (x * s - s**2 * w), LINEAR),
    "growth": (lambda e, p: {"e": 0.01 * e * p, "w": -1e-4 * e}, LINEAR),
    "a reset": (lambda x, e, spikes: {"e": 0.1 * x - e * spikes, "w": 1e-4 * e}, LINEAR),
    "overwritten": (lambda x, e, s: {"e": x * s - e, "w": 1e-3 * e}, LINEAR),
    "alternating": (lambda x, e: {"e": x - 1.5 * e, "w": 1e-3 * e}, LINEAR),
    "a branch on v": (lambda x, e, v: {"w": np.where(v > -55, 1e-2 * x, -1e-3 * e) * (v > -68)}, LINEAR),
    "a table": (lambda x, v: x * np.interp(v, [-70, -50, 0], [-1e-3, 0, 1e-2]).clip(max=8e-3), LINEAR),
    "in place": (in_place, LINEAR),
    "nothing": (lambda w: 0 * w, LINEAR),
    "with the bounds": (lambda w, w_min, w_max, p: 0.01 * p * (w_max + w_min - 2 * w), LINEAR),
    "when and terms": (lambda e, s: {"w": e / 200}, LINEAR, {"when": "p", "terms": [vp.Term("y", "s", -1e-3)]}),
    "a psp": (lambda x, e, s: {"e": x * s - e / 30, "w": e / 900}, LINEAR, psp),
    "a psp by target": (lambda x, e, s: {"e": x * s - e / 30, "w": e / 900}, LINEAR, by_target),
    "soft, faint": (lambda x, p, w, w_max: 1e-5 * x * p * (w_max - w), SOFT, {"when": "p"}),
    "soft": (lambda y, p, w, w_max: 4e-3 * y * p * (w_max - w), SOFT, {"when": "p"}),
    "soft, past the series": (lambda x, p, w, w_min: 0.4 * x * p * (w_min - w), SOFT, {"when": "p"}),
    "soft, both ways": (lambda x, s, w, w_max: 1e-3 * x * s * (w_max - w), SOFT),
    "timing": (lambda x, y, w: x * y * np.cos(w) / 9, SPIKES, {"when": "spikes"}),
    "timing by target": (lambda x, w: x * np.cos(w) / 9, SPIKES, lambda site: by_target(site) | {"when": "spikes"}),
    "only at its own spikes": (None, SPIKES),
    "a minimum": (lambda x, e, s: {"e": x - e / 9, "w": 1e-3 * s * np.minimum(e, 5)}, LAST),
    "a branch on w": (lambda x, w, p: np.where(abs(w) > 0.5, -1e-2, 1e-2) * x * p, LAST, {"when": "p"}),
    "a loop": (lambda x, e, f: {"e": x / 9 - f / 9, "f": (e - f) / 9, "w": e / 900}, LAST),
    "a product": (lambda x, y, s: 1e-3 * x * y * s, LAST),
    "by index": (lambda x, s, w_max: np.full(len(w_max), 1e-3) * x[...] * s, LAST),
}


def rule_of(step, **options):
    waits = STEPS[step][1] == LINEAR
    return Written(step, w_min=-1.0, w_max=1.0, **{"bounds_apply": "at-spikes" if waits else "every-step"} | options)


def network(rule, delay):
    net = vp.Network(dt=0.2, seed=4)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 20.0, 60.0, 150.0, 300.0, 1500.0]))
    cells = net.add("cells", vp.AdEx(c_m=[100.0, 200.0, 281.0], v_th_max=-45.0, b=1.0, t_clamp=1.0))
    net.drive(cells, vp.Current([1500.0, 1100.0, 500.0]))
    net.connect(inputs, cells, rule, weight=vp.Uniform(-1, 1), delay=delay, name="first", pattern=vp.FixedIndegree(9))
    net.connect(cells, cells, rule, weight=0.9, delay=1.4, name="second")
    net.record(cells, "spikes")
    return net


def session(sim, folder=None):
    sim.run(21.0)
    tables = {"weights at first": sim.weights("first")}
    sim.set_weights("first", tables["weights at first"]["weight"] * 0.9 + 0.0)
    sim.set_learning("second", False)
    sim.run(15.2)
    sim.set_learning("second", True)
    sim.run(0.6)
    if folder is not None:
        sim.save(folder / "run.vp")
        sim = vp.Simulation.load(folder / "run.vp", models=[Written])
        sim.run(0.2)
    sim.run(60.0 - sim.time)
    return (
        tables | {f"weights of {name}": sim.weights(name) for name in sim.projections} | {"spikes": sim.spikes("cells")}
    )


@pytest.mark.parametrize("delay", [0.6, vp.Uniform(0.2, 4.0)], ids=["one delay", "mixed"])
@pytest.mark.parametrize("step", STEPS)
def test_a_rule_gets_its_path_and_agrees_with_the_reference(step, delay, tmp_path):
    net, path = network(rule := rule_of(step), delay), STEPS[step][1]
    assert path in vp.explain(rule, net.populations["cells"])
    assert vp.Simulation(net).schemes["first"] == ("cumulative" if path == LINEAR else "event-driven")
    found = session(vp.Simulation(net))
    assert len(found["spikes"]) > 5
    assert_same(found, session(vp.Simulation(net, "time-driven")), 1e-11)
    assert_same(session(vp.Simulation(net), tmp_path), found, 0)


@pytest.mark.parametrize(
    ("step", "options", "words"),
    [
        ("eligibility", {"bounds_apply": "every-step"}, "bounds_apply='at-spikes'"),
        ("a minimum", {}, "applies minimum to e"),
        ("a branch on w", {}, "applies absolute to w"),
        ("a loop", {}, "e and f feed each other"),
        ("a product", {}, "multiplies x by y"),
        ("by index", {}, "all synapses in each step"),
    ],
)
def test_explain_says_what_keeps_a_rule_from_a_faster_path(step, options, words):
    assert words in vp.explain(rule_of(step, **options), vp.AdEx())


@pytest.mark.parametrize(
    ("rule", "path"),
    [(vp.Clopath(), "running sums:"), (vp.SoftBoundClopath(), SOFT), (vp.STDP(), SPIKES), (vp.Veto(), LAST)],
)
def test_explain_knows_the_shipped_rules(rule, path):
    assert path in vp.explain(rule, vp.AdEx())


def test_explain_refuses_a_rule_that_the_neuron_cannot_carry():
    with pytest.raises(ValueError, match="needs the postsynaptic spikes"):
        vp.explain(vp.STDP(), vp.Recorded([-70.0]))


@pytest.mark.parametrize("step", ["eligibility", "soft", "timing", "a product"])
def test_counting_keeps_the_scheme_and_takes_no_shortcut(step):
    net = network(rule_of(step), 0.6)
    counting, plain = (
        vp.Simulation(net, count=True),
        vp.Simulation(net, vp.Simulation(net).schemes["first"], count=True),
    )
    for sim in (counting, plain):
        sim.run(20.0)
    pd.testing.assert_frame_equal(counting.costs(), plain.costs())
    assert (counting.costs()[["M", "C", "H"]] > 0).all(axis=None)


def test_a_burst_after_a_strong_signal_costs_the_series_no_digits():
    net = vp.Network(dt=0.2)
    inputs = net.add("inputs", vp.SpikeSource([[50.0] * 300, [1.0]]))
    cell = net.add("cell", vp.Recorded(np.where(np.arange(301) < 20, 600.0, -54.9)))
    synapses = net.connect(inputs, cell, rule_of("soft"), weight=0.5, delay=0.2)
    weights = []
    for scheme in ("auto", "time-driven"):
        (sim := vp.Simulation(net, scheme)).run(60.0)
        weights.append(sim.weights(synapses)["weight"])
    np.testing.assert_allclose(*weights, rtol=0, atol=1e-13)


@pytest.mark.parametrize("scheme", ["auto", *vp.SCHEMES])
def test_a_spike_trace_follows_a_rules_own_signal_named_spikes(scheme):
    class Crossings(vp.Rule):
        def declare(self, site):
            signals = {"spikes": vp.Signal(lambda v: 1.0 * (v > -50)), "y": vp.SpikeTrace(10.0)}
            return vp.Declaration(signals=signals, on_spike=lambda y: 1.0 * y)

    net = vp.Network()
    pre = net.add("pre", vp.SpikeSource([[6.0]]))
    post = net.add("post", vp.Recorded(np.where(np.arange(81) == 20, 0.0, -70.0)))
    synapses = net.connect(pre, post, Crossings(), weight=1.0, delay=1.0)
    sim = vp.Simulation(net, scheme)
    sim.run(8.0)
    assert sim.weights(synapses)["weight"].item() == pytest.approx(1 + np.exp(-3.0 / 10), rel=1e-12)
