"""A rule whose hooks are given as text, so that a generated one prints, compares and is saved like any other."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

import voltplast as vp
from voltplast.model.arrays import Values
from voltplast.model.parameters import checked
from voltplast.model.rules.declaration import Function, arguments_of

STATE = {"a": 0.0, "b": 0.25, "c": -0.5}

# Any other factor is a number, or the name of a trace, a signal, a state or w. The text is never run as code.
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
    "tanh(a)": lambda a: np.tanh(a),
    "tanh(w)": lambda w: np.tanh(w),
}

Products = list[list[str]]


def _as_given(label: str, value: Any) -> Any:
    return value


class Formulas(vp.Rule):
    """Hooks such as "a += 0.1*x*above + -0.05*a; w += 0.01*a*reward": sums of products, in steps and not in ms.

    Attributes:
        term: The scale of a `Term` of x and "above", if it is not 0.
        tau: Of the trace x. The traces "psp" and "own" take theirs from each neuron.
    """

    step: str = checked(_as_given, default="")
    spike: str = checked(_as_given, default="")
    when: str = checked(_as_given, default="")
    term: float = 0.0
    tau: float = 10.0
    clip_on_read: bool = False

    def declare(self, site: vp.Site) -> vp.Declaration:
        on_step, on_spike, cell = _hook(self.step), _hook(self.spike), site.neuron
        used = {*arguments_of(on_step), *arguments_of(on_spike), self.when, *_parsed(self.step), *_parsed(self.spike)}
        used |= {"x", "above"} if self.term else {"x"}
        tau_m, tau_ex, tau_in = cell.c_m / cell.g_l, getattr(cell, "tau_ex", 2.0), getattr(cell, "tau_in", 4.0)
        traces: dict[str, Any] = {
            "x": vp.Trace(self.tau, jump=0.5),
            "psp": vp.PSP(tau_m, tau_ex, tau_in),
            "own": vp.Trace(tau_ex),
        }
        signals: dict[str, Any] = {
            "u": vp.LowPass("v_mean", 4.0, delay=2.0),
            "tone": vp.Signal(lambda u: np.tanh((u + 60) / 30)),
            "above": vp.Rectified(lambda v: np.tanh((v + 55) / 30)),
            "y": vp.SpikeTrace(3.0),
            "reward": vp.Schedule([1.0, 0.0, -0.7], 11 * site.dt, repeat=True),
        }
        return vp.Declaration(
            traces={name: trace for name, trace in traces.items() if name in used},
            signals={name: signal for name, signal in signals.items() if name in used or name == "u"},
            terms=[vp.Term("x", "above", self.term)] if self.term else [],
            state={name: initial for name, initial in STATE.items() if name in used},
            on_step=on_step,
            when=self.when or None,
            on_spike=on_spike,
            clip_on_read=self.clip_on_read,
        )


def text_of(changes: dict[str, Products]) -> str:
    return "; ".join(f"{name} += {' + '.join(map('*'.join, terms))}" for name, terms in changes.items() if terms)


def _parsed(text: str) -> dict[str, Products]:
    lines = (line.split(" += ") for line in text.split("; ") if line)
    return {name: [product.split("*") for product in total.split(" + ")] for name, total in lines}


def _factor(word: str) -> tuple[tuple[str, ...], Callable[..., Values]]:
    """What it reads, and the function of that."""
    if word in _FUNCTIONS:
        return arguments_of(_FUNCTIONS[word]), _FUNCTIONS[word]
    return ((word,), lambda value: value) if word.isidentifier() else ((), lambda: float(word))


def _hook(text: str) -> Function | None:
    """A function whose arguments name just what the text reads."""
    changes = {name: [[*map(_factor, product)] for product in terms] for name, terms in _parsed(text).items()}
    names = sorted({name for terms in changes.values() for product in terms for reads, _ in product for name in reads})

    def hook(*values: Values) -> dict[str, Values]:
        given = dict(zip(names, values, strict=True))
        return {
            name: sum(math.prod(factor(*map(given.get, reads)) for reads, factor in product) for product in terms)
            for name, terms in changes.items()
        }

    arguments = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(hook)["__signature__"] = inspect.Signature(arguments)
    return hook if changes else None
