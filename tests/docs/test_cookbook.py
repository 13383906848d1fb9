"""The cookbook's rules whose code does not read like their equations, against those equations as plain loops.

The page itself checks each rule's path, and compares it with the reference.
"""

import re
from pathlib import Path

import numpy as np
import pytest

import voltplast as vp

PAGE = (Path(__file__).parents[2] / "docs" / "cookbook.md").read_text("utf-8")
STEPS, PRE = 300, [3, 20, 21, 70, 150, 220]


def from_the_page(name):
    exec(re.search(rf"^class {name}\(.*?(?=^\S)", PAGE, re.MULTILINE | re.DOTALL)[0], names := {"np": np, "vp": vp})
    return names[name]


def learned(rule, neuron, drive, weight, dt, *variables):
    """The change of the weight, and the neuron's variables as the synapse saw them in each step from the second."""
    net = vp.Network(dt)
    cell = net.add("cell", neuron)
    net.drive(cell, drive)
    net.record(cell, *variables)
    synapse = net.connect(net.add("source", vp.SpikeSource([np.array(PRE) * dt])), cell, rule, weight=weight, delay=dt)
    sim = vp.Simulation(net)
    sim.run(STEPS * dt)
    seen = zip(range(2, STEPS + 1), *(sim.trace(cell, name)[0] for name in variables), strict=False)
    return sim.weights(synapse)["weight"][0] - weight, seen


@pytest.mark.parametrize("beta", [0.0, 0.0174])
def test_e_prop_follows_its_equations(beta):
    rule = from_the_page("EProp")(vp.Schedule([0.7], 1000.0), bounds_apply="at-spikes")
    neuron = vp.AdaptiveLIF(beta=beta)
    change, seen = learned(rule, neuron, vp.PoissonInput(1000.0, 0.05), 0.1, 1.0, "v", "a", "refractory")
    alpha, rho, x, epsilon, e_bar, total = np.exp(-1 / 20), np.exp(-1 / 2000), 0.0, 0.0, 0.0, 0.0
    for k, v, a, refractory in seen:
        psi = 0.3 / 0.6 * max(1 - abs(v - 0.6 - beta * a) / 0.6, 0) * (refractory == 0)
        x = alpha * x + (k - 2 in PRE)  # the variables are of step k - 1, in which these spikes arrived
        e_bar = alpha * e_bar + (1 - alpha) * psi * (x - beta * epsilon)
        epsilon, total = (rho - beta * psi) * epsilon + psi * x, total + e_bar
    assert a > 3
    assert change == pytest.approx(1e-3 * 0.7 * total, rel=1e-10)


def test_prospective_coding_follows_its_equations():
    rule, teacher = from_the_page("Prospective")(), vp.Conductance(g_ex=50.0)
    change, seen = learned(rule, vp.TwoCompartment(), teacher, 50.0, 0.1, "v", "v_dend")
    slower, total = 0.0, 0.0
    for k, v, v_dend in seen:
        ages = np.array([0.1 * (k - step) for step in PRE if step < k])
        P = (np.exp(-ages / 10) - np.exp(-ages / 3.33)).sum() / (10 - 3.33)
        slower = np.exp(-0.1 / 9) * slower + P
        total += 0.06 / 20 * (0.0109 * (v + 70) * slower - 600 / 630 * (v_dend + 70) * P)
    assert change == pytest.approx(500 * 0.1 * total, rel=1e-9)
