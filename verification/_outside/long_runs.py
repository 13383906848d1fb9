"""The rounding error of each path in a long run, against a plain loop over its rule's steps in long double.

Both get the same spikes and the same voltage. The error is a share of the largest change of a weight, and is taken 50
times on the way. No weight meets a bound, which would wipe out its error.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import Function, arguments_of
from voltplast.optimized.forms.paths import Path
from voltplast.verification._internals import runs_on
from voltplast.verification._measures import relative_error
from voltplast.verification._outside.rounding import DELAYS, DT, METHOD, RATES, READINGS, counts, late
from voltplast.verification.claims import Claim

_TAU, _WEIGHT, _BOUND = 15.0, 10.0, 40.0
_STATE = ("a", "b", "c")


def _tone(v: Any) -> Any:
    return (v + 55) / 5


def _eligibility(a: Any, b: Any, c: Any, w: Any, x: Any, s: Any, p: Any, spikes: Any) -> dict[str, Any]:
    return {
        "a": p * x - (0.002 + p / (1 + p)) * a,
        "b": s * (x - 0.3 * a) - b / 200,
        "c": (b / 10 - c) / 2000 + x * spikes / 50,
        "w": -1e-5 * (s * c + 0.1 * p * w),
    }


def _veto(a: Any, x: Any, s: Any, p: Any) -> dict[str, Any]:
    return {"a": (x * p - a) / 60, "w": 1e-4 * x * (p - vp.positive_part(s + 1 - a) / 4)}


class _Case(NamedTuple):
    path: Path
    on_step: Function
    on_spike: Function
    when: str | None = None


_CASES = {
    "propagators": _Case(Path.PROPAGATORS, _eligibility, lambda a, x: {"a": -a / 2, "w": 1e-4 * x}),
    "sums of powers, faint": _Case(
        Path.SUMS_OF_POWERS, lambda w, w_max, x, p: {"w": 2e-6 * x * p * (w_max - w)}, lambda w: {"w": -1e-5 * w}, "p"
    ),
    "sums of powers, strong": _Case(
        Path.SUMS_OF_POWERS, lambda w, w_max, x, p: {"w": 4e-3 * x * p * (w_max - w)}, lambda w: {"w": -0.02 * w}, "p"
    ),
    "the spike-driven path": _Case(
        Path.SPIKE_DRIVEN, lambda w, x: {"w": 0.02 * x / np.sqrt(w)}, lambda w, p: {"w": -2e-4 * p * w}, "spikes"
    ),
    "the stepwise path": _Case(Path.STEPWISE, _veto, lambda x: {"w": -1e-4 * x}),
}


def _rule_of(case: _Case) -> vp.Rule:
    class Stepped(vp.Rule):
        def declare(self, site: vp.Site) -> vp.Declaration:
            return vp.Declaration(
                traces={"x": vp.Trace(_TAU)},
                signals={"s": vp.Signal(_tone), "p": vp.Rectified(_tone)},
                state={name: 0.0 for name in _STATE if name in arguments_of(case.on_step)},
                on_step=case.on_step,
                when=case.when,
                on_spike=case.on_spike,
            )

    return Stepped(w_max=_BOUND, bounds_apply="at-spikes" if case.path is Path.PROPAGATORS else "every-step")


def _in_long_double(case: _Case, pre: Array, seen: dict[str, Array]) -> Array:
    """The weights after each step, from time 0. `pre` and all that is `seen` are (steps, synapses)."""
    zeros, decay = np.zeros(pre.shape[1], np.longdouble), np.exp(-np.longdouble(DT) / _TAU)
    now = dict.fromkeys(["x", *_STATE], zeros) | {"w": zeros + _WEIGHT, "w_max": zeros + _BOUND}
    hooks, weights = [(hook, arguments_of(hook)) for hook in (case.on_step, case.on_spike)], [now["w"]]
    for step in range(1, len(pre)):
        now |= {name: values[step] for name, values in seen.items()} | {"x": now["x"] * decay}
        for (hook, names), times in zip(hooks, [now[case.when] != 0 if case.when else 1, pre[step]], strict=True):
            now |= {name: now[name] + times * change for name, change in hook(*map(now.get, names)).items()}
        now["x"] = now["x"] + pre[step]
        weights.append(now["w"])
    return np.array(weights)


def long_run(name: str, seconds: float) -> float:
    """A noisy current keeps the neuron near its threshold, and makes it fire now and then."""
    case, steps, net = _CASES[name], round(seconds * 1000 / DT), vp.Network(dt=DT)
    pre, post = net.add("pre", vp.PoissonSource(RATES)), net.add("post", vp.LIF(t_ref=2.0))
    currents = np.random.default_rng(1).normal(70.0, 120.0, math.ceil(seconds * 200))
    net.drive(post, vp.Current(vp.Schedule(currents, 5.0)))
    net.connect(pre, post, _rule_of(case), weight=_WEIGHT, delay=np.multiply(DELAYS, DT), name="plastic")
    net.record(pre, "spikes")
    net.record(post, "spikes", "v")
    net.record("plastic", "weight", interval=steps // READINGS * DT)
    sim = vp.Simulation(net, plain_loop=False)
    if not runs_on(case.path, sim, "plastic"):
        raise AssertionError(f"the rule should run on {case.path}")
    sim.run(steps * DT)

    spikes, tone = sim.spikes(pre), np.append(0.0, _tone(sim.trace(post, "v")[0].to_numpy(np.longdouble)))
    trains = np.transpose([counts(spikes["time"][spikes["neuron"] == each], steps) for each in pre.neurons])
    soma = {"s": tone, "p": np.maximum(tone, 0), "spikes": counts(sim.spikes(post)["time"], steps)}
    seen = {key: np.transpose([late(values, delay) for delay in DELAYS]) for key, values in soma.items()}
    expected = _in_long_double(case, trains, seen)
    if not 0 < expected.min() <= expected.max() < _BOUND:
        raise ArithmeticError("a weight met its bound, so its rounding error is lost")
    found = sim.trace("plastic", "weight").to_numpy(np.longdouble)
    return relative_error(found - _WEIGHT, expected[:: steps // READINGS][1:] - _WEIGHT)


def claims(quick: bool) -> list[Claim]:
    seconds = 1 if quick else 100
    return [
        Claim(f"Rounding in {seconds} s on {name}", METHOD, partial(long_run, name, seconds), 1e-9) for name in _CASES
    ]
