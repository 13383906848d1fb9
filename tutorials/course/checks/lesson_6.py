import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import voltplast as vp
from course.checks.networks import random_spikes, restless_voltage, weights_on_voltage
from course.marking import Wrong, require_close

DT, STEPS, DELAY = 0.5, 300, 3
V = restless_voltage(STEPS, DT)
SPIKES, TIMES = random_spikes(STEPS, 3, DT)


def exercise_1(Forgetting):
    rule = Forgetting(eta=2e-5, theta=-60.0, tau_x=7.0)
    got = weights_on_voltage(V, TIMES, rule, delay=DELAY * DT, dt=DT)
    expected = 0.5 - rule.eta * DT * _seen(np.maximum(rule.theta - V, 0)) @ _traces(rule.tau_x)
    require_close(got, expected, str(rule), "A term acts once in each step, so its scale needs site.dt, and the sign.")

    net = vp.Network()
    net.connect(net.add("pre", vp.PoissonSource(1.0)), net.add("post", vp.AdEx()), rule, weight=0.5, delay=1.0)
    try:
        vp.Simulation(net, "cumulative")
    except ValueError as refusal:
        raise Wrong(f"The weights are right, but it needs a Term with a Rectified signal. {refusal}") from None


def exercise_2(SoftSurprise):
    rule = SoftSurprise(eta=2e-3, margin=3.0, cost=0.1, tau_x=7.0, tau_v=20.0, w_max=2.0)
    got = weights_on_voltage(V, TIMES, rule, delay=DELAY * DT, dt=DT)
    average = V.copy()
    for k in range(1, len(V)):
        average[k] = average[k - 1] - np.expm1(-DT / rule.tau_v) * ((V[k - 1] + V[k]) / 2 - average[k - 1])
    w = np.full(3, 0.5)
    for x, surprise, count in zip(_traces(rule.tau_x), _seen(V - average - rule.margin), SPIKES, strict=True):
        w += rule.eta * DT * x * max(surprise, 0) * (1 - w / rule.w_max)
        w -= count * rule.cost * w
    require_close(got, w, str(rule), "Keep the traces, the signals and the cost, and drop the terms. Mind site.dt.")


def exercise_3(final_weight):
    samples, spikes, rule = restless_voltage(200, 0.5), np.array([12.0, 40.0, 71.0]), vp.Clopath()
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "cell.txt"), samples / 1000)
        got = final_weight(path, spikes / 1000, rule)
    on_grid = np.interp(0.1 * np.arange(1001), 0.5 * np.arange(201), samples)
    expected = weights_on_voltage(on_grid, [spikes], rule, weight=1.0)[0]
    require_close(got, expected, "the final weight", "Three things need saying, and sample_interval is in ms.")


def exercise_4(fast_oja):
    rule, w = fast_oja(), np.full(3, 0.5)
    voltage_seen = np.concatenate([np.full(DELAY + 1, V[0]), V[1:-DELAY]])
    for x, u in zip(_traces(10.0)[1:], np.maximum(voltage_seen[1:] + 70.6, 0), strict=True):
        w += 1e-5 * DT * (x * u - u**2 * w)
    got = weights_on_voltage(V, TIMES, rule, delay=DELAY * DT, dt=DT)
    require_close(got, w, str(rule), "Keep the parameters, and let u be 0 below rest in both of its places.")
    if "runs on propagators" not in (words := vp.explain(rule, vp.AdEx())):
        raise Wrong(f"The weights are right, but {words}")


def _traces(tau):
    rho = np.exp(-DT / tau)
    return lfilter([0, rho], [1, -rho], SPIKES, axis=0)


def _seen(signal):
    return np.concatenate([np.zeros(DELAY + 1), signal[1:-DELAY]])
