"""The cumulative scheme, by induction over steps, spikes and folds.

The rules need S(k) = μ·S(k - 1) + x(k)·G(k - D). The scheme claims that S(k) = μ^k·(B + A·C(k - D)), where the trace is
x(k) = A·basis(k) and C(s) = Σ_{l ≤ s} μ^-(l + D)·basis(l + D)·G(l). A and C are pairs: a plain mode and a ramp.
"""

from typing import Any

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.optimized.schemes.running_sums import RunningSums
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, numeric, prove
from voltplast.verification._proofs.splitting import basis, evolve, forgetting, rate, shift
from voltplast.verification.claims import Claim

k, epoch = sp.symbols("k E", integer=True)
B, G = sp.symbols("B G", real=True)
A, C, JUMP, TAKEN = (sp.Matrix(sp.symbols(f"{name}:2", real=True)) for name in ("A", "C", "a", "T"))


def total(step: Expression, base: Expression, amplitudes: Expression, sums: Expression) -> Expression:
    return sp.exp(-forgetting * step) * (base + amplitudes.dot(sums))


def gain(step: Expression) -> Expression:
    """What C(step - D) adds to the one before, where G stands for G(step - D)."""
    return basis(step, rate - forgetting) * G


def after_spike() -> tuple[Expression, Expression]:
    """B and A after a spike in step k."""
    carried_back = evolve(JUMP, -k)
    return B - carried_back.dot(C), A + carried_back


def after_fold() -> tuple[Expression, Expression, Expression]:
    """B, A and C once steps count from E. Any pair may be TAKEN off C: the code takes C at E, or nothing."""
    return (
        sp.exp(-forgetting * epoch) * (B + A.dot(TAKEN)),
        evolve(A, epoch),
        shift(C - TAKEN, -epoch, rate - forgetting),
    )


def summation_by_parts() -> float:
    prove(total(k, B, A, C + gain(k)), sp.exp(-forgetting) * total(k - 1, B, A, C) + A.dot(basis(k)) * G)
    base, amplitudes = after_spike()
    prove(total(k, base, amplitudes, C), total(k, B, A, C))
    later = sp.Symbol("later")
    prove(amplitudes.dot(basis(k + later)), A.dot(basis(k + later)) + JUMP.dot(basis(later)))
    return _distance_of_scheme(smoothing=15.0, delay=3, epochs=0.9)


def fold() -> float:
    base, amplitudes, sums = after_fold()
    prove(total(k, base, amplitudes, sums), total(k + epoch, B, A, C))
    prove(amplitudes.dot(basis(k)), A.dot(basis(k + epoch)))
    prove(sums.subs(dict(zip(C, C + gain(k + epoch), strict=True)), simultaneous=True), sums + gain(k))
    return worst(
        [
            _distance_of_scheme(smoothing=15.0, delay=3, epochs=3.2),
            _distance_of_scheme(smoothing=0.6, delay=8, epochs=3.2),
            # So many synapses that their fold is put off until the source spikes.
            _distance_of_scheme(smoothing=15.0, delay=3, epochs=14.5, copies=30_000),
        ]
    )


def running_sums_of(sim: Any, projection: str) -> RunningSums:
    return sim._running.engine.synapses[projection].bundles[0].sums


def _distance_of_scheme(smoothing: float, delay: int, epochs: float, copies: int = 1) -> float:
    """Step the proved formulas in numbers, and compare their C and their weight with the scheme's."""
    tau, signal = 2.0, probe.noise(1000)
    spikes, seen = [2, 9, 10, 40, 75, 370], probe.delayed(signal, delay)
    rule = probe.Integrator(vp.PSP(tau, tau, tau), smoothing)
    sim = probe.integrating(rule, signal, spikes, delay, "cumulative", copies)
    running = running_sums_of(sim, "probe")
    length, steps = running.epoch, int(epochs * running.epoch)

    fixed = {rate: probe.DT / tau, JUMP[0]: 0.0, JUMP[1]: probe.DT, epoch: length}
    gained = numeric(list(gain(k).subs(fixed)), forgetting, k, G)
    spiked = numeric(list(sp.Matrix(sp.flatten(after_spike())).subs(fixed)), k, B, *A, *C)
    folded = numeric(list(sp.Matrix(sp.flatten(after_fold())).subs(fixed)), forgetting, B, *A, *C, *TAKEN)
    value = numeric(total(k, B, A, C), forgetting, k, B, *A, *C)

    def followed(forgets: float) -> tuple[float, Array]:
        """S and C(k - D) at the last step."""
        base, amplitudes, sums, origin = 0.0, [0.0, 0.0], np.zeros(2), 0
        # Where C grows quickly within a delay, the scheme only rescales it.
        restarts = (forgets - probe.DT / tau) * delay < 2
        for step in range(1, steps + 1):
            sums = sums + gained(forgets, step - origin, seen[step])
            if step in spikes:
                base, *amplitudes = spiked(step - origin, base, *amplitudes, *sums)
            if step - origin == length:
                ahead = [gained(forgets, length + more, seen[step + more]) for more in range(1, delay + 1)]
                state = folded(forgets, base, *amplitudes, *sums, *(restarts * (sums + np.sum(ahead, axis=0))))
                base, amplitudes, sums, origin = state[0], state[1:3], np.array(state[3:]), step
        return value(forgets, steps - origin, base, *amplitudes, *sums), sums

    (i1, plain_sums), (i2, smoothed_sums) = followed(0.0), followed(probe.DT / smoothing)
    change, stored = probe.changes_at(sim, [steps]), running.ring.row(steps - delay)[..., 0]
    return worst(map(relative_error, (change, *stored), (i1 - i2, plain_sums, smoothed_sums)))


CLAIMS = [
    Claim("The cumulative scheme sums by parts", "proof; RunningSums, weights", summation_by_parts, 1e-10),
    Claim("Its fold changes neither sum nor trace", "proof; RunningSums, weights", fold, 1e-10),
]
