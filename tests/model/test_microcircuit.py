"""The dendritic microcircuit against a plain loop of its equations."""

import numpy as np
import pytest

import voltplast as vp
from voltplast.experiments import _circuit

DT, STEPS, G_L, G_B, G_A, G_SOM = 0.1, 400, 0.1, 1.0, 0.8, 0.7
SIZES, ETAS = (
    (6, 5, 4, 3),
    {"up 1": 0.03, "up 2": 0.02, "up 3": 0.01, "ip 1": 0.04, "ip 2": 0.03, "pi 1": 0.05, "pi 2": 0.02},
)
PATTERNS, TARGETS = (np.random.default_rng(3).uniform(-1, 1, (4, n)) for n in (6, 3))
TRANSFERS = {"softplus": lambda u: np.log(1 + np.exp(u)), "logistic": lambda u: 1 / (1 + np.exp(-u))}


def plain_loop(phi, tau_w, tau_input=3.0):
    """What is sent, and what a synapse sees of its target, both take one step."""
    w = _circuit.random_weights(SIZES, seed=5)
    pending, errors = dict.fromkeys(ETAS, 0.0), dict.fromkeys(ETAS, 0.0)
    u, inter = {k: np.zeros(SIZES[k]) for k in (1, 2, 3)}, {k: np.zeros(SIZES[k + 1]) for k in (1, 2)}
    x, target, kept = PATTERNS[0], TARGETS[0], np.exp(-DT / tau_w) if tau_w else 0.0
    for step in range(STEPS):
        r, new_u, new_inter, new_errors = {0: x} | {k: phi(u[k]) for k in u}, {}, {}, {}
        for k in (1, 2):
            v_b, v_i = r[k - 1] @ w[f"up {k}"], r[k] @ w[f"ip {k}"]
            v_a = r[k + 1] @ w[f"down {k}"] + phi(inter[k]) @ w[f"pi {k}"]
            new_u[k] = u[k] + DT * (-G_L * u[k] + G_B * (v_b - u[k]) + G_A * (v_a - u[k]))
            new_inter[k] = inter[k] + DT * (-G_L * inter[k] + G_B * (v_i - inter[k]) + G_A * (u[k + 1] - inter[k]))
            new_errors[f"up {k}"] = phi(new_u[k]) - phi(G_B * v_b / (G_L + G_B + G_A))
            new_errors[f"ip {k}"] = phi(new_inter[k]) - phi(G_B * v_i / (G_L + G_B))
            new_errors[f"pi {k}"] = -v_a
        v_b = r[2] @ w["up 3"]
        new_u[3] = u[3] + DT * (-G_L * u[3] + G_B * (v_b - u[3]) + G_SOM * (target - u[3]))
        new_errors["up 3"] = phi(new_u[3]) - phi(G_B * v_b / (G_L + G_B))
        u, inter, target = new_u, new_inter, TARGETS[step // 100]
        x = x + (1 - np.exp(-DT / tau_input)) * (PATTERNS[step // 100] - x)

        sources = {"up 1": x, "up 2": phi(u[1]), "up 3": phi(u[2]), "ip 1": phi(u[1]), "ip 2": phi(u[2])}
        sources |= {"pi 1": phi(inter[1]), "pi 2": phi(inter[2])}
        for name, eta in ETAS.items():
            change = eta * DT * sources[name][:, None] * errors[name]
            w[name] = w[name] + ((1 - kept) * pending[name] if tau_w else change)
            pending[name] = kept * pending[name] + change
        errors = new_errors
    return w, u


@pytest.mark.parametrize(("transfer", "tau_w"), [("softplus", 5.0), ("logistic", 0.0)])
@pytest.mark.parametrize("scheme", ["time-driven", "event-driven", "auto"])
def test_the_circuit_follows_its_equations(scheme, transfer, tau_w):
    initial, source = _circuit.random_weights(SIZES, seed=5), vp.RateSource(vp.Schedule(PATTERNS, 10.0), 3.0)
    rules = {name: vp.Sacramento(eta, tau_w) for name, eta in ETAS.items()}
    net = _circuit.network([initial], source, vp.MicrocircuitCell(G_L, G_B, G_A, transfer=transfer), rules, DT)
    _circuit.nudge(net, net.add("teacher", vp.RateSource(vp.Schedule(TARGETS, 10.0))).name, "layer 3", "rate")
    net.drive("layer 3", vp.Conductance(G_SOM, 0.0))
    for k in (1, 2, 3):
        net.record(f"layer {k}", "v")
    sim = vp.Simulation(net, scheme)
    sim.run(STEPS * DT)
    weights, voltages = plain_loop(TRANSFERS[transfer], tau_w)
    for name in ETAS:
        assert np.abs(weights[name] - initial[name]).max() > 1e-3
        np.testing.assert_allclose(sim.weight_matrix(name), weights[name], rtol=0, atol=1e-12)
    for k, v in voltages.items():
        np.testing.assert_allclose(sim.trace(f"layer {k}", "v").iloc[-1], v, rtol=0, atol=1e-12)


def test_the_tuned_cell_is_the_plain_one_with_noise_and_currents(tmp_path):
    net = vp.Network()
    cells = net.add("cells", vp.MicrocircuitCell(g_som=0.3, sigma=0.2), 4, v0=vp.Uniform(-1, 1))
    for receptor, carries in [("basal", "rate"), ("apical", "v_mean"), ("apical", "v_basal"), ("soma", "v")]:
        net.connect(cells, cells, weight=vp.Normal(0, 0.3), delay=0.2, signed=True, receptor=receptor, carries=carries)
    net.drive(cells[1:], vp.Current(vp.Schedule([1.0, -1.0], 2.0, repeat=True)))
    net.drive(cells, vp.NoiseCurrent(0.1))
    net.record(cells, *(variables := ("v", "v_mean", "v_basal", "v_apical", "rate")))
    slow, fast = vp.Simulation(net, "time-driven"), vp.Simulation(net)
    for sim in (slow, fast):
        sim.run(3.0)
        sim.reset()
        sim.run(2.0)
    fast.save(tmp_path / "a.vp")
    fast = vp.Simulation.load(tmp_path / "a.vp")
    slow.run(3.0), fast.run(3.0)
    for variable in variables:
        np.testing.assert_allclose(fast.trace(cells, variable), slow.trace(cells, variable), rtol=0, atol=1e-13)


def test_noise_gives_the_variance_of_an_euler_step():
    net, n, cell = vp.Network(), 20_000, vp.MicrocircuitCell(sigma=0.1)
    net.record(net.add("cells", cell, n), "v", interval=5.0)
    sim = vp.Simulation(net)
    sim.run(5.0)
    variance = 0.1**2 * DT / (1 - (1 - DT * (G_L + G_B + G_A)) ** 2)
    assert sim.trace("cells", "v").iloc[0].var() == pytest.approx(variance, rel=4 * np.sqrt(2 / n))
