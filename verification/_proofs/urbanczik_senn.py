"""The Urbanczik-Senn rule: its integrals, its kernel and its factor h.

The engines' sums I1 and I2 are the integrals of an integrand that is one impulse at the end of each step. So a formula
that holds for any integrand holds for them up to rounding, whatever dt is.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.neurons import propagators
from voltplast.model.rules.declaration import arguments_of
from voltplast.reference import psp
from voltplast.reference import urbanczik_senn as reference
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, NotProvedError, numeric, precise, prove, prove_solution
from voltplast.verification.claims import Claim

s, t, t1, t2, u, theta = sp.symbols("s t t1 t2 u theta", real=True)
lapse, tau, tau_l, tau_s, phi_max, k, beta = sp.symbols("lapse tau tau_L tau_s phi_max k beta", positive=True)
f = sp.Function("f")

KERNEL = tau_l * tau_s / (tau_l - tau_s) * (sp.exp(-t / tau_l) - sp.exp(-t / tau_s))
KERNEL_LIMIT = t * sp.exp(-t / tau_l)
PHI = phi_max / (1 + k * sp.exp(beta * (theta - u)))
H = 15 * beta / (1 + sp.exp(-beta * (theta - u)) / k)
# What is left of I2(t1, t2) at t2 + lapse.
CARRIED = sp.exp(-lapse / tau)
CARRIED_AS_PRINTED = sp.exp(-(t2 - t1) / tau)


def I1(start: Expression, end: Expression) -> Expression:
    return sp.Integral(f(s), (s, start, end))


def I2(start: Expression, end: Expression) -> Expression:
    return sp.Integral(sp.exp(-(end - s) / tau) * f(s), (s, start, end))


def double_integral() -> float:
    twice = sp.Integral(sp.Integral(sp.exp(-(t1 - s) / tau) / tau * f(s), (s, 0, t1)), (t1, 0, t))
    once = I1(0, t) - I2(0, t)
    prove(twice.diff(t), once.diff(t))
    prove(twice.subs(t, 0).doit(), once.subs(t, 0).doit())

    share = numeric((I1(0, t).function - I2(0, t).function).subs(f(s), 1), t, s, tau)
    errors = []
    for run in _runs():
        times = run.times[: run.spikes[-1] + 1]
        expected = [share(times[m], times[: m + 1], _RULE.tau_delta) @ run.impulses[: m + 1] for m in run.spikes]
        errors.append(relative_error(run.changes, expected))
    return worst(errors)


def recursions() -> float:
    prove(I1(t1, t2 + lapse), I1(t1, t2) + I1(t2, t2 + lapse))
    prove(I2(t1, t2 + lapse), CARRIED * I2(t1, t2) + I2(t2, t2 + lapse))
    change = I1(t2, t2 + lapse) - I2(t2, t2 + lapse) + (1 - CARRIED) * I2(0, t2)
    prove(I1(0, t2 + lapse) - I2(0, t2 + lapse) - (I1(0, t2) - I2(0, t2)), change)
    return worst(relative_error(run.changes, _from_spike_to_spike(run, CARRIED)) for run in _runs())


def misprint() -> float:
    """For f = 1, tau = 1, t1 = 0, t2 = 1 and a lapse of 2, the printed recursion is too large by (1 - 1/e)²/e."""

    def excess(carried: Expression) -> Expression:
        difference = carried * I2(t1, t2) + I2(t2, t2 + lapse) - I2(t1, t2 + lapse)
        return difference.subs(f(s), 1).subs({tau: 1, t1: 0, t2: 1, lapse: 2}).doit()

    prove(excess(CARRIED_AS_PRINTED), (1 - 1 / sp.E) ** 2 / sp.E)
    prove(excess(CARRIED), 0)
    if any(relative_error(run.changes, _from_spike_to_spike(run, CARRIED_AS_PRINTED)) < 0.01 for run in _runs()):
        raise NotProvedError("a scheme follows the misprinted recursion")
    return worst(relative_error(run.changes, _from_spike_to_spike(run, CARRIED)) for run in _runs())


def kernel() -> float:
    # The dendrite's equation for y = c_m·(v_dend - e_l), after a spike of 1 pA.
    prove_solution(KERNEL, t, slope=-KERNEL / tau_l + sp.exp(-t / tau_s), start=0)
    exact, errors = precise(KERNEL, t, tau_l, tau_s), []
    for slow, fast in [(10.0, 3.0), (2.0, 25.0), (10.0, 9.99)]:
        expected = exact(_TIMES, slow, fast)
        errors += [relative_error(found, expected) for found in _responses(slow, fast)]
    return worst(errors)


def kernel_limit() -> float:
    prove(sp.limit(KERNEL, tau_s, tau_l), KERNEL_LIMIT)
    prove_solution(KERNEL_LIMIT, t, slope=-KERNEL_LIMIT / tau_l + sp.exp(-t / tau_l), start=0)
    expected = precise(KERNEL_LIMIT, t, tau_l)(_TIMES, 10.0)
    return worst(relative_error(found, expected) for found in _responses(10.0, 10.0))


def switch_to_limit() -> float:
    """At the mean of the two constants, the limit has no error of first order in their gap."""
    gap = sp.Symbol("gap")
    series = sp.series(KERNEL.subs({tau_l: tau + gap, tau_s: tau - gap}), gap, n=2).removeO()
    prove(series, KERNEL_LIMIT.subs(tau_l, tau))
    exact = precise(KERNEL, t, tau_l, tau_s)
    close = [10.0 * (1 + share) for share in (1e-13, -1e-8, 0.99e-4, -0.99e-4, 1.01e-4)]
    return worst(relative_error(found, exact(_TIMES, 10.0, each)) for each in close for found in _responses(10.0, each))


def factor_h() -> float:
    prove(H, 15 * sp.log(PHI).diff(u))
    cell, dt = vp.TwoCompartment(phi_max=120.0, k=0.7, beta=0.25, theta=-52.0, g_sp=450.0), 0.1
    v = np.linspace(-95.0, -20.0, 31)
    phi, h = _phi_and_h(cell, v)
    errors = [relative_error(cell.phi(v), phi), relative_error(reference.h(cell, v), h)]

    given = {"v": v[::-1], "v_dend": v, "spikes": np.arange(31) % 2, "prediction": np.arange(31) % 3}
    phi_star, h_star = _phi_and_h(cell, _v_star(cell, v))
    differences = {
        "spike-rate": given["spikes"] - phi_star * dt / 1000,
        "spike-spike": given["spikes"] - given["prediction"],
        "rate-rate": (phi[::-1] - phi_star) * dt / 1000,
    }
    for variant, difference in differences.items():
        values = dict(given)
        for name, signal in vp.UrbanczikSenn(variant=variant).declare(vp.Site(cell, "dendrite", dt)).signals.items():
            assert isinstance(signal, vp.Signal | vp.Sampled)
            value = signal.function(*(values[argument] for argument in arguments_of(signal.function)))
            if isinstance(signal, vp.Sampled):
                errors.append(relative_error(value, phi_star))
            else:
                values[name] = value
        errors.append(relative_error(values["G"], difference * h_star))
    return worst(errors)


_RULE = vp.UrbanczikSenn(eta=0.3, tau_delta=20.0)
_STEP = 0.5
_TIMES = _STEP * np.arange(1, 41)


class _Run(NamedTuple):
    times: Array
    impulses: Array
    spikes: list[int]
    changes: Array
    """Of the weight, up to each presynaptic spike."""


def _phi_and_h(cell: vp.TwoCompartment, voltage: Array) -> list[Array]:
    return numeric([PHI, H], u, phi_max, k, beta, theta)(voltage, cell.phi_max, cell.k, cell.beta, cell.theta)


def _v_star(cell: vp.TwoCompartment, v_dend: Array) -> Array:
    return (cell.g_l * cell.e_l + cell.g_sp * v_dend) / (cell.g_l + cell.g_sp)


def _runs() -> Iterator[_Run]:
    """One synapse in each scheme, with the integrand worked out from the formulas and the recorded dendrite."""
    cell, spikes, delay, weight = vp.TwoCompartment(), [4, 19, 26, 90, 91, 160], 3, 300.0
    times, soma = _STEP * np.arange(161), np.isin(np.arange(161), [12, 16, 40, 95, 130])
    response = functools.partial(numeric(KERNEL, tau_l, tau_s, t), cell.c_m / cell.g_l, cell.tau_ex)
    x = sum(response(np.maximum(times - times[m], 0.0)) for m in spikes)
    net = vp.Network(dt=_STEP)
    pre, post = net.add("pre", vp.SpikeSource([times[spikes]])), net.add("post", cell)
    synapse = net.connect(pre, post, _RULE, weight=weight, delay=delay * _STEP)
    net.drive(post, vp.ForcedSpikes([times[soma]]))
    net.record(post, "v_dend")
    net.record(synapse, "weight")
    for scheme in vp.SCHEMES:
        sim = vp.Simulation(net, scheme)
        sim.run(times[-1])
        phi, h = _phi_and_h(cell, _v_star(cell, sim.trace(post, "v_dend")[0].loc[_STEP:].to_numpy()))
        G = np.append(0.0, (soma[1:] - phi * _STEP / 1000) * h)
        changes = sim.trace(synapse, "weight")[0].reindex(times[spikes]).to_numpy() - weight
        yield _Run(times, 15 * _RULE.eta * x * probe.delayed(G, delay), spikes, changes)


def _from_spike_to_spike(run: _Run, carried: Expression) -> Array:
    factor = numeric(carried, t1, t2, lapse, tau)
    faded = numeric(I2(0, t).function.subs(f(s), 1), t, s, tau)
    i1, i2, changes = 0.0, 0.0, []
    for last, now in itertools.pairwise([0, *run.spikes]):
        times, impulses = run.times[last + 1 : now + 1], run.impulses[last + 1 : now + 1]
        i1 += impulses.sum()
        i2 *= factor(0.0, run.times[last], run.times[now] - run.times[last], _RULE.tau_delta)
        i2 += faded(run.times[now], times, _RULE.tau_delta) @ impulses
        changes.append(i1 - i2)
    return np.array(changes)


def _responses(slow: float, fast: float) -> list[Array]:
    """The kernel at `_TIMES` as the dendrite, the reference engine and the three other schemes compute it."""
    stepped, values = psp.Response({}, "x", np.array([slow]), np.array([fast]), _STEP), []
    stepped.jump(np.ones(1))
    for _ in _TIMES:
        stepped.decay()
        values.append(stepped.value()[0])
    found = [np.array(values), np.array([propagators.exponential_response(slow, fast, time) for time in _TIMES])]
    for inhibitory, trace in [(False, vp.PSP(slow, fast, 1.0)), (True, vp.PSP(slow, 1.0, fast))]:
        modes = probe.modes_of(trace, _STEP, inhibitory)
        found.append(modes.value("x", modes.decay.evolve(modes.jump, _TIMES / _STEP), modes.decay))
    return found


CLAIMS = [
    Claim("Urbanczik-Senn's double integral is I1 - I2", "proof; 4 schemes", double_integral, 1e-12),
    Claim("I1 and I2 go from spike to spike by their recursions", "proof; 4 schemes", recursions, 1e-12),
    Claim("The paper's printed I2 recursion is false, and unused", "counter-example; 4 schemes", misprint, 1e-12),
    Claim("The kernel is the dendrite's response to a spike", "proof; both engines' traces", kernel, 1e-11),
    Claim("Its limit at tau_s = tau_L is t exp(-t/tau)", "proof; both engines' traces", kernel_limit, 1e-12),
    Claim("Switching to that limit early errs to second order", "proof; both engines' traces", switch_to_limit, 1e-8),
    Claim("h is 15 times the derivative of log phi", "proof; h, phi, declared G", factor_h, 1e-12),
]
