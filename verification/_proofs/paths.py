"""The propagators of linear rules, by induction, and the remainder of the soft bounds' series.

The algebra is done by the engine's own functions, which take symbols as well as arrays.
"""

import math
from typing import Any

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.optimized.forms.paths import Path
from voltplast.optimized.parts.triangular import Matrix, applied, product, solved
from voltplast.optimized.paths.sums_of_powers import sums as power_sums
from voltplast.optimized.paths.sums_of_powers.bundle import exponent
from voltplast.verification._internals import runs_on
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, numeric, precise, prove, prove_solution
from voltplast.verification.claims import Claim

_VARIABLES, _GIVEN = ["a", "b", "c", "w"], ["x", "1"]
_TAU = 4.0

rho, u = sp.symbols("rho u", positive=True)


def _any_triangular(letter: str) -> Matrix:
    return {
        row: {column: sp.Symbol(f"{letter}_{row}{column}") for column in [*_GIVEN, *_VARIABLES[: place + 1]]}
        for place, row in enumerate(_VARIABLES)
    }


def _dense(matrix: Matrix) -> Expression:
    """A column without a row stays as it is."""
    names = [*_GIVEN, *_VARIABLES]
    return sp.Matrix([[matrix.get(row, {row: 1}).get(column, 0) for column in names] for row in names])


def _column(vector: dict[str, Expression]) -> Expression:
    return sp.Matrix([vector[name] for name in _VARIABLES])


def _adaptive_eligibility(a: Any, b: Any, c: Any, w: Any, x: Any, s: Any) -> dict[str, Any]:
    """No variable can grow by itself, which would keep the rule off the propagators."""
    share = s * s / (1 + s * s)
    return {"a": s * x - share * a / 3, "b": s * (x - a) - b / 9, "c": (b - c + 1) / 7, "w": s * c - share * w / 500}


class _Linear(vp.Rule):
    def declare(self, site: vp.Site) -> vp.Declaration:
        return vp.Declaration(
            traces={"x": vp.Trace(_TAU)},
            signals={"s": vp.Signal(lambda v: v)},
            state=dict.fromkeys("abc", 0.0),
            on_step=_adaptive_eligibility,
            on_spike=lambda a: {"a": np.cos(a)},
        )


def _one_synapse(rule: vp.Rule, path: Path, weight: float, spikes: list[int], signal: Array, delay: int) -> float:
    """Its weight after the last step of the signal."""
    net = vp.Network(dt=probe.DT)
    pre, post = net.add("pre", vp.SpikeSource([np.multiply(spikes, probe.DT)])), net.add("post", vp.Recorded(signal))
    net.connect(pre, post, rule, weight=weight, delay=delay * probe.DT, name="probe")
    sim = vp.Simulation(net)
    if not runs_on(path, sim, "probe"):
        raise AssertionError(f"the rule should run on {path}")
    sim.run((len(signal) - 1) * probe.DT)
    return float(sim.weights("probe")["weight"].iloc[0])


def propagators() -> float:
    """If y(k - 1) = Φ·(z, x, 1), then a step gives y(k) = (M·Φ·B)·(z, ρx, 1). And a spike can solve for z."""
    M, phi, undone = _any_triangular("M"), _any_triangular("Phi"), {"x": {"x": 1 / rho}}
    z = {name: sp.Symbol(f"z_{name}") for name in _VARIABLES}
    before, now = {"x": sp.Symbol("x"), "1": sp.S.One}, {"x": rho * sp.Symbol("x"), "1": sp.S.One}
    y, next_phi = applied(phi, z | before), product(M, product(phi, undone))
    prove(_column(y), (_dense(phi) * sp.Matrix([*before.values(), *z.values()]))[2:, :])
    prove(_column(applied(next_phi, z | now)), _column(applied(M, y | now)))
    prove(_column(solved(phi, y, before)), _column(z))

    # The same in numbers, with SymPy's own M. Starting again, with Φ = 1 and z = y, is left to the engine.
    s, own = sp.Symbol("s"), [sp.Symbol(name) for name in [*_GIVEN, *_VARIABLES]]
    changes = _column(_adaptive_eligibility(**{str(each): each for each in [own[0], *own[2:], s]}))
    stepped = sp.Matrix([*own[:2], *(sp.Matrix(own[2:]) + changes)]).jacobian(own)
    stepped[2:, 1] = changes.subs(dict.fromkeys(own, 0))
    step_matrix, decay = numeric(stepped, s), math.exp(-probe.DT / _TAU)
    spikes, signal, delay = [2, 9, 10, 40], probe.noise(60), 3
    Phi, base, x = np.eye(6), np.array([0.0, 0.0, 0.0, probe.START]), 0.0
    for step, seen in enumerate(probe.delayed(signal, delay)[1:], start=1):
        x *= decay
        Phi[2:, 0] /= decay
        Phi = step_matrix(seen) @ Phi
        state = Phi[2:] @ [x, 1.0, *base]
        if step in spikes:
            state[0], x = state[0] + np.cos(state[0]), x + 1
            base = np.linalg.solve(Phi[2:, 2:], state - Phi[2:, :2] @ [x, 1.0])
    rule = _Linear(w_max=math.inf, bounds_apply="at-spikes")
    found = _one_synapse(rule, Path.PROPAGATORS, probe.START, spikes, signal, delay)
    return relative_error(found - probe.START, state[-1] - probe.START)


class _Closing(vp.Rule):
    """Its gap is w, its trace hardly decays, and its q is the voltage."""

    def declare(self, site: vp.Site) -> vp.Declaration:
        return vp.Declaration(traces={"x": vp.Trace(1e6)}, on_step=lambda w, w_min, x, v: x * v * (w_min - w))


def _left_out(terms: int) -> Expression:
    """A bound on what so many terms leave of -log(1 - u), for 0 ≤ u < 1."""
    rest = -sp.log(1 - u) - sum(u**n / n for n in range(1, terms + 1))
    bound = u ** (terms + 1) / ((terms + 1) * (1 - u))
    # Both start at 0, and their slopes are plainly positive.
    prove_solution(rest, u, slope=u**terms / (1 - u), start=0)
    prove_solution(bound - rest, u, slope=u ** (terms + 1) / ((terms + 1) * (1 - u) ** 2), start=0)
    return bound


def series_of_soft_bounds() -> float:
    """The error of log g, as a share of what is allowed: 1e-13 of each step's u or 1e-20, and rounding."""
    A, gain, sums = sp.Symbol("A"), sp.Symbol("gain"), sp.symbols(f"C:{power_sums.MOST_TERMS}")
    later = [each + gain**n / n for n, each in enumerate(sums, start=1)]
    terms_of_step = sum((A * gain) ** n / n for n in range(1, len(sums) + 1))
    prove(exponent(A, later) - exponent(A, sums), terms_of_step)

    def allowed(each: Any) -> Any:
        return 1.05 * np.maximum(1e-13 * each, 1e-20)

    shares = [precise(_left_out(n), u)(reach) / allowed(reach) for n, reach in enumerate(power_sums.REACH, start=1)]
    steps = 100
    for q in np.outer([0.999, 3.0], power_sums.REACH).ravel() / power_sums.CEILING_JUMPS:
        closed = q * np.exp(-np.arange(1, steps, dtype=np.longdouble) * probe.DT / 1e6)
        gap = _one_synapse(_Closing(), Path.SUMS_OF_POWERS, 1.0, [1], np.full(steps + 1, q), 1)
        rounding = np.finfo(float).eps * (2 + steps * closed.sum())
        shares.append((np.log(np.longdouble(gap)) - np.log1p(-closed).sum()) / (allowed(closed).sum() + rounding))
    return worst(shares)


CLAIMS = [
    Claim("Propagators give what a linear rule's steps give", "proof; its matrices, weights", propagators, 1e-10),
    Claim(
        "The soft bounds' series keeps to its remainder (share)", "proof; its sums, weights", series_of_soft_bounds, 1
    ),
]
