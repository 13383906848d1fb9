"""Gaussian noise, and the class attributes by which a user's neuron takes drives and keeps variables."""

import numpy as np
import pytest
from scipy import stats

import voltplast as vp


class Drawing(vp.Neuron):
    rest = 0.0
    accepted_drives = (vp.NoiseCurrent, vp.Conductance, vp.ForcedSpikes)
    kept_through_reset = ("age",)

    def start(self, v):
        return {"first": 0.0, "again": 0.0, "other": 0.0, "age": 0.0, "g": 0.0}

    def step(self, state, inputs, dt):
        state.first, state.again, state.other = inputs.normal(), inputs.normal(), inputs.normal("other")
        state.v, state.age, state.g = state.v + inputs.current * dt, state.age + dt, inputs.g_ex - inputs.g_in
        return np.zeros(len(state.v), bool)

    def dendritic_voltage(self, receptor):
        return "g"


def drawing(n=500, dt=0.1, seed=1):
    net = vp.Network(dt, seed)
    cells = net.add("cells", Drawing(), n, v0=0.0)
    net.drive(cells, vp.NoiseCurrent(3.0))
    net.record(cells, "v", "first", "again", "other", "age", "g", "spikes")
    return net


def test_the_numbers_are_standard_normal_and_independent():
    sim = vp.Simulation(drawing())
    sim.run(30.0)
    first, again, other, v = (sim.trace("cells", name).to_numpy() for name in ("first", "again", "other", "v"))
    assert (first == again).all()
    assert len(np.unique(first)) == first.size
    assert stats.kstest(first.ravel(), "norm").pvalue > 1e-3
    pairs = [(first, other), (first[1:], first[:-1]), (first[:, 1:], first[:, :-1]), (first[1:], np.diff(v, axis=0))]
    assert all(abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / np.sqrt(a.size) for a, b in pairs)


@pytest.mark.parametrize("dt", [0.1, 1.0])
def test_the_variance_of_a_leaky_membrane_is_that_of_its_equation(dt):
    net, n, sd, cell = vp.Network(dt), 4000, 50.0, vp.LIF(c_m=100.0, g_l=10.0, v_th=1e3)
    net.drive(net.add("cells", cell, n), vp.NoiseCurrent(sd))
    net.record("cells", "v", interval=50.0)
    sim = vp.Simulation(net)
    sim.run(50.0)
    variance = sd**2 / (2 * cell.c_m * cell.g_l)
    assert sim.trace("cells", "v").iloc[0].var() == pytest.approx(variance, rel=4 * np.sqrt(2 / n))


@pytest.mark.parametrize("model", [vp.LIF(), vp.AdEx(), vp.ConductanceAdEx(), vp.TwoCompartment(), Drawing()], ids=repr)
def test_a_seed_fixes_the_noise_in_any_scheme_and_over_a_checkpoint(model, tmp_path):
    net = vp.Network()
    cells = net.add("cells", model, 5)
    net.drive(
        cells[[3, 0, 1]], vp.NoiseCurrent(vp.Schedule([[0.0, 100.0, 200.0], [300.0, 0.0, 1.0]], 2.0, repeat=True))
    )
    net.record(cells, "v")
    slow, fast = vp.Simulation(net, "time-driven"), vp.Simulation(net)
    slow.run(10.0), fast.run(3.3)
    fast.save(tmp_path / "a.vp")
    fast = vp.Simulation.load(tmp_path / "a.vp", models=[Drawing])
    fast.run(6.7)
    v = slow.trace("cells", "v")
    np.testing.assert_allclose(fast.trace("cells", "v"), v, rtol=0, atol=1e-10)
    assert (v.loc[2.0] != v.loc[2.0, 4]).tolist() == [True, True, False, False, False]


class Reading(vp.Rule):
    def declare(self, site):
        return vp.Declaration(on_spike=lambda v_dend: v_dend)


@pytest.mark.parametrize("scheme", ["time-driven", "auto"])
def test_a_users_neuron_takes_drives_names_its_dendrite_and_keeps_a_variable(scheme):
    net = drawing(n=1, dt=1.0)
    net.drive("cells", vp.Conductance(5.0, 2.0))
    net.drive("cells", vp.ForcedSpikes([[3.0]]))
    net.connect(net.add("source", vp.SpikeSource([[4.0]])), "cells", Reading(), weight=1.0, delay=1.0, name="p")
    sim = vp.Simulation(net, scheme)
    sim.run(5.0)
    sim.reset()
    sim.run(1.0)
    assert sim.spikes("cells")["time"].tolist() == [3.0]
    assert sim.weight_matrix("p").item() == 4.0
    assert sim.trace("cells", "age").iloc[-1, 0] == 6.0
    with pytest.raises(TypeError, match="accepted_drives"):
        net.drive("cells", vp.Current(1.0))


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"kept_through_reset": "age"}, "kept_through_reset must be a tuple"),
        ({"kept_through_reset": ("aeg",)}, "'age'"),
        ({"accepted_drives": (vp.Current(1.0),)}, "classes of drives"),
        ({"dendritic_voltage": lambda self, receptor: "u"}, "dendritic_voltage"),
    ],
)
def test_a_mistake_in_those_attributes_is_refused_at_add(attributes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vp.Network().add("cells", type("Mistaken", (Drawing,), attributes)())
