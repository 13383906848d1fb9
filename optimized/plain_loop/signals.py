"""The loop's second part: a rule's postsynaptic filters and signals, into the rings that synapses read."""

import functools
import math

import numpy as np

from voltplast.model.rules.declaration import Sampled
from voltplast.model.rules.modulator import Modulator
from voltplast.model.schedule import Course, Schedule
from voltplast.optimized.plain_loop.neurons import Neurons, feed_columns, feed_levels, poisson_count
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.graph import Node, variable

_GIVEN = "what it is given"


def write_signals(code: Source, signals: Signals, neurons: Neurons) -> None:
    """`words` has, for each neuron, the name of each quantity's newest value."""
    words = [{name: own[kept] for name, kept in signals.plan.from_neuron.items()} for own in neurons.words]
    pasts = {name: [code.given(each, f"past_{name}") for each in ring.values.T] for name, ring in signals.rings.items()}
    code.comment(f"The signals of {type(signals.plan.rule).__name__}")
    for name, ring in signals.rings.items():
        formula = _formula(code, signals, name, words) if name in signals.plan.declared.signals else None
        for i, own in enumerate(words):
            if formula is not None:
                value, lags = formula
                own[name] = code.name(name)
                code.before(f"{own[name]} = {pasts[name][i]}[(steps.start - 1) % {code.given(ring.depth)}]")
                late = {
                    read: f"{pasts[read][i]}[{code.row(signals.rings[read].depth, lag)}]"
                    for read, lag in lags.items()
                    if lag and read != name
                }
                code.assign({own[name]: value}, own | late, i)
            code.line(f"{pasts[name][i]}[{code.row(ring.depth)}] = {own[name]}")


def _formula(code: Source, signals: Signals, name: str, words: list[dict[str, str]]) -> tuple[Node, dict[str, int]]:
    quantity, dt = signals.plan.declared.signals[name], signals.plan.site.dt
    if isinstance(quantity, Schedule):
        during = functools.partial(Course(quantity, dt).during, neurons=signals.share)
        for own, word in zip(words, feed_columns(code, during, len(words), name), strict=True):
            own[_GIVEN] = word
        return variable(_GIVEN), {}
    if isinstance(quantity, Modulator):
        inbox, arriving = signals.inboxes[name], code.name("arriving")
        take = (lambda k: np.full(len(words), inbox.take(k)).tolist()) if inbox.by_target else inbox.take
        code.line(f"{arriving} = {code.given(take, 'take')}(k)")
        for i, own in enumerate(words):
            own[_GIVEN] = f"{arriving}[{i}]" if inbox.by_target else f"float({arriving})"
        return variable(name) * math.exp(-dt / quantity.tau) + variable(_GIVEN) / quantity.tau, {}
    formula = signals.formula(name)
    assert formula is not None
    if isinstance(quantity, Sampled):
        feed_levels(code, signals.candidates[name], words)
        return poisson_count(formula[0]), formula[1]
    return formula
