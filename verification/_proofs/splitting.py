"""What the event-driven and compressed schemes rest on: between spikes the change factorises, and splits anywhere.

A trace is a plain mode exp(-rate·n) and a ramp n·exp(-rate·n), with an amplitude each. An exponential trace has no
ramp, and a difference of exponentials is two of those.
"""

import itertools

import numpy as np
import sympy as sp

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.optimized.parts.modes import Decay
from voltplast.verification._measures import relative_error, worst
from voltplast.verification._proofs import probe
from voltplast.verification._proofs.algebra import Expression, numeric, prove
from voltplast.verification.claims import Claim

n, step, last, middle, now = sp.symbols("n l last middle now", integer=True)
rate, forgetting, plain, ramp = sp.symbols("rate forgetting plain ramp", real=True)
G = sp.Function("G")
PAIR = sp.Matrix([plain, ramp])


def basis(steps: Expression, decay: Expression = rate) -> Expression:
    return sp.exp(-decay * steps) * sp.Matrix([1, steps])


def evolve(amplitudes: Expression, steps: Expression, decay: Expression = rate) -> Expression:
    return sp.exp(-decay * steps) * sp.Matrix([amplitudes[0] + steps * amplitudes[1], amplitudes[1]])


def shift(sums: Expression, steps: Expression, decay: Expression = rate) -> Expression:
    return sp.exp(-decay * steps) * sp.Matrix([sums[0], sums[1] + steps * sums[0]])


def _integrals(total: Expression, start: Expression, end: Expression) -> Expression:
    """The postsynaptic factor over (start, end], as a sum over steps or an integral over time."""
    limits = (step, start + 1 if total is sp.Sum else start, end)
    return basis(step - start).applyfunc(
        lambda mode: total(sp.exp(-forgetting * (end - step)) * mode * G(step), limits)
    )


def factorisation() -> float:
    prove(PAIR.dot(basis(n + step)), evolve(PAIR, n).dot(basis(step)))
    change = sp.exp(-forgetting * (now - step)) * PAIR.dot(basis(step - last)) * G(step)
    prove(sp.Sum(change, (step, last + 1, now)), PAIR.dot(_integrals(sp.Sum, last, now)))
    prove(sp.Integral(change, (step, last, now)), PAIR.dot(_integrals(sp.Integral, last, now)))
    return worst(
        [
            _distance(_DECAY.basis(_STEPS), basis(n)),
            _distance(_DECAY.evolve(_VALUES, _STEPS), evolve(PAIR, n)),
            _distance_of_scheme("event-driven", pieces=1),
        ]
    )


def splitting() -> float:
    for total in (sp.Sum, sp.Integral):
        earlier = sp.exp(-forgetting * (now - middle)) * _integrals(total, last, middle)
        prove(_integrals(total, last, now), earlier + shift(_integrals(total, middle, now), middle - last))
    return worst(
        [_distance(_DECAY.shift(_VALUES, _STEPS), shift(PAIR, n)), _distance_of_scheme("compressed", pieces=3)]
    )


def near_ramp() -> float:
    """Two exponentials whose rates differ by a small gap, as the first of them and their difference over that gap."""
    gap, own = sp.Symbol("gap", positive=True), Decay(np.array([[_RATE], [_RATE + 2**-17]]), _DECAY.ramp)

    def modes(steps: Expression) -> Expression:
        return sp.exp(-rate * steps) * sp.Matrix([1, (1 - sp.exp(-gap * steps)) / gap])

    moved = sp.Matrix([[modes(n)[0], 0], [modes(n)[1], sp.exp(-(rate + gap) * n)]])
    prove(modes(step + n), moved * modes(step))
    given = {rate: sp.Rational(_RATE), gap: sp.Rational(1, 2**17), plain: _VALUES[0, 0], ramp: _VALUES[1, 0]}
    errors = []
    for found, formula in [
        (own.basis(_STEPS), modes(n)),
        (own.shift(_VALUES, _STEPS), moved * PAIR),
        (own.evolve(_VALUES, _STEPS), moved.T * PAIR),
    ]:
        expected = [formula.evalf(30, subs=given | {n: steps}) for steps in _STEPS[::10].tolist()]
        errors.append(relative_error(found[:, ::10], np.array(expected, float)[:, :, 0].T))
    return worst(errors)


_RATE, _STEPS, _VALUES = 0.07, np.arange(-20, 60), np.array([[0.8], [-0.3]])
_DECAY = Decay(np.full((2, 1), _RATE), np.array([[False], [True]]))


def _distance(found: Array, formula: Expression) -> float:
    return relative_error(found, np.array(numeric(list(formula), n, rate, plain, ramp)(_STEPS, _RATE, *_VALUES[:, 0])))


def _distance_of_scheme(scheme: str, pieces: int) -> float:
    """Three synapses on one neuron, against amplitudes × integrals with each integral put together from pieces."""
    tau, smoothing, delay, signal = 6.0, 15.0, 2, probe.noise(120)
    trains = [[5, 31, 40, 100], [12, 40, 77], [20, 90]]
    net = vp.Network(dt=probe.DT)
    pre = net.add("pre", vp.SpikeSource([np.multiply(train, probe.DT) for train in trains]))
    rule = probe.Integrator(vp.PSP(tau, tau, tau), smoothing)
    synapses = net.connect(pre, net.add("post", vp.Recorded(signal)), rule, weight=probe.START, delay=delay * probe.DT)
    sim = vp.Simulation(net, scheme)
    sim.run(120 * probe.DT)

    seen, own = probe.delayed(signal, delay), {rate: probe.DT / tau}
    modes = numeric(list(basis(n).subs(own)), n)
    evolved, shifted = (numeric(list(move(PAIR, n).subs(own)), plain, ramp, n) for move in (evolve, shift))

    def smoothed(train: list[int], mu: float) -> float:
        amplitudes, total = np.zeros(2), 0.0
        for spike, following in itertools.pairwise([*train, 120]):
            amplitudes, sums = amplitudes + np.array([0.0, probe.DT]), np.zeros(2)
            for start, end in itertools.pairwise(np.linspace(spike, following, pieces + 1).astype(int)):
                steps = np.arange(start + 1, end + 1)
                fresh = np.array(modes(steps - start)) @ (mu ** (end - steps) * seen[steps])
                sums = mu ** (end - start) * sums + shifted(*fresh, start - spike)
            total = mu ** (following - spike) * total + amplitudes @ sums
            amplitudes = np.array(evolved(*amplitudes, following - spike))
        return total

    expected = [smoothed(train, 1.0) - smoothed(train, np.exp(-probe.DT / smoothing)) for train in trains]
    return relative_error(sim.weights(synapses)["weight"].to_numpy() - probe.START, expected)


CLAIMS = [
    Claim("The change between spikes factorises", "proof; Decay, event-driven", factorisation, 1e-12),
    Claim("Its postsynaptic integral splits at any time", "proof; Decay, compressed", splitting, 1e-12),
    Claim("Nearly equal time constants evolve and split as a ramp", "proof; Decay", near_ramp, 1e-12),
]
