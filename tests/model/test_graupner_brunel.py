"""`GraupnerBrunel` against SciPy's solver without noise, and against its authors' stored runs with it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import voltplast as vp


def paired(rule, pre, post, weight, dt, end, scheme="auto"):
    """Each list of `pre` is a source, with a synapse for each of `weight`. `post` is as the synapses see it."""
    net = vp.Network(dt)
    sources, cell = net.add("sources", vp.SpikeSource(pre)), net.add("cell", vp.TwoCompartment())
    net.drive(cell, vp.ForcedSpikes([np.asarray(post) - dt]))
    pattern = vp.Pairs(np.arange(len(pre)).repeat(len(weight)), np.zeros(len(pre) * len(weight), int))
    net.connect(sources, cell, rule, weight=np.tile(weight, len(pre)), delay=dt, pattern=pattern, name="p")
    sim = vp.Simulation(net, scheme)
    sim.run(end)
    return sim.weights("p")["weight"].to_numpy().reshape(len(pre), -1)


@pytest.mark.parametrize(("scheme", "down", "up"), [("time-driven", 1.0, 5.0), ("auto", -1.0, -5.0)])
def test_without_noise_it_solves_its_equation(scheme, down, up):
    pre, post, start = np.array([10.0, 60.0, 70.0]), np.array([20.0, 50.0, 130.0]), np.array([0.0, 0.3, 0.9])

    def slope(t, rho):
        ages = t - np.concatenate([pre + 13.7, post])
        c = (np.repeat([1.0, 2.0], 3) * np.exp(-abs(ages) / 20) * (ages > 0)).sum()
        return (-rho * (1 - rho) * (0.5 - rho) + 3.2 * (1 - rho) * (c > 1.3) - 2.0 * rho * (c > 1.0)) / 500

    expected = solve_ivp(slope, (0, 200), start, max_step=0.2, rtol=1e-7, atol=1e-9).y[:, -1]
    rule = vp.GraupnerBrunel(gamma_p=3.2, gamma_d=2.0, sigma=0.0, tau=500.0, w_min=min(down, up), w_max=max(down, up))
    (found,) = paired(rule, [pre], post, down + (up - down) * start, 0.1, 200.0, scheme)
    np.testing.assert_allclose((found - down) / (up - down), expected, atol=5e-4)


def test_it_switches_as_often_as_its_authors_found():
    """A fifth of their 60 pairings, each five times as strong, and closer together. That leaves the calcium's drift
    and variance as they are. `docs/pictures/graupner_brunel.py` runs their protocol itself."""
    post, n = 50.0 + 150.0 * np.arange(12), 1000
    rule = vp.GraupnerBrunel(tau=150_000 / 5, delay=13.75)
    rho = paired(rule, [post + 25, post - 10], post, np.repeat([0.0, 1.0], n), 0.25, 1850.0)
    found = np.column_stack([(rho[:, :n] > 0.5).mean(axis=1), (rho[:, n:] < 0.5).mean(axis=1)])
    theirs = np.array([[0.187, 0.608], [0.649, 0.308]])
    assert (abs(found - theirs) < 3 * np.sqrt(theirs * (1 - theirs) * (1 / 1000 + 1 / n))).all()


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"sigma": -1.0}, "sigma must be at least 0"),
        ({"theta_d": 0.0}, "theta_d must be greater than 0"),
        ({"delay": -1.0}, "delay must be at least 0"),
        ({"w_max": np.inf}, "w_max must be finite"),
        ({"w_min": 1.0}, "w_min and w_max must differ"),
        ({"tau": 150.0}, "tau is in ms"),
    ],
)
def test_bad_parameters_are_refused(parameters, words):
    with pytest.raises(ValueError, match=words):
        paired(vp.GraupnerBrunel(**parameters), [[5.0]], [5.0], [1.0], 1.0, 10.0)
