"""The backward path: going through a window backwards gives what its steps give forwards.

The engine's own function does the algebra, on arrays of symbols.
"""

import math
from typing import Any

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.optimized.forms.paths import Path
from voltplast.optimized.paths.backward.adjoint import Matrix, effect_on
from voltplast.verification._internals import runs_on
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, numeric, prove
from voltplast.verification.claims import Claim

# A constant and a sum have a diagonal of 1, which the code takes its own way.
_NAMES, _UNIT_DIAGONAL = ("1", "x", "a", "b", "sum"), ("1", "sum")
_TAU, _LAG = 4.0, 2


def _symbols(name: str, steps: int) -> Any:
    return np.array([[sp.Symbol(f"{name}_{k}")] for k in range(steps)], object)


def _in_step(entry: Any, k: int) -> Expression:
    return 1 if entry is None else entry[k, 0] if np.ndim(entry) else entry


def _cut(entries: Any, rows: slice) -> Any:
    return {name: c[rows] if np.ndim(c) == 2 else c for name, c in entries.items()}


def _prove_window(steps: int) -> None:
    """For any triangular M(k), any kicks c(k), and any number n(k) of spikes, in two pieces. x decays steadily."""
    step: Matrix = {
        row: {column: _symbols(f"M_{row}_{column}", steps) for column in _NAMES[: place + 1]}
        | ({row: None} if row in _UNIT_DIAGONAL else {})
        for place, row in enumerate(_NAMES)
    }
    step["x"]["x"] = sp.Symbol("rho")
    kicks: Any = {name: _symbols(f"c_{name}", steps) for name in _NAMES[1:]}
    spikes, start = _symbols("n", steps)[:, 0], {name: sp.Symbol(f"y_{name}") for name in _NAMES}
    y: dict[Any, Expression] = dict(start)
    for k in range(steps):
        y = {name: sum(y[old] * _in_step(c, k) for old, c in row.items()) for name, row in step.items()}
        y |= {name: y[name] + spikes[k] * c[k, 0] for name, c in kicks.items()}
    for output in _NAMES[1:]:
        adjoint: Any = {output: 1}
        of_all_spikes = 0
        for rows in (slice(1, steps), slice(0, 1)):
            own = {row: _cut(entries, rows) for row, entries in step.items()}, {0: _cut(kicks, rows)}
            adjoint, of_spikes = effect_on(output, *own, (rows.stop - rows.start, 1), adjoint)
            of_all_spikes += spikes[rows] @ of_spikes[0][:, 0]
        prove(sum(share[0] * start[name] for name, share in adjoint.items()) + of_all_spikes, y[output])


def _prove_induction() -> None:
    """λ(k)·y(k) = λ(k - 1)·y(k - 1) + n·λ(k)·c, which adds up to the form for a window of any length."""
    M, (y, c, later) = sp.MatrixSymbol("M", 4, 4), (sp.MatrixSymbol(name, 4, 1) for name in ("y", "c", "l"))
    n, earlier = sp.Symbol("n"), M.T * later
    prove((later.T * (M * y + n * c)).as_explicit(), (earlier.T * y + n * later.T * c).as_explicit())


def _changes(a: Any, b: Any, w: Any, x: Any, s: Any) -> dict[str, Any]:
    return {"a": s * x - (1 + s * s) * a / 20, "b": s * (x - a) - b / 9 + 1, "w": s * (b - w / 500)}


class _Linear(vp.Rule):
    def declare(self, site: vp.Site) -> vp.Declaration:
        return vp.Declaration(
            traces={"x": vp.Trace(_TAU, delay=_LAG * site.dt)},
            signals={"s": vp.Signal(lambda v: np.tanh(v))},
            state={"a": 0.0, "b": 0.5},
            on_step=_changes,
            on_spike=lambda s: {"a": np.cos(s)},
        )


def backward_form() -> float:
    _prove_induction()
    for steps in (2, 4):
        _prove_window(steps)

    # The same in numbers, with SymPy's own M, over more than one of the engine's windows.
    s, rho, (one, x, w, a, b, total) = sp.Symbol("s"), math.exp(-probe.DT / _TAU), sp.symbols("one x w a b total")
    change = _changes(a, b, w, rho * x, s)
    stepped = sp.Matrix([one, rho * x, w, a + change["a"], b + change["b"] - 1 + one, total + change["w"]])
    step_matrix = numeric(stepped.jacobian([one, x, w, a, b, total]), s)
    spikes, signal, delay = [2, 9, 10, 3990, 3999, 4000, 4001, 4040], probe.noise(4060), 3
    seen, adjoints, expected = probe.delayed(np.tanh(signal), delay), np.eye(6), np.zeros(6)
    for k in range(len(signal) - 1, 0, -1):
        expected += (k in spikes) * np.cos(seen[k]) * adjoints[:, 3] + (k - _LAG in spikes) * adjoints[:, 1]
        adjoints = adjoints @ step_matrix(seen[k])
    expected += adjoints @ [1.0, 0.0, 50.0, 0.0, 0.5, 0.0]

    net = vp.Network(dt=probe.DT)
    pre, post = net.add("pre", vp.SpikeSource([np.multiply(spikes, probe.DT)])), net.add("post", vp.Recorded(signal))
    net.connect(pre, post, _Linear(), weight=50.0, delay=delay * probe.DT, optimiser=vp.SGD(1.0), name="probe")
    if not runs_on(Path.BACKWARD, sim := vp.Simulation(net), "probe"):
        raise AssertionError("the rule should run on the backward path")
    sim.run((len(signal) - 1) * probe.DT)
    found = [sim.state("probe", name)[name][0] for name in ("x", "weight", "a", "b", "summed")]
    return worst([relative_error(*pair) for pair in zip(found, expected[1:], strict=True)])


CLAIMS = [
    Claim("A window taken backwards gives what its steps give", "proof; its adjoints, sums", backward_form, 1e-10)
]
