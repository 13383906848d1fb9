"""The cumulative scheme, by induction over steps, spikes and folds.

The rules need S(k) = μ·S(k - 1) + x(k)·G(k - D₀ - d), where D₀ is the shortest delay. With the trace x(k) = A·basis(k)
and C(k) = Σ_{l ≤ k} μ^-l·basis(l)·G(l - D₀), the scheme claims that S(k) = μ^k·(B + A·shift(C(k - d), d)).
A and C are pairs: a plain mode and a ramp.
"""

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.verification._internals import running_sums_of, size_that_puts_off_folds
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, numeric, prove
from voltplast.verification._proofs.splitting import basis, evolve, forgetting, rate, shift
from voltplast.verification.claims import Claim

k, d, epoch = sp.symbols("k d E", integer=True)
# In step k, C stands for C(k - d) and G for G(k - D₀ - d).
B, G = sp.symbols("B G", real=True)
A, C, JUMP, TAKEN = (sp.Matrix(sp.symbols(f"{name}:2", real=True)) for name in ("A", "C", "a", "T"))


def seen(sums: Expression) -> Expression:
    return shift(sums, d, rate - forgetting)


def total(step: Expression, base: Expression, amplitudes: Expression, sums: Expression) -> Expression:
    return sp.exp(-forgetting * step) * (base + amplitudes.dot(seen(sums)))


def gain(step: Expression) -> Expression:
    """C(step) - C(step - 1)."""
    return basis(step, rate - forgetting) * G


def after_spike() -> tuple[Expression, Expression]:
    """B and A after a spike in step k."""
    carried_back = evolve(JUMP, -k)
    return B - carried_back.dot(seen(C)), A + carried_back


def after_fold() -> tuple[Expression, Expression, Expression]:
    """B, A and C once steps count from E. Any pair may be TAKEN off C: the code takes C(E), or nothing."""
    base = sp.exp(-forgetting * epoch) * (B + A.dot(seen(TAKEN)))
    return base, evolve(A, epoch), shift(C - TAKEN, -epoch, rate - forgetting)


def summation_by_parts() -> float:
    prove(total(k, B, A, C + gain(k - d)), sp.exp(-forgetting) * total(k - 1, B, A, C) + A.dot(basis(k)) * G)
    base, amplitudes = after_spike()
    prove(total(k, base, amplitudes, C), total(k, B, A, C))
    later = sp.Symbol("later")
    prove(amplitudes.dot(basis(k + later)), A.dot(basis(k + later)) + JUMP.dot(basis(later)))
    return _distance_of_scheme(smoothing=15.0, extra=3, epochs=0.9)


def fold() -> float:
    base, amplitudes, sums = after_fold()
    prove(total(k, base, amplitudes, sums), total(k + epoch, B, A, C))
    prove(amplitudes.dot(basis(k)), A.dot(basis(k + epoch)))
    prove(sums.subs(dict(zip(C, C + gain(k + epoch), strict=True)), simultaneous=True), sums + gain(k))
    return worst(
        [
            _distance_of_scheme(smoothing=15.0, extra=3, epochs=3.2),
            _distance_of_scheme(smoothing=0.6, extra=8, epochs=3.2),
            _distance_of_scheme(smoothing=15.0, extra=3, epochs=14.5, put_off=True),
        ]
    )


def _distance_of_scheme(smoothing: float, extra: int, epochs: float, put_off: bool = False) -> float:
    """Step the proved formulas in numbers, and compare their C and their weight with the scheme's."""
    tau, shortest, spikes, signal = 2.0, 2, [2, 9, 10, 40, 75, 250], probe.noise(1000)
    rule, neuron = probe.Integrator(vp.PSP(tau, tau, tau), smoothing), vp.Recorded(signal)
    others = size_that_puts_off_folds(rule, neuron, probe.DT) if put_off else 1
    delays = np.append(shortest + extra, np.full(others, shortest))
    net = vp.Network(dt=probe.DT)
    pre, post = net.add("pre", vp.SpikeSource([np.multiply(spikes, probe.DT)])), net.add("post", neuron)
    pattern = vp.Pairs(0 * delays, 0 * delays)
    net.connect(pre, post, rule, weight=probe.START, delay=delays * probe.DT, pattern=pattern, name="probe")
    sim = vp.Simulation(net, "cumulative")
    running = running_sums_of(sim, "probe")
    steps = int(epochs * running.epoch)
    sim.run(steps * probe.DT)

    fixed = {rate: probe.DT / tau, JUMP[0]: 0.0, JUMP[1]: probe.DT, epoch: running.epoch, d: extra}
    gained = numeric(list(gain(k).subs(fixed)), forgetting, k, G)
    spiked = numeric(list(sp.Matrix(sp.flatten(after_spike())).subs(fixed)), forgetting, k, B, *A, *C)
    folded = numeric(list(sp.Matrix(sp.flatten(after_fold())).subs(fixed)), forgetting, B, *A, *C, *TAKEN)
    value = numeric(total(k, B, A, C).subs(fixed), forgetting, k, B, *A, *C)

    def followed(forgets: float) -> tuple[float, Array]:
        """S and C at the last step."""
        base, amplitudes, origin = 0.0, [0.0, 0.0], 0
        sums = np.zeros((2, extra + 1))  # from C(k - d) to C(k)
        # Where C grows quickly within the span of the delays, the scheme only rescales it.
        restarts = (forgets - probe.DT / tau) * (extra + 1) < 2
        for step, sample in enumerate(probe.delayed(signal, shortest)[1 : steps + 1], start=1):
            sums = np.column_stack([sums[:, 1:], sums[:, -1] + gained(forgets, step - origin, sample)])
            if step in spikes:
                base, *amplitudes = spiked(forgets, step - origin, base, *amplitudes, *sums[:, 0])
            if step - origin == running.epoch:
                state = folded(forgets, base, *amplitudes, *sums, *(restarts * sums[:, -1]))
                base, amplitudes, sums, origin = state[0], state[1:3], np.array(state[3:]), step
        return value(forgets, steps - origin, base, *amplitudes, *sums[:, 0]), sums[:, -1]

    (i1, plain_sums), (i2, smoothed_sums) = followed(0.0), followed(probe.DT / smoothing)
    change, stored = sim.weights("probe")["weight"].iloc[0] - probe.START, running.ring.row(steps)[..., 0]
    return worst(map(relative_error, (change, *stored), (i1 - i2, plain_sums, smoothed_sums)))


CLAIMS = [
    Claim("The cumulative scheme sums by parts", "proof; RunningSums, weights", summation_by_parts, 1e-10),
    Claim("Its fold changes neither sum nor trace", "proof; RunningSums, weights", fold, 1e-10),
]
