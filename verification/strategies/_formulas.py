"""A rule whose hooks are given as text, so that a generated one prints, compares and is saved like any other."""

import inspect
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Values
from voltplast.model.parameters import checked
from voltplast.model.rules.declaration import Function, arguments_of
from voltplast.verification.strategies._idioms import IDIOMS

STATE = {"a": 0.0, "b": 0.25, "c": -0.5, "d": 0.0}

# Any other factor is a number, the name of a trace, a signal, a state, w, the noise xi or the gap since the last spike,
# or one of the `IDIOMS` applied to such names. The text is never run as code.
_FUNCTIONS: dict[str, Function] = {
    "tanh(v)": lambda v: np.tanh((v + 60) / 20),
    "(v>-50)": lambda v: v > -50,
    "where(v>-55,a,0)": lambda v, a: np.where(v > -55, a, 0.0),
    "a/(2+tone)": lambda a, tone: a / (2 + tone),
    "w_max": lambda w_max: w_max,
    "(w_max-w)": lambda w, w_max: w_max - w,
    "(w_min-w)": lambda w, w_min: w_min - w,
    "min(a,0.3)": lambda a: np.minimum(a, 0.3),
    "(a>0.3)": lambda a: a > 0.3,
    "(|w|>1.7)": lambda w: np.where(abs(w) > 1.7, 1.0, 0.0),
    "(v+40)": lambda v: v + 40,
    "exp((v+50)/3)": lambda v: np.exp((v + 50) / 3),
    "exp((v+50)/1.5)": lambda v: np.exp((v + 50) / 1.5),
    "10^decade": lambda decade: 10.0**decade,
}

Products = list[list[str]]


def _as_given(label: str, value: Any) -> Any:
    return value


class Formulas(vp.Rule):
    """Hooks such as "a += 0.1*x*above + -0.05*a; w += 0.01*a*reward": sums of products, in steps and not in ms.

    Attributes:
        term: The scale of a `Term` of x and g, if it is not 0.
        g: The signal g is the positive part of this product.
        tau: Of the trace x. The traces "psp" and "own" take theirs from each neuron.
        lag: By how many steps x jumps late.
        sends: A sum of products that a spike sends in place of the weight.
    """

    step: str = checked(_as_given, default="")
    spike: str = checked(_as_given, default="")
    when: str = checked(_as_given, default="")
    term: float = 0.0
    tau: float = 10.0
    clip_on_read: bool = False
    g: str = checked(_as_given, default="above")
    lag: int = 0
    sends: str = checked(_as_given, default="")

    def declare(self, site: vp.Site) -> vp.Declaration:
        on_step, on_spike, cell = _hook(self.step), _hook(self.spike), site.neuron
        used = {*arguments_of(on_step), *arguments_of(on_spike), self.when, *parsed(self.step), *parsed(self.spike)}
        sends = _hook(self.sends and f"sent += {self.sends}", only="sent")
        used |= {*arguments_of(sends), *(["x", "g"] if self.term else ["x"])}
        g = _hook(f"g += {self.g}", only="g")
        assert g is not None
        used |= {*arguments_of(g)} if "g" in used else set()
        tau_m, tau_ex, tau_in = cell.c_m / cell.g_l, getattr(cell, "tau_ex", 2.0), getattr(cell, "tau_in", 4.0)
        traces: dict[str, Any] = {
            "x": vp.Trace(self.tau, jump=0.5, delay=self.lag * site.dt),
            "psp": vp.PSP(tau_m, tau_ex, tau_in),
            "own": vp.Trace(tau_ex),
        }
        signals: dict[str, Any] = {
            "u": vp.LowPass("v_mean", 4.0, delay=2.0),
            "tone": vp.Signal(lambda u: np.tanh((u + 60) / 30)),
            "above": vp.Rectified(lambda v: np.tanh((v + 55) / 30)),
            "peak": vp.Rectified(lambda peak, v: np.maximum(0.8 * peak, np.tanh((v + 55) / 30))),
            "y": vp.SpikeTrace(3.0),
            "reward": vp.Schedule([1.0, 0.0, -0.7], 11 * site.dt, repeat=True),
            "decade": vp.Schedule([0.0, 15.0, -15.0, -1.0, 7.0, -4.0], 13 * site.dt, repeat=True),
            "g": vp.Rectified(g),
        }
        return vp.Declaration(
            traces={name: trace for name, trace in traces.items() if name in used},
            signals={name: signal for name, signal in signals.items() if name in used or name == "u"},
            terms=[vp.Term("x", "g", self.term)] if self.term else [],
            state={name: initial for name, initial in STATE.items() if name in used},
            on_step=on_step,
            when=self.when or None,
            on_spike=on_spike,
            clip_on_read=self.clip_on_read,
            since_spike="gap" if "gap" in used else None,
            noise=["xi"] if "xi" in used else [],
            sends=sends,
        )


def nudged(rule: Formulas, factor: Callable[[], float]) -> Formulas:
    """With each coefficient times another `factor()`. One of 1 or -1 stays, as it clears a variable exactly."""

    def moved(word: str) -> str:
        is_number = word.lstrip("-")[0].isdigit() and word not in _FUNCTIONS
        return repr(float(word) * factor()) if is_number and abs(float(word)) != 1 else word

    step, spike = (
        text_of({name: [[*map(moved, product)] for product in terms] for name, terms in parsed(text).items()})
        for text in (rule.step, rule.spike)
    )
    return replace(rule, step=step, spike=spike, term=rule.term * factor(), tau=rule.tau * factor())


def text_of(changes: dict[str, Products]) -> str:
    return "; ".join(f"{name} += {' + '.join(map('*'.join, terms))}" for name, terms in changes.items() if terms)


def parsed(text: str) -> dict[str, Products]:
    lines = (line.split(" += ") for line in text.split("; ") if line)
    return {name: [product.split("*") for product in total.split(" + ")] for name, total in lines}


def _factor(word: str) -> tuple[tuple[str, ...], Callable[..., Values]]:
    """What it reads, and the function of that."""
    if word in _FUNCTIONS:
        return arguments_of(_FUNCTIONS[word]), _FUNCTIONS[word]
    if word.endswith(")"):
        idiom, operands = word[:-1].split("(")
        return tuple(operands.split(",")), IDIOMS[idiom]
    return ((word,), lambda value: value) if word.isidentifier() else ((), lambda: float(word))


def _hook(text: str, only: str = "") -> Function | None:
    """A function whose arguments name just what the text reads. It returns all changes, or `only` one.

    A sum of one product of one name is that argument itself, and no copy.
    """
    changes = {name: [[*map(_factor, product)] for product in terms] for name, terms in parsed(text).items()}
    names = sorted({name for terms in changes.values() for product in terms for reads, _ in product for name in reads})

    def hook(*values: Values) -> Any:
        given, results = dict(zip(names, values, strict=True)), {}
        for name, terms in changes.items():
            factors = ([factor(*map(given.get, reads)) for reads, factor in product] for product in terms)
            results[name] = reduce(operator.add, (reduce(operator.mul, each) for each in factors))
        return results[only] if only else results

    arguments = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(hook)["__signature__"] = inspect.Signature(arguments)
    return hook if changes else None
