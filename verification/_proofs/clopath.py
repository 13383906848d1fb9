"""The Clopath rule: its filters, its change under voltage clamp, and the late clip."""

import itertools

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs.algebra import Expression, NotProvedError, numeric, prove, prove_solution
from voltplast.verification.claims import Claim

t, u, u0, w, w_max, theta_plus, theta_minus = sp.symbols("t u u0 w w_max theta_plus theta_minus", real=True)
dt, tau = sp.symbols("dt tau", positive=True)
a_ltp, a_ltd, rise = sp.symbols("a_ltp a_ltd rise", nonnegative=True)
n = sp.Symbol("n", integer=True, nonnegative=True)

LOW_PASS = u0 + (1 - sp.exp(-t / tau)) * (u - u0)
P = a_ltp * sp.Max(u - theta_plus, 0) * sp.Max(u - theta_minus, 0)
D = a_ltd * sp.Max(u - theta_minus, 0)
# dt·Σ x over the n steps after a spike.
AREA = dt / tau * (1 - sp.exp(-n * dt / tau)) / (sp.exp(dt / tau) - 1)
CLIPPED = sp.Min(w_max, w + rise)

_DT, _WEIGHT = 0.25, 1.0
_RULE = vp.Clopath(a_ltp=1e-4, a_ltd=3e-4, tau_x=12.0)
_CLAMPS = np.array([-80.0, -70.6, -60.0, -45.3, -40.0, -20.0, 0.0])


def low_pass() -> float:
    prove_solution(LOW_PASS, t, slope=(u - LOW_PASS) / tau, start=u0)
    # The mean of two samples is the step's voltage, so samples that swing about -50 hold it there.
    samples = -50.0 - 15.0 * (-1.0) ** np.arange(81)
    relaxed, errors = numeric(LOW_PASS, t, u0, u, tau), []
    rule = vp.Clopath(delay_u=0.0)
    for scheme in vp.SCHEMES:
        sim = _simulated(rule, samples[:, None], [1], scheme, "u_plus", "u_minus")
        for name, constant in [("u_plus", rule.tau_plus), ("u_minus", rule.tau_minus)]:
            trace = sim.trace("synapses", name)[0]
            errors.append(relative_error(trace.to_numpy(), relaxed(trace.index.to_numpy(), -65.0, -50.0, constant)))
    return worst(errors)


def voltage_clamp() -> float:
    """n steps after a spike the change is P·AREA - D. For n → ∞ and dt → 0 that is the paper's P - D."""
    prove(LOW_PASS.subs(u0, u), u)
    prove(AREA.subs(n, 0), 0)
    prove(AREA.subs(n, n + 1) - AREA, dt * sp.exp(-(n + 1) * dt / tau) / tau)
    prove(sp.limit(sp.limit(AREA, n, sp.oo), dt, 0), 1)

    spike, steps = 10, np.arange(1, 161)[:, None]
    expected = np.where(steps >= spike, _at_clamps(P * AREA - D, np.maximum(steps - spike, 0)), 0.0)
    return worst(relative_error(_clamped_changes(_RULE, [spike], scheme), expected) for scheme in vp.SCHEMES)


def late_clip() -> float:
    """Clipping after each of two rises equals clipping after both, and so by induction after any number."""
    if not (sp.Symbol("x", nonnegative=True) * dt * P).is_nonnegative:
        raise NotProvedError("potentiation may be negative")
    second, room = sp.symbols("second room", nonnegative=True)
    for start in (w_max - rise - room, w_max - rise + room):  # the first rise ends below the bound, or above
        once = CLIPPED.subs(w, start)
        prove(CLIPPED.subs(rise, second).subs(w, once), CLIPPED.subs(rise, rise + second).subs(w, start))

    # The bound is reached between spikes at -20 and 0 mV, and each spike's depression takes the weight off it.
    spikes, bound, clip = [10, 70, 150], 1.06, numeric(CLIPPED, w, rise, w_max)
    weight, area, depression = (
        np.full(len(_CLAMPS), _WEIGHT),
        _at_clamps(P * AREA, np.arange(161)[:, None]),
        _at_clamps(D),
    )
    for last, now in itertools.pairwise([*spikes, 152]):
        gained = np.sum([area[now - spike] - area[last - spike] for spike in spikes if spike <= last], axis=0)
        weight = np.array([clip(*each, bound) for each in zip(weight - depression, gained, strict=True)])
    rule = vp.Clopath(a_ltp=_RULE.a_ltp, a_ltd=_RULE.a_ltd, tau_x=_RULE.tau_x, w_max=bound)
    return worst(relative_error(_clamped_changes(rule, spikes, each)[151], weight - _WEIGHT) for each in vp.SCHEMES)


def _at_clamps(formula: Expression, steps: Array | int = 0) -> Array:
    given = {a_ltp: _RULE.a_ltp, a_ltd: _RULE.a_ltd, theta_plus: _RULE.theta_plus, theta_minus: _RULE.theta_minus}
    function = np.vectorize(numeric(formula, u, n, dt, tau, *given), otypes=[float])
    return function(_CLAMPS, steps, _DT, _RULE.tau_x, *given.values())


def _clamped_changes(rule: vp.Clopath, spikes: list[int], scheme: str) -> Array:
    """A row for each of the steps 1 to 160, and a column for each clamp."""
    trace = _simulated(rule, np.tile(_CLAMPS, (161, 1)), spikes, scheme, "weight").trace("synapses", "weight")
    return trace.loc[_DT:].to_numpy() - _WEIGHT


def _simulated(rule: vp.Clopath, voltage: Array, spikes: list[int], scheme: str, *recorded: str) -> vp.Simulation:
    net = vp.Network(dt=_DT)
    pre, post = net.add("pre", vp.SpikeSource([np.multiply(spikes, _DT)])), net.add("post", vp.Recorded(voltage))
    net.record(net.connect(pre, post, rule, weight=_WEIGHT, delay=1.0, name="synapses"), *recorded)
    sim = vp.Simulation(net, scheme)
    sim.run((len(voltage) - 1) * _DT)
    return sim


CLAIMS = [
    Claim("Clopath's filters are exact for a step's mean voltage", "proof; 4 schemes", low_pass, 1e-12),
    Claim("Clopath's change under voltage clamp has a closed form", "proof; 4 schemes", voltage_clamp, 1e-12),
    Claim("Clipping Clopath's potentiation late is exact", "proof; 4 schemes", late_clip, 1e-12),
]
