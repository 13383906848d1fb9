"""A trace with a delay jumps so long after the spike has crossed, on every path."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import voltplast as vp


class Late(vp.Rule):
    """Traces that jump at once, after `delay` and after twice that, in a rule of each kind."""

    kind: str = "running sums"
    delay: float = 1.5

    def declare(self, site):
        traces = {"x": vp.Trace(4.0, 0.5, delay=self.delay), "now": vp.Trace(6.0)}
        traces["later"] = vp.Trace(getattr(site.neuron, "c_m", 100.0) / 50, delay=2 * self.delay)
        terms = [vp.Term(name, "above", 1e-3) for name in traces]
        parts = {
            "running sums": {"terms": terms},
            "smoothed": {"terms": terms, "smoothing": 5.0, "clip_on_read": True},
            "propagators": {"state": {"e": 0.0}, "on_step": lambda x, e, v: {"e": x - e / 9, "w": -1e-5 * e * v}},
            "sums of powers": {"on_step": lambda x, above, w, w_max: 1e-4 * x * above * (w_max - w)},
            "spike-driven": {"on_step": lambda x, later: 0.1 * x * later, "when": "spikes"},
            "stepwise": {"on_step": lambda x, later, w: 0.01 * np.sin(x * later * w)},
        }[self.kind]
        return vp.Declaration(
            traces=traces,
            signals={"above": vp.Rectified(lambda v: v + 65)},
            on_spike=lambda x, now, later: 0.02 * (later - x - now - 1),
            **parts,
        )


def test_the_trace_is_late_and_the_spike_is_not():
    for scheme in ("time-driven", "auto"):
        net = vp.Network(dt=0.5)
        inputs, cell = net.add("inputs", vp.SpikeSource([[2.0, 2.0]])), net.add("cell", vp.LIF())
        net.record(net.connect(inputs, cell, Late(), weight=1.0, delay=1.0, axonal_delay=0.5, name="late"), "x")
        net.record(cell, "i_ex")
        sim = vp.Simulation(net, scheme)
        sim.run(8.0)
        x = sim.trace("late", "x")[0]
        assert x.to_numpy() == pytest.approx(np.where(x.index >= 4.0, np.exp(-(x.index - 4.0) / 4.0), 0.0), abs=1e-14)
        assert sim.trace("cell", "i_ex")[0].ne(0).idxmax() == 3.5


CASES = [(kind, "auto") for kind in ("running sums", "propagators", "sums of powers", "spike-driven", "stepwise")]
CASES += [("smoothed", scheme) for scheme in vp.SCHEMES[1:]] + [("stepwise", "event-driven")]


@pytest.mark.parametrize("uniform", [True, False])
@pytest.mark.parametrize(("kind", "scheme"), CASES)
def test_every_path_agrees_with_the_reference_over_a_checkpoint(kind, scheme, uniform, tmp_path):
    net = vp.Network(dt=0.5, seed=4)
    inputs = net.add("inputs", vp.PoissonSource([0.0, 30.0, 200.0, 1500.0]))
    cells = net.add("cells", vp.AdEx(c_m=150.0 if uniform or "powers" in kind else [100.0, 150.0, 200.0]), n=3)
    net.drive(cells, vp.Current(1500.0))
    rule = Late(kind, w_min=-3.0, w_max=3.0, bounds_apply="at-spikes" if kind == "propagators" else "every-step")
    delays = {"delay": 2.0} if uniform else {"delay": vp.Uniform(0.5, 3.0), "axonal_delay": vp.Uniform(0.0, 3.0)}
    net.connect(inputs, cells, rule, weight=vp.Uniform(-1.0, 2.0), **delays, name="late")
    right, sim = vp.Simulation(net, "time-driven"), vp.Simulation(net, scheme, audit=1)
    assert kind == "smoothed" or scheme != "auto" or sim.paths["late"] == kind
    for each, name in [(right, "right.vp"), (sim, "sim.vp")]:
        each.run(20.5)
        each.save(tmp_path / name)
    swapped = [("right.vp", scheme), ("sim.vp", "time-driven")]
    others = [vp.Simulation.load(tmp_path / name, models=[Late], scheme=scheme) for name, scheme in swapped]
    twin = copy.deepcopy(sim)
    for each in (right, sim, twin, *others):
        each.run(20.0)
    assert twin.weights("late").equals(sim.weights("late"))
    for each in (sim, *others):
        assert each.weights("late")["weight"].to_numpy() == pytest.approx(right.weights("late")["weight"], abs=1e-11)


def test_replay_agrees_with_a_simulation():
    v, spikes = -60 + 10 * np.sin(np.arange(201) / 9), [1.0, 2.0, 2.5, 40.0, 97.0]
    net = vp.Network(dt=0.5)
    inputs, cell = net.add("inputs", vp.SpikeSource([spikes])), net.add("cell", vp.Recorded(v))
    net.connect(inputs, cell, Late(), weight=1.0, delay=0.5, name="late")
    sim = vp.Simulation(net, "time-driven")
    sim.run(100.0)
    replayed = vp.replay((0.5 * np.arange(201), v), spikes, Late(), dt=0.5, weight=1.0, delay=0.5)
    assert replayed["final"][0] == pytest.approx(sim.weights("late")["weight"][0], abs=1e-12)


def test_mistakes():
    with pytest.raises(ValueError, match=r"Trace\.delay must be at least 0"):
        vp.Trace(5.0, delay=-1.0)
    net = vp.Network()
    cell = net.add("cell", vp.AdEx(), n=2)
    net.connect(cell, cell, Late(), weight=1.0, delay=1.0, name="late")
    with pytest.raises(ValueError, match="must delay its traces as before"):
        vp.Simulation(net).set_rule("late", replace(Late(), delay=2.0))
