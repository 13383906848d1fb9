import numpy as np

import voltplast as vp
from course.marking import require_close


def exercise_1(worth_of_a_spike):
    (psi, L), alpha, kappa = np.random.default_rng(8).random((2, 12)), 0.9, 0.7
    answer, s, e_bar, g = worth_of_a_spike(psi, L, alpha, kappa), 0.0, 0.0, 0.0
    for t, p in enumerate(np.eye(len(L))):  # a synapse for each time of its one spike
        s = alpha * s + p
        e_bar = kappa * e_bar + (1 - kappa) * psi[t] * s
        g = g + L[t] * e_bar
    require_close(answer, g, "r", "Take L backwards through κ, multiply by ψ, and take that backwards through α.")


def exercise_2(learn_from_a_batch):
    net = vp.Network(dt=1.0)
    inputs, readout = net.add("inputs", vp.PoissonSource(200.0), n=3), net.add("readout", vp.Readout())
    net.connect(inputs, readout, vp.EProp(), weight=0.0, delay=1.0, signed=True, optimiser=vp.SGD(0.1), name="out")
    net.drive(readout, vp.Target(1.0))

    def run_trial(sim):
        sim.run(20.0)
        sim.reset()

    learn_from_a_batch(theirs := vp.Simulation(net), run_trial, 4)
    ours = vp.Simulation(net)
    for _ in range(4):
        run_trial(ours)
    expected, hint = 0.1 * ours.state("out", "summed")["summed"] / 4, "Update once, and scale the sum of the trials."
    require_close(theirs.weights("out")["weight"], expected, "the weight", hint)
