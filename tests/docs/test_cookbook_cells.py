"""The recipes whose timing is easy to get wrong, against their equations as plain loops."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, log_expit, ndtr

import voltplast as vp

PAGE = (Path(__file__).parents[2] / "docs" / "cookbook_cells.md").read_text("utf-8")


def from_the_page(name):
    names = {"np": np, "vp": vp, "expit": expit, "log_expit": log_expit, "ndtr": ndtr}
    exec(re.search(rf"^class {name}\(.*?(?=^\S)", PAGE, re.MULTILINE | re.DOTALL)[0], names)
    return names[name]


def test_payeur_sends_events_alone_and_learns_from_events_and_bursts():
    pre, pre_events = [10, 26, 30, 100, 103, 150], [10, 26, 100, 150]
    post, events, bursts = [20, 25, 30, 90, 160, 170], [20, 90, 160], [25, 170]
    net = vp.Network(1.0)
    source, cell = net.add("source", vp.SpikeSource([pre])), net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([post]))
    net.connect(source, cell, from_the_page("Payeur")(tau_mean=300.0), weight=1.0, delay=1.0, name="p")
    net.record(cell, "i_ex")
    sim = vp.Simulation(net)
    sim.run(200.0)

    def mean(times, start, now):
        return start * np.exp(-now / 300) - np.expm1(-1 / 300) * sum(np.exp((t - now) / 300) for t in times if t <= now)

    def x(now):
        return sum(np.exp((t - now) / 50) for t in pre_events if t < now)

    shares = {t: min(1, mean(bursts, 0.0025, t) / mean(events, 0.01, t)) for t in events}
    expected = 1 + 0.1 * (sum(x(t + 1) for t in bursts) - sum(shares[t] * x(t + 1) for t in events))
    assert sim.weights("p")["weight"].item() == pytest.approx(expected, rel=1e-12)
    current = sim.trace(cell, "i_ex")[0]
    assert (current.index[current.diff() > 0] - 1).tolist() == pre_events


def test_brea_pairs_each_spike_with_the_surprise_that_it_shaped():
    steps, rng = 200, np.random.default_rng(0)
    pre, post, w = rng.random(steps + 1) < 0.3, rng.random(steps + 1) < 0.5, 0.8
    net = vp.Network(1.0)
    source = net.add("source", vp.SpikeSource([np.flatnonzero(pre[1:]) + 1.0]))
    cell = net.add("cell", from_the_page("Stochastic")())
    net.drive(cell, vp.Current(vp.Schedule(2.0 * post[1:] - 1, 1.0)))
    net.connect(source, cell, from_the_page("Brea")(1e-7), weight=w, delay=1.0, signed=True, name="p")
    sim = vp.Simulation(net)
    sim.run(float(steps))

    e = total = 0.0
    for k in range(2, steps):
        e += -np.expm1(-1 / 3) * ((post[k] - expit(-3 + w * pre[k - 1])) * pre[k - 1] - e)
        total += e
    # The trace keeps e^-5 of a spike for a second step.
    assert sim.weights("p")["weight"].item() - w == pytest.approx(1e-7 * total, rel=1e-2)
