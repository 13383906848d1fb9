"""The parts of the neurons' steps that are exact."""

import functools
from collections.abc import Callable

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.neurons import adex, compartments
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs.algebra import numeric, precise, prove, prove_solution
from voltplast.verification._proofs.urbanczik_senn import KERNEL, t, tau_l, tau_s
from voltplast.verification.claims import Claim

c_m, g_l, tau_w, tau_z, tau_ex, tau_in, delta_t, q = sp.symbols(
    "c_m g_l tau_w tau_z tau_ex tau_in delta_t q", positive=True
)
a, v0, v_th = sp.symbols("a v0 v_th", real=True)
ROOTS = sp.symbols("lambda1 lambda2")

# AdEx without its exponential term, for (v - e_l, w, z, I).
DYNAMICS = sp.Matrix(
    [[-g_l / c_m, -1 / c_m, 1 / c_m, 1 / c_m], [a / tau_w, -1 / tau_w, 0, 0], [0, 0, -1 / tau_z, 0], [0, 0, 0, 0]]
)
Q = t * g_l / c_m * sp.exp((v0 - v_th) / delta_t)
FLOW = -delta_t * sp.log(1 - q)
# A dendrite's (v - e_l, I_ex, I_in) after the time t.
DENDRITE = sp.Matrix(
    [
        [sp.exp(-t / tau_l), KERNEL.subs(tau_s, tau_ex) / c_m, KERNEL.subs(tau_s, tau_in) / c_m],
        [0, sp.exp(-t / tau_ex), 0],
        [0, 0, sp.exp(-t / tau_in)],
    ]
)
ALPHA = sp.E * t / tau_s * sp.exp(-t / tau_s)


@functools.cache
def _proved_propagator() -> Callable[..., Array]:
    """Sylvester's formula: exp(M·t) = Σ exp(λ·t)·E_λ. It solves P' = M·P from P = 1 if M·E_λ = λ·E_λ and Σ E_λ = 1."""
    # The eigenvalues of the (v, w) block stand in for g_l and a, which keeps square roots out of the proof.
    leak = -c_m * (sum(ROOTS) + 1 / tau_w)
    matrix = DYNAMICS.subs({a: c_m * tau_w * sp.prod(ROOTS) - leak, g_l: leak})
    eigenvalues, parts = [*ROOTS, -1 / tau_z, sp.S.Zero], []
    for own in eigenvalues:
        others = [other for other in eigenvalues if other != own]
        product = sp.prod([matrix - other * sp.eye(4) for other in others], start=sp.eye(4)).expand()
        prove(matrix * product, own * product)
        parts.append(product.applyfunc(sp.factor) / sp.prod([sp.factor(own - other) for other in others]))
    prove(sum(parts, sp.zeros(4)).applyfunc(sp.together), sp.eye(4))
    solution = sum((sp.exp(own * t) * part for own, part in zip(eigenvalues, parts, strict=True)), sp.zeros(4))

    half_trace, determinant = DYNAMICS[:2, :2].trace() / 2, DYNAMICS[:2, :2].det()
    roots = [half_trace + sign * sp.sqrt(half_trace**2 - determinant) for sign in (1, -1)]
    return precise(list(solution.xreplace(dict(zip(ROOTS, roots, strict=True)))), t, c_m, g_l, a, tau_w, tau_z)


def _half_step(cell: vp.AdEx, dt: float) -> Array:
    return _proved_propagator()(dt / 2, cell.c_m, cell.g_l, cell.a, cell.tau_w, cell.tau_z).reshape(4, 4)


def adex_propagator() -> float:
    # The second oscillates: its eigenvalues are complex.
    cells = [vp.AdEx(), vp.AdEx(a=200.0, tau_w=10.0), vp.AdEx(a=-5.0, c_m=100.0, tau_z=3.0)]
    return worst(
        relative_error(found, expected)
        for cell in cells
        for dt in (0.1, 5.0)
        for found, expected in zip(adex.half_step_propagator(cell, dt).T, _half_step(cell, dt).T, strict=True)
    )


def exponential_flow() -> float:
    """v reaches infinity at q = 1, and its mean until then is v0 + delta_t."""
    v = v0 + FLOW.subs(q, Q)
    prove_solution(v, t, slope=g_l * delta_t / c_m * sp.exp(sp.expand((v - v_th) / delta_t)), start=v0)
    prove(1 / sp.limit(FLOW, q, 1, "-"), 0)
    prove(sp.integrate(FLOW.subs(q, 1 - q), (q, 0, 1)), delta_t)
    shares = np.append(np.logspace(-20, -1, 20), [0.5, 0.9, 1 - 1e-9])
    return worst([adex.exponential_flow(shares, 2.0) / precise(FLOW, q, delta_t)(shares, 2.0) - 1])


def adex_step() -> float:
    """The tuned kernel has the flow inside a matrix product, so this compares whole steps, with an upstroke or not."""
    cell, dt, current = vp.AdEx(), 0.1, 300.0
    starts = np.linspace(-80.0, -37.0, 87)
    half, q_of = _half_step(cell, dt), numeric(Q, t, g_l, c_m, v0, v_th, delta_t)
    state = half @ np.array(np.broadcast_arrays(starts - cell.e_l, 0.0, 0.0, current))
    v_half = cell.e_l + state[0]
    shares = q_of(dt, cell.g_l, cell.c_m, v_half, cell.v_th_rest, cell.delta_t)
    state[0] += numeric(FLOW, q, delta_t)(np.where(shares < 1, shares, 0.0), cell.delta_t)
    v = np.where(shares < 1, cell.e_l + (half @ state)[0], cell.v_clamp)
    v_mean = np.where(shares < 1, (starts + v) / 2, (v_half + cell.delta_t) / shares + (1 - 1 / shares) * cell.v_clamp)

    net = vp.Network(dt=dt)
    cells = net.add("cells", cell, v0=starts)
    net.drive(cells, vp.Current(current))
    net.record(cells, "v", "v_mean")
    return worst(
        relative_error(sim.trace(cells, name).loc[dt].to_numpy(), expected)
        for sim in _both_engines(net, dt)
        for name, expected in [("v", v), ("v_mean", v_mean)]
    )


def dendrite() -> float:
    dynamics = sp.Matrix([[-1 / tau_l, 1 / c_m, 1 / c_m], [0, -1 / tau_ex, 0], [0, 0, -1 / tau_in]])
    prove_solution(DENDRITE, t, slope=dynamics * DENDRITE, start=sp.eye(3))
    cell, errors = vp.TwoCompartment(tau_ex=2.0, tau_in=25.0), []
    exact = functools.partial(
        precise(list(DENDRITE), tau_l, c_m, tau_ex, tau_in, t), cell.c_m / cell.g_l, cell.c_m, cell.tau_ex, cell.tau_in
    )
    for time in (0.05, 0.1, 7.0):
        left = compartments.dendritic_decay(cell, time)
        errors.append(
            np.array([left.v, left.from_ex, left.from_in, left.i_ex, left.i_in]) / exact(time)[[0, 1, 2, 4, 8]] - 1
        )
    for lapses, found in _after_two_spikes(cell, "v_dend"):
        errors.append(relative_error(found - cell.e_l, np.dot(_WEIGHTS, exact(lapses)[1:3])))
    return worst(errors)


def alpha_current() -> float:
    """It solves the synapse's two linear equations, and peaks at 1."""
    prove_solution(ALPHA, t, slope=-ALPHA / tau_s + sp.E / tau_s * sp.exp(-t / tau_s), start=0)
    prove(sp.Matrix([ALPHA, ALPHA.diff(t)]).subs(t, tau_s), sp.Matrix([1, 0]))
    cell, alpha = vp.HodgkinHuxley(), numeric(ALPHA, t, tau_s)
    return worst(
        relative_error(found, weight * alpha(lapses, tau))
        for name, weight, tau in zip(["i_ex", "i_in"], _WEIGHTS, [cell.tau_ex, cell.tau_in], strict=True)
        for lapses, found in _after_two_spikes(cell, name)
    )


_WEIGHTS = [400.0, -150.0]


def _both_engines(net: vp.Network, duration: float) -> list[vp.Simulation]:
    """The optimized one twice: with its tuned kernel, and as a plain loop."""
    sims = [vp.Simulation(net, scheme) for scheme in ("time-driven", "event-driven", "auto")]
    for sim in sims:
        sim.run(duration)
    return sims


def _after_two_spikes(cell: vp.Neuron, variable: str) -> list[tuple[Array, Array]]:
    """In each engine, the times since one spike of each sign arrived, and the variable then."""
    net = vp.Network(dt=0.1)
    pre, post = net.add("pre", vp.SpikeSource([[0.1], [0.1]])), net.add("post", cell)
    net.connect(pre, post, weight=_WEIGHTS, delay=0.1)
    net.record(post, variable)
    traces = [sim.trace(post, variable)[0].loc[0.2:] for sim in _both_engines(net, 4.0)]
    return [(trace.index.to_numpy() - 0.2, trace.to_numpy()) for trace in traces]


CLAIMS = [
    Claim("AdEx's linear propagator is exact", "proof; half_step_propagator", adex_propagator, 1e-12),
    Claim("The flow of AdEx's exponential term is exact", "proof; exponential_flow", exponential_flow, 1e-12),
    Claim("An AdEx step is made of those two", "their formulas; both engines", adex_step, 1e-12),
    Claim("The dendrite's propagator is exact", "proof; both engines", dendrite, 1e-12),
    Claim("Hodgkin-Huxley's alpha current is exact", "proof; both engines", alpha_current, 1e-12),
]
