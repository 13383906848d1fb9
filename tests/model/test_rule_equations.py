"""What both engines take from one place, and their agreement therefore cannot show, against plain loops."""

import numpy as np
import pytest
from equations import clopath, stdp

import voltplast as vp
from voltplast.verification import check_simulator

FAST = {"a_ltp": 1e-3, "a_ltd": 4e-3, "delay_u": 0.6}
RULES = [
    vp.Clopath(**FAST, homeostasis=vp.Homeostasis(tau=3.0)),
    vp.Clopath(**FAST, homeostasis=vp.Homeostasis(600.0, tau=3.0, average="square")),
    vp.GatedClopath(**FAST, gate=vp.Schedule([1.0, 0.0, 2.5], 1.5, repeat=True)),
    vp.TraceClopath(**FAST, tau_ltd=4.0, w_min=0.8, w_max=1.1),
    vp.SoftBoundClopath(**FAST, w_min=0.8, w_max=1.5),
    vp.Clopath(a_ltd=0.05, delay_u=0.0),
]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
def test_a_variant_of_clopath_follows_its_equations(rule):
    assert check_simulator(clopath, rule, dt=0.3, delay=0.9, duration=18.0, at="steps", examples=12).learned


@pytest.mark.parametrize("scheme", ["time-driven", "event-driven"])
def test_stdp_follows_its_equations_when_spikes_meet_at_the_synapse(scheme):
    pre, post, rule = [2, 6, 6, 9, 15], [4, 7, 7, 10], vp.STDP(learning_rate=0.1, mu_minus=0.5, tau_minus=8.0)
    net = vp.Network(dt=1.0)
    cell = net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([post]))
    synapse = net.connect(net.add("source", vp.SpikeSource([pre])), cell, rule, weight=40.0, delay=2.0)
    sim = vp.Simulation(net, scheme)
    sim.run(20.0)
    assert sim.weights(synapse)["weight"][0] == pytest.approx(stdp(pre, post, rule, 40.0, 2, 20), rel=1e-12)


def test_a_spike_time_on_the_grid_stays_there():
    times = np.arange(1, 60) * 0.1
    net = vp.Network(dt=0.1)
    net.record(net.add("source", vp.SpikeSource([times])), "spikes")
    sim = vp.Simulation(net)
    sim.run(7.0)
    np.testing.assert_allclose(sim.spikes("source")["time"], times)
