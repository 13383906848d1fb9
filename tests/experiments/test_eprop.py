"""e-prop against NEST's losses, against its equations as a plain loop, and on several ranks."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import voltplast as vp
from voltplast.experiments import eprop

# Of NEST 3.10's examples that end in bsshslm_2020, with seed 1. The evidence task has batches of one trial.
NEST = {
    "sine": [101.964356999041, 103.466731126205, 103.340607074771, 103.680244037686, 104.412775748752],
    "evidence": [0.741152550006, 0.740388187700, 0.665785233177, 0.663644193322, 0.729428962844],
}


@pytest.mark.parametrize("task", eprop.TASKS)
@pytest.mark.parametrize(("scheme", "iterations"), [("auto", 5), ("time-driven", 2)])
def test_the_first_losses_are_those_of_nest(task, scheme, iterations):
    table = eprop.run(eprop.Parameters(tasks=(task,), iterations=iterations, batch=1, scheme=scheme))
    assert list(table["task"]) == [task] * iterations and list(table["iteration"]) == [*range(1, iterations + 1)]
    assert list(table["loss"]) == pytest.approx(NEST[task][:iterations], rel=0, abs=1e-9)


T, CELLS, READOUTS, DT = 120, 5, 2, 0.5
CELL = {"tau_m": np.linspace(8, 12, CELLS), "v_th": np.linspace(0.5, 0.7, CELLS), "t_ref": 2.0, "tau_a": 50.0}
CELL |= {"beta": np.array([0, 0, 0.1, 0.2, 0.3]), "zeta": 0.8}
RNG = np.random.default_rng(3)
X, LABEL = RNG.random((T, 4)) < 0.2, np.array([0.0, 1.0])
X[:3] = False
W_IN, W_REC, W_OUT, B = (
    RNG.normal(0.1, 0.3, shape) for shape in [(4, CELLS), (CELLS, CELLS), *[(CELLS, READOUTS)] * 2]
)
np.fill_diagonal(W_REC, 0.0)


def gradients(d):
    """A spike of a cell takes d steps to another."""
    alpha, rho, kappa = (np.exp(-DT / tau) for tau in (CELL["tau_m"], CELL["tau_a"], 6.0))
    v_th, beta, zeta = CELL["v_th"], CELL["beta"], CELL["zeta"]
    v = a = y = s = epsilon = e_bar = e_sum = z_bar = g = g_out = 0.0
    z, last = np.zeros((T + d, CELLS)), np.full(CELLS, -99)
    for t in range(T):
        p = np.append(X[t], z[t - d])
        v, a = alpha * v + zeta * p @ np.vstack([W_IN, W_REC]) - v_th * z[t - 1], rho * a + z[t - 1]
        free = t - last >= 4
        z[t] = free & (v >= v_th + beta * a)
        last = np.where(z[t], t, last)
        psi = free * 0.3 / v_th * np.maximum(1 - abs(v - v_th - beta * a) / v_th, 0)
        y, z_bar = kappa * y + (1 - kappa) * z[t] @ W_OUT, kappa * z_bar + (1 - kappa) * z[t]
        error = (np.exp(y) / np.exp(y).sum() - LABEL) * (t >= T - 40)
        s = alpha * s + zeta * p[:, None]
        e = psi * (s - beta * epsilon)
        epsilon, e_bar, e_sum = rho * epsilon + e, kappa * e_bar + (1 - kappa) * e, e_sum + e
        g, g_out = g + (B @ error) * e_bar, g_out + np.outer(z_bar, error)
    assert z.sum(axis=0).min() > 1
    g = g + 50 / T * (z.sum(axis=0) / T - 20 * DT / 1000) * e_sum
    return {"in": g[:4], "rec": g[4:] * (1 - np.eye(CELLS)), "out": g_out}


def one_update(d, scheme="auto", comm=None):
    net, delay = vp.Network(DT), d * DT
    inputs = net.add("inputs", vp.SpikeSource([(np.flatnonzero(train) + 1 - d) * DT for train in X.T]))
    cells = net.add("cells", vp.AdaptiveLIF(**CELL))
    readouts = net.add("readouts", vp.Readout(6.0, "cross-entropy", ((T - 40 + d) * DT, (T + d) * DT)), n=READOUTS)
    rule = vp.EProp(tau_out=6.0, c_reg=50.0, target_rate=20.0, trial=T * DT, delay=delay)
    links = {"in": (inputs, cells, W_IN), "rec": (cells, cells, W_REC), "out": (cells, readouts, W_OUT)}
    for name, (pre, post, weight) in links.items():
        net.connect(pre, post, rule, weight=weight, delay=delay, signed=True, optimiser=vp.SGD(1.0), name=name)
    net.connect(readouts, cells, weight=B.T, delay=delay, signed=True, carries="error", receptor="feedback")
    net.drive(readouts, vp.Target(LABEL))
    sim = vp.Simulation(net, scheme, comm, audit=2)
    sim.run((T + 3 * d) * DT)
    sim.reset()
    sim.apply_updates()
    return {name: weight - sim.weight_matrix(name) for name, (_, _, weight) in links.items()}


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("scheme", ["auto", "event-driven", "time-driven"])
def test_the_gradients_are_those_of_the_equations(scheme, d):
    found = one_update(d, scheme)
    for name, expected in gradients(d).items():
        assert found[name] == pytest.approx(expected, abs=1e-12)


def test_softmax_on_three_ranks_of_which_one_has_no_readout(tmp_path):
    pytest.importorskip("mpi4py")
    if (mpiexec := shutil.which("mpiexec", path=Path(sys.executable).parent)) is None:
        pytest.skip("needs mpiexec")
    subprocess.run([mpiexec, "-n", "3", sys.executable, "-m", "mpi4py", __file__, tmp_path], check=True, timeout=300)
    found = pickle.loads((tmp_path / "found.pickle").read_bytes())
    for name, expected in gradients(3).items():
        assert found[name] == pytest.approx(expected, abs=1e-12)


def test_the_kernels_follow_the_plain_steppers():
    net = vp.Network(dt=0.5)
    inputs = net.add("inputs", vp.PoissonSource(200.0), n=8)
    cells = net.add("cells", vp.AdaptiveLIF(beta=0.1, zeta=0.7, t_ref=vp.Uniform(0, 4)), n=9, v0=0.3)
    readouts = net.add("readouts", vp.Readout(vp.Uniform(5, 9), "cross-entropy", (3.0, 20.0)), n=3)
    net.drive(cells, vp.Current(5.0))
    for post, receptor in [(cells, "soma"), (cells, "feedback"), (readouts, "soma")]:
        net.connect(inputs, post, weight=vp.Uniform(-0.1, 0.2), delay=1.0, receptor=receptor)
    net.connect(readouts, cells, weight=0.01, delay=0.5, carries="output")
    recorded = {"cells": ("v_mean", "a", "refractory", "learning_signal"), "readouts": ("v", "error", "steps")}
    for name, variables in recorded.items():
        net.record(name, *variables)
    fast, plain = vp.Simulation(net), vp.Simulation(net, "time-driven")
    fast.run(30.0), plain.run(30.0)
    for name, variable in [(name, each) for name, variables in recorded.items() for each in variables]:
        expected = plain.trace(name, variable).to_numpy()
        assert expected.any() and fast.trace(name, variable).to_numpy() == pytest.approx(expected, abs=1e-13)


def test_mistakes():
    net = vp.Network(dt=0.5)
    cells, other = net.add("cells", vp.AdaptiveLIF(), n=2), net.add("other", vp.AdEx())
    for make, error, words in [
        (lambda: net.connect(cells, other, vp.EProp(), weight=0.1, delay=0.5), TypeError, "AdaptiveLIF or a Readout"),
        (lambda: net.connect(cells, cells, vp.EProp(), weight=0.1, delay=1.0), ValueError, "EProp.delay"),
        (lambda: net.drive(cells, vp.Target(1.0)), TypeError, "got Target"),
        (lambda: vp.Readout(window=(5.0, 5.0)), ValueError, "start before it ends"),
        (lambda: vp.Readout(window=5.0), TypeError, "a pair"),
        (lambda: vp.Readout(loss="softmax"), ValueError, "cross-entropy"),
        (lambda: eprop.Parameters(tasks=("sin",)), ValueError, "Did you mean 'sine'"),
    ]:
        with pytest.raises(error, match=words):
            make()


if __name__ == "__main__":
    from mpi4py import MPI

    update = one_update(3, comm=MPI.COMM_WORLD)
    if MPI.COMM_WORLD.rank == 0:
        Path(sys.argv[1], "found.pickle").write_bytes(pickle.dumps(update))
