"""The loop's second part: a rule's postsynaptic filters and signals, into the rings that synapses read."""

import functools
import math

import numpy as np

from voltplast.model.rules.declaration import LowPass, Rectified, Sampled, SpikeTrace
from voltplast.model.rules.modulator import Modulator
from voltplast.model.schedule import Course, Schedule
from voltplast.optimized.plain_loop.neurons import Neurons, feed_columns, feed_levels, poisson_count
from voltplast.optimized.plain_loop.source import Source
from voltplast.optimized.signals import Signals
from voltplast.optimized.tracing.graph import Node, operation, variable
from voltplast.optimized.tracing.tracer import graph_of

_BEFORE, _GIVEN = "its last value", "what it is given"


def write_signals(code: Source, signals: Signals, neurons: Neurons) -> None:
    """`words` has, for each neuron, the text by which functions read each quantity."""
    plan = signals.plan
    words = [{name: own[kept] for name, kept in plan.from_neuron.items()} for own in neurons.words]
    now = [dict(own) for own in words]
    code.comment(f"The signals of {type(plan.rule).__name__}")
    for name, ring in signals.rings.items():
        quantity, cells = plan.declared.signals.get(name), [code.given(each, f"past_{name}") for each in ring.values.T]
        value = None if quantity is None else _next_value(code, signals, name, words)
        for i, (own, past) in enumerate(zip(words, cells, strict=True)):
            if value is not None:
                own[name] = now[i][name] = own[_BEFORE] = code.name(name)
                code.before(f"{own[name]} = {past}[(steps.start - 1) % {code.given(ring.depth)}]")
                # A filter follows the present value of another, whatever the lag with which functions read that.
                code.assign({own[name]: value}, own | now[i] if isinstance(quantity, LowPass | SpikeTrace) else own, i)
            code.line(f"{past}[{code.row(ring.depth)}] = {own[name]}")
            if plan.lag(name):
                own[name] = f"{past}[{code.row(ring.depth, plan.lag(name))}]"


def _next_value(code: Source, signals: Signals, name: str, words: list[dict[str, str]]) -> Node:
    quantity, dt, before = signals.plan.declared.signals[name], signals.plan.site.dt, variable(_BEFORE)
    if isinstance(quantity, LowPass):
        return before + (variable(quantity.of) - before) * -math.expm1(-dt / quantity.tau)
    if isinstance(quantity, SpikeTrace):
        return before * math.exp(-dt / quantity.tau) + variable("spikes")
    if isinstance(quantity, Schedule):
        during = functools.partial(Course(quantity, dt).during, neurons=signals.share)
        for own, word in zip(words, feed_columns(code, during, len(words), name), strict=True):
            own[_GIVEN] = word
        return variable(_GIVEN)
    if isinstance(quantity, Modulator):
        inbox, arriving = signals.inboxes[name], code.name("arriving")
        take = (lambda k: np.full(len(words), inbox.take(k)).tolist()) if inbox.by_target else inbox.take
        code.line(f"{arriving} = {code.given(take, 'take')}(k)")
        for i, own in enumerate(words):
            own[_GIVEN] = f"{arriving}[{i}]" if inbox.by_target else f"float({arriving})"
        return before * math.exp(-dt / quantity.tau) + variable(_GIVEN) / quantity.tau
    value = graph_of(quantity.function)["w"]
    if isinstance(quantity, Sampled):
        feed_levels(code, signals.candidates[name], words)
        return poisson_count(value)
    return operation(np.maximum, value, 0.0) if isinstance(quantity, Rectified) else value
