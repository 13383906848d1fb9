"""A rule on one rank's share of the neurons. It is cut from the rule on all of them, and never declared again."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast.model.arrays import Values, as_slice
from voltplast.model.parameters import values_of
from voltplast.model.rules.functions import Guarded
from voltplast.model.rules.plan import Plan
from voltplast.optimized.forms.mixing import mixes
from voltplast.optimized.tracing.graph import constant, rebuilt
from voltplast.optimized.tracing.programs import as_function
from voltplast.optimized.tracing.tracer import graph_or_none


def plan_for_share(whole: Plan, share: range, n: int) -> Plan:
    if len(share) == n:
        return whole
    traces = {
        name: trace._replaced({key: _cut(value, share) for key, value in values_of(trace).items()})
        for name, trace in whole.declared.traces.items()
    }
    signals: dict[str, Any] = dict(whole.declared.signals)
    for name in signals.keys() & whole.functions.keys():
        signals[name] = signals[name]._replaced({"function": _on_share(whole.functions[name], share, n)})
    return Plan(whole.rule, whole.site, replace(whole.declared, traces=traces, signals=signals))


def _cut(values: Values, share: range) -> Values:
    return values[as_slice(share)] if np.size(values) > 1 else values


def _on_share(function: Guarded, share: range, n: int) -> Guarded:
    if (graph := graph_or_none(function)) is not None:
        own = rebuilt(graph, lambda leaf: leaf if leaf.reads else constant(_cut(leaf.value, share)))
        run = as_function(own, function.arguments)
        return function if own == graph else Guarded(function.label, lambda *x: run(*x)["w"], function.arguments)
    if mixes(function, n, False):
        raise ValueError(
            f"{function.label} does not treat each neuron by itself, and a rank has only some of them. "
            "Run it in one process, or let a Modulator follow the population."
        )
    with contextlib.suppress(ValueError, IndexError):
        if not (function.acts_outside or mixes(function, n, True)):
            np.broadcast_to(function(*np.ones((len(function.arguments), len(share)))), len(share))
            return function

    whole = function.__wrapped__

    def padded(*arrays: Values) -> Values:
        """It holds or remembers a value for each neuron, or counts them."""
        return _cut(whole(*(np.pad(each, (share.start, n - share.stop), "edge") for each in arrays)), share)

    return Guarded(function.label, padded, function.arguments)
