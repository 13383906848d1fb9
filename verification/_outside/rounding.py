"""The cumulative scheme's rounding error in a long run, against the rules' recursions in long double.

Both get the same spikes and the same voltage, so nothing but rounding sets them apart. No weight meets a bound, which
would wipe out its error. The error is a share of the largest change of a weight, and is taken 50 times on the way.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.signal import lfilter

import voltplast as vp
from voltplast.model.arrays import Array, Values
from voltplast.model.runtime.cells import neuron_of
from voltplast.verification._internals import size_that_puts_off_folds
from voltplast.verification._measures import relative_error, worst
from voltplast.verification.claims import Claim

DT = 0.5
_LONG = np.longdouble
# On some machines long double is no longer than double.
METHOD = f"{np.finfo(_LONG).nmant + 1}-bit mantissa; dt = {DT} ms"
READINGS = 50
RATES, DELAYS = [1.0, 5.0, 20.0, 80.0], [1, 3, 10, 40]


def _leaky(inflow: Array, tau: float) -> Array:
    """y(k) = exp(-dt/tau)·y(k - 1) + inflow(k)."""
    return lfilter(np.ones(1, _LONG), np.array([1, -np.exp(-_LONG(DT) / tau)]), inflow.astype(_LONG))


def late(signal: Array, steps: int, before: Values = 0.0) -> Array:
    return np.append(np.full(steps, before, _LONG), signal[: len(signal) - steps])


def counts(times: Values, steps: int) -> Array:
    return np.bincount(np.rint(np.asarray(times) / DT).astype(int), minlength=steps + 1)


def _run(net: vp.Network, rule: vp.Rule, weight: float, steps: int) -> tuple[vp.Simulation, list[Array], Array]:
    """The simulation, each source's spike counts, and the changes as (readings, projections, synapses)."""
    pre, n = net.add("pre", vp.PoissonSource([*RATES, 0.0])), len(RATES)
    # The same synapses twice, the second time among many silent ones.
    for padding in (0, size_that_puts_off_folds(rule, neuron_of(net.populations["post"], range(1)), DT)):
        pattern = vp.Pairs([*range(n), *[n] * padding], np.zeros(n + padding))
        delay = np.append(DELAYS, np.ones(padding)) * DT
        net.connect(pre, "post", rule, weight=weight, delay=delay, pattern=pattern, name=f"padded by {padding}")
    net.record(pre, "spikes")
    sim, changes = vp.Simulation(net, "cumulative"), []
    for _ in range(READINGS):
        sim.run(steps // READINGS * DT)
        changes.append([sim.weights(name)["weight"].to_numpy()[:n].astype(_LONG) - weight for name in net.projections])
    spikes = sim.spikes(pre)
    return sim, [counts(spikes["time"][spikes["neuron"] == source], steps) for source in range(n)], np.array(changes)


def _error(found: Array, changes: Iterable[Array], weight: float) -> float:
    expected = []
    for change in changes:
        if change.min() <= -weight:
            raise ArithmeticError("a weight met its bound, so its rounding error is lost")
        expected.append(change[:: len(change) // READINGS][1:].copy())
    return worst(relative_error(projection, np.array(expected)) for projection in found.transpose(1, 2, 0))


def clopath(seconds: float) -> float:
    """The voltage is coloured noise that is above theta_plus for a sixth of the time."""
    steps, rule, weight = round(seconds * 1000 / DT), vp.Clopath(a_ltd=8e-5, w_max=math.inf), 1.0
    noise = _leaky(np.append(0.0, np.random.default_rng(1).normal(size=steps)), 10.0)
    samples = (-60.0 + 4.6 * noise).astype(float)
    net = vp.Network(dt=DT)
    net.add("post", vp.Recorded(samples))
    _, trains, found = _run(net, rule, weight, steps)

    v = samples.astype(_LONG)
    rise = (v + late(v, 1, v[0])) / 2 - v[0]

    def filtered(tau: float) -> Array:
        u = v[0] - np.expm1(-_LONG(DT) / tau) * _leaky(rise, tau)
        return np.maximum(late(u, round(rule.delay_u / DT), v[0]) - rule.theta_minus, 0)

    P = np.maximum(v - rule.theta_plus, 0) * filtered(rule.tau_plus) * rule.a_ltp * DT
    D = rule.a_ltd * filtered(rule.tau_minus)

    def change(spikes: Array, delay: int) -> Array:
        x = (_leaky(spikes, rule.tau_x) - spikes) / rule.tau_x
        return np.cumsum(x * late(P, delay) - spikes * late(D, delay, D[0]))

    return _error(found, map(change, trains, DELAYS), weight)


def urbanczik_senn(seconds: float) -> float:
    """The neuron runs freely, and a current makes its soma fire more than the dendrite predicts."""
    steps, rule, weight = round(seconds * 1000 / DT), vp.UrbanczikSenn(eta=0.002), 10.0
    cell, net = vp.TwoCompartment(t_ref=0.0), vp.Network(dt=DT)
    net.drive(net.add("post", cell), vp.Current(3000.0))
    net.record("post", "spikes", "v_dend")
    sim, trains, found = _run(net, rule, weight, steps)

    v_dend = sim.trace("post", "v_dend")[0].loc[DT:].to_numpy().astype(_LONG)
    v_star = (cell.g_l * cell.e_l + cell.g_sp * v_dend) / (cell.g_l + cell.g_sp)
    odds = cell.k * np.exp(cell.beta * (cell.theta - v_star))
    surprise = counts(sim.spikes("post")["time"], steps)[1:] - cell.phi_max / (1 + odds) * DT / 1000
    G = np.append(0.0, surprise * 15 * cell.beta / (1 + 1 / odds))
    tau_l, tau_s = cell.c_m / cell.g_l, cell.tau_ex

    def change(spikes: Array, delay: int) -> Array:
        x = (_leaky(spikes, tau_l) - _leaky(spikes, tau_s)) * tau_l * tau_s / (tau_l - tau_s)
        PI = x * late(G, delay) * 15 * rule.eta
        return np.cumsum(PI) - _leaky(PI, rule.tau_delta)

    return _error(found, map(change, trains, DELAYS), weight)


def claims(quick: bool) -> list[Claim]:
    seconds = 5 if quick else 1000
    return [
        Claim(f"Cumulative rounding in {seconds} s, Clopath", METHOD, lambda: clopath(seconds), 1e-9),
        Claim(f"Cumulative rounding in {seconds} s, Urbanczik-Senn", METHOD, lambda: urbanczik_senn(seconds), 1e-9),
    ]
