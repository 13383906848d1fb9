"""While learning is off only the weight stands still. The expected values are closed forms."""

import copy
import math
from pathlib import Path

import numpy as np
import pytest

import voltplast as vp

SCHEMES = ["time-driven", "event-driven", "auto"]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
TAU_C, TAG = 100.0, math.exp(-5 / 20)  # the synapse sees the pair 5 ms apart, at 15 ms


def paired(rule, scheme, pre=(10.0,)):
    net = vp.Network(dt=1.0)
    source, cell = net.add("source", vp.SpikeSource([pre])), net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([[14.0]]))
    net.connect(source, cell, rule, weight=1.0, delay=1.0, name="p")
    net.record("p", *rule.declare(vp.Site(cell.model, "dendrite", 1.0)).state)
    return vp.Simulation(net, scheme)


def rewarded(at, scheme):
    """The synapse sees a reward of 0.5 in the one step that ends at `at` + 2 ms."""
    return paired(vp.DopamineSTDP(vp.Schedule([0.0, 0.5, 0.0], [at, 1.0, 1000.0]), tau_c=TAU_C), scheme)


def weight(sim):
    return sim.weights("p")["weight"][0]


def off_between(sim, start, stop):
    sim.run(start - sim.time)
    sim.set_learning("p", False)
    sim.run(stop - start)
    sim.set_learning("p", True)


@every_scheme
@pytest.mark.parametrize(("start", "stop"), [(30.0, 230.0), (0.0, 30.0)], ids=["fades", "is set"])
def test_a_tag_goes_on(scheme, start, stop):
    sim = rewarded(250.0, scheme)
    off_between(sim, start, stop)
    sim.run(260.0 - stop)
    assert weight(sim) == pytest.approx(1 + 0.5 * TAG * math.exp(-(251 - 15) / TAU_C), abs=1e-12)
    assert sim.trace("p", "c")[0].loc[15.0:].to_numpy() == pytest.approx(TAG * np.exp(-np.arange(246) / TAU_C))


class Consolidating(vp.Rule):
    """The weight grows by 0.1 a step, and z follows it."""

    def declare(self, site):
        return vp.Declaration(state={"z": 0.0}, on_step=lambda w, z: {"w": 0.1, "z": 0.25 * (w - z)})


@every_scheme
@pytest.mark.parametrize("bounds_apply", ["every-step", "at-spikes"])
@pytest.mark.parametrize("how", ["unbroken", "copy", "checkpoint", "set_rule"])
def test_a_state_sees_the_standing_weight(scheme, bounds_apply, how, tmp_path):
    rule = Consolidating(w_max=1.25, bounds_apply=bounds_apply)
    sim = paired(rule, scheme)
    sim.run(4.0)
    z = sim.trace("p", "z")[0].iloc[-1]
    sim.set_learning("p", False)
    sim.run(3.0)
    if how == "copy":
        sim = copy.deepcopy(sim)
    elif how == "checkpoint":
        sim.save(tmp_path / "off.vp")
        sim = vp.Simulation.load(tmp_path / "off.vp", models=[Consolidating])
    elif how == "set_rule":
        sim.set_rule("p", rule)
    sim.run(5.0)
    z = 1.25 + (z - 1.25) * 0.75**8
    assert (weight(sim), sim.trace("p", "z")[0].iloc[-1]) == pytest.approx((1.25, z), abs=1e-13)
    sim.set_weights("p", 0.5)
    sim.run(2.0)
    sim.set_learning("p", True)
    sim.run(1.0)
    assert (weight(sim), sim.trace("p", "z")[0].iloc[-1]) == pytest.approx((0.6, 0.5 + (z - 0.5) * 0.75**3), abs=1e-13)
    assert sim.projections["p"].rule == rule


@every_scheme
def test_what_from_weight_sets_stands_still(scheme):
    rule = vp.BraderFusi(theta_v=-200.0, up_low=-1.0, a=0.2, drift=0.0, w_min=1.0, w_max=3.0)
    sim = paired(rule, scheme, pre=(5.0, 10.0, 11.0, 12.0, 25.0))
    off_between(sim, 8.0, 20.0)
    sim.run(10.0)
    assert sim.trace("p", "X")[0][[8.0, 19.0, 21.0, 30.0]].tolist() == pytest.approx([0.2, 0.2, 0.2, 0.4])


@pytest.mark.parametrize("second", SCHEMES)
def test_a_checkpoint_has_the_tag_as_it_is_now(second, tmp_path):
    sim = rewarded(250.0, "auto")
    sim.run(30.0)
    sim.set_learning("p", False)
    sim.run(200.0)
    sim.save(tmp_path / "off.vp")
    sim = vp.Simulation.load(tmp_path / "off.vp", scheme=second)
    sim.set_learning("p", True)
    sim.run(30.0)
    assert weight(sim) == pytest.approx(1 + 0.5 * TAG * math.exp(-(251 - 15) / TAU_C), abs=1e-12)


@every_scheme
def test_an_earlier_release_saved_the_tag_as_it_was_at_the_switch(scheme):
    """Release 40bddcc wrote the file at the same point as the test above does."""
    with pytest.warns(UserWarning, match=r"'p' was saved by an earlier release .* state \(c\)"):
        sim = vp.Simulation.load(Path(__file__).parents[1] / "data" / "learning-off-40bddcc.vp", scheme=scheme)
    sim.set_learning("p", True)
    sim.run(30.0)
    assert weight(sim) == pytest.approx(1 + 0.5 * TAG * math.exp(-(251 - 15 - 200) / TAU_C), abs=1e-12)
