"""Whole networks, and single synapses onto a given voltage."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Values
from voltplast.model.checks.values import POSITIVE, check_count, check_flag, check_instance, check_number
from voltplast.model.grid import time_of
from voltplast.model.patterns import Pattern
from voltplast.model.rules.rule import bounds_of, is_inhibitory
from voltplast.optimized.options import LOOKUPS
from voltplast.verification.strategies import _populations
from voltplast.verification.strategies._library import modulators_of, with_modulators
from voltplast.verification.strategies._populations import Frame, part, typical_weight
from voltplast.verification.strategies._rules import rule_on
from voltplast.verification.strategies._signals import each_of, ms, one_in, one_of, spike_trains, voltages
from voltplast.verification.strategies.scenario import Add, Connect, Scenario, SynapseCase

Kind = type[vp.Neuron] | vp.Neuron

_SYNAPTIC = (vp.ConductanceAdEx, vp.ConductanceLIF, vp.LIF)
_BUILT_IN = (vp.AdEx, vp.TwoCompartment, vp.Recorded, vp.MultiCompartment, vp.HodgkinHuxley, *_SYNAPTIC)
_USUAL = (vp.AdEx, vp.TwoCompartment, vp.Recorded, vp.AdEx, vp.TwoCompartment, vp.MultiCompartment) * 2 + _SYNAPTIC
# Hodgkin-Huxley takes 40 substeps for each ms, so it comes rarely, with a fine step, and for about one spike.
_HODGKIN_HUXLEY_ONE_IN, _HODGKIN_HUXLEY_STEPS = 100, 60
_DELAY_STEPS = (1, 2, 3, 5, 9, 17, 30, 55)


def networks(
    *,
    rule: vp.Rule | st.SearchStrategy[vp.Rule] | None = None,
    neurons: Sequence[Kind] | None = None,
    n: int | None = None,
    receptor: str | None = None,
    weight: float | None = None,
    dt: float | None = None,
    max_steps: int = 220,
    scripted: bool = False,
) -> st.SearchStrategy[Scenario]:
    """Small networks that spike and learn, with the stops of a run. What is not given is drawn.

    Args:
        rule: The rule of every projection, or a strategy for it. It must suit the neurons and the receptor.
            A `Modulator` among its parameters keeps its `tau`; all else about it is drawn.
        neurons: Models to choose from: instances, or the classes of built-in models, whose parameters are drawn.
        n: The size of each population of neurons.
        receptor: Where the synapses sit. With a `rule` it defaults to the model's first.
        weight: The size of a typical weight.
        dt: The step in ms.
        max_steps: The longest run.
        scripted: Draw nothing at run time, take no slices, and list every synapse.
    """
    if rule is not None:
        check_instance("networks: rule", rule, (vp.Rule, st.SearchStrategy), "a rule or a strategy of rules")
    if neurons is not None and not check_instance("networks: neurons", neurons, (list, tuple), "a list of models"):
        raise ValueError("networks: neurons must hold at least one model, got none")
    for kind in neurons or ():
        if not isinstance(kind, type) or kind not in _BUILT_IN:
            check_instance("networks: each of neurons", kind, vp.Neuron, "a neuron model, or a built-in model's class")
    return _networks(
        as_strategy(rule) if rule is not None else None,
        neurons,
        None if n is None else check_count("networks: n", n, least=1),
        receptor,
        None if weight is None else check_number("networks: weight", weight, POSITIVE),
        None if dt is None else check_number("networks: dt", dt, POSITIVE),
        check_count("networks: max_steps", max_steps, least=1),
        check_flag("networks: scripted", scripted),
    )


def as_strategy(value: Any) -> st.SearchStrategy[Any]:
    return value if isinstance(value, st.SearchStrategy) else st.just(value)


def _length(draw: st.DrawFn, most: int) -> int:
    """Seldom very short, yet it shrinks to one step."""
    return draw(st.integers(max(1, one_of(draw, [0, 1, 1, 2, 2, 3]) * most // 6), most))


@st.composite
def _networks(
    draw: st.DrawFn,
    rules: st.SearchStrategy[vp.Rule] | None,
    kinds: Sequence[Kind] | None,
    n: int | None,
    receptor: str | None,
    weight: float | None,
    dt: float | None,
    max_steps: int,
    scripted: bool,
) -> Scenario:
    if kinds is None and dt is None and not scripted and one_in(draw, _HODGKIN_HUXLEY_ONE_IN):
        kinds, dt, max_steps = [vp.HodgkinHuxley], 0.1, min(max_steps, _HODGKIN_HUXLEY_STEPS)
    frame = Frame(dt or one_of(draw, [1.0, 1.0, 0.5, 0.25, 0.1]), _length(draw, max_steps), scripted)
    cells, sources, drives = [], [], []
    for name in ["cells", "others"][: 1 + one_in(draw, 4)]:
        kind = one_of(draw, kinds or _USUAL)
        cells.append(_populations.neurons(draw, name, frame, kind, n or draw(st.integers(1, 4))))
        drives += _populations.drives(draw, cells[-1], frame)
    for name in ["inputs", "more_inputs"][: 1 + one_in(draw, 4)]:
        sources.append(_populations.source(draw, name, frame))

    # No delay is shorter than this, and the optimized engine takes as many steps at once.
    shortest = one_of(draw, [1, 1, 2, 4, 10, 52])
    delays = [shortest + steps - 1 for steps in _DELAY_STEPS if steps == 1 or 2 * (shortest + steps) < frame.steps]
    senders = sources + [each for each in cells if isinstance(each.model, vp.Neuron) and each.model.fires]
    projections: list[Connect] = []
    while not projections or (len(projections) < 4 and one_in(draw, 2)):
        pre, post = one_of(draw, senders if projections else sources), one_of(draw, cells)
        assert isinstance(post.model, vp.Neuron)
        site = receptor or one_of(draw, post.model.receptors[:1] + (post.model.receptors if rules is None else ()))
        unit = weight or typical_weight(post.model, site)
        earlier = [link.rule for link in projections if (link.post.name, link.receptor) == (post.name, site)]
        rule: vp.Rule | None
        if earlier and one_in(draw, 3):
            rule = earlier[-1]
        else:
            rule = rule_on(draw, post.model, post.n, site, unit, frame.dt, scripted) if rules is None else draw(rules)
            rule = rule and with_modulators(draw, rule, senders, post.n, delays, frame)
        link = _projection(draw, frame, pre, post, rule, site, unit, delays)
        # A given rule is the subject of a check, so nothing else may move its weights.
        projections.append(link if scripted or rules is not None else _with_gain_and_normalise(draw, frame, link))

    used = {end.name for link in projections for end in (link.pre, link.post)}
    used |= {each.population for link in projections for each in modulators_of(link.rule).values()}
    return Scenario(
        dt=frame.dt,
        seed=draw(st.integers(1, 100)),
        populations=tuple(each for each in sources + cells if each.name in used),
        drives=tuple(each for each in drives if each.target.name in used),
        projections=tuple(projections),
        stops=tuple(sorted({*draw(st.lists(st.integers(1, frame.steps), max_size=4)), frame.steps})),
        lookup=one_of(draw, LOOKUPS),
        flush=one_of(draw, [None, None, ms(13, frame.dt), ms(40, frame.dt), ms(3, frame.dt)]),
    )


def _projection(
    draw: st.DrawFn,
    frame: Frame,
    pre: Add,
    post: Add,
    rule: vp.Rule | None,
    receptor: str,
    unit: float,
    delays: list[int],
) -> Connect:
    (source, n_pre), (target, n_post) = part(draw, pre, frame), part(draw, post, frame)
    pattern, size = _pattern(draw, frame, n_pre, n_post)
    allowed = initial_weights(rule, unit)
    weight: Values = None
    if not frame.scripted and not (rule and rule.bounds_only) and one_in(draw, 5):
        alike = [each for each in allowed if (each < 0) == (allowed[0] < 0) and each != 0]
        weight = vp.Uniform(min(alike), max(alike)) if alike else None
    if weight is None:
        # One weight at least is not zero, since errors are measured against the largest.
        first: Values = one_of(draw, [each for each in allowed if each != 0] or allowed)
        weight = [first, *each_of(draw, allowed, size - 1)] if size and not one_of(draw, [1, 0, 0]) else first
    delay: Values = ms(one_of(draw, delays), frame.dt)
    if one_in(draw, 2):
        low, high = ms([delays[0], delays[-1]], frame.dt)
        delay = ms(each_of(draw, delays, size), frame.dt) if size else vp.Uniform(low, high)
    return Connect(source, target, rule, weight, delay, pattern, receptor, _axonal_delay(draw, frame, size))


def _with_gain_and_normalise(draw: st.DrawFn, frame: Frame, link: Connect) -> Connect:
    link = replace(link, gain=one_of(draw, [None, None, None, 0.5, 2.0]))
    if link.rule is None or link.rule.bounds_only or not one_in(draw, 4):
        return link
    # Scaling a sum that is near 0 magnifies its rounding, so the bounds must keep it away.
    apart = bounds_of(link.rule, False).low > 0 or bounds_of(link.rule, True).high < 0
    how = one_of(draw, ["scale", "subtract"] if apart else ["subtract"])
    return replace(link, normalise=vp.Normalise(float(time_of(one_of(draw, [7, 1, 3, 20]), frame.dt)), how))


def _axonal_delay(draw: st.DrawFn, frame: Frame, size: int | None) -> Values:
    """None, one for all, or several. Most spikes arrive within the run."""
    if not one_in(draw, 3):
        return None
    steps = [0, *(each for each in _DELAY_STEPS if each == 1 or 3 * each < frame.steps)]
    if one_in(draw, 3):
        return ms(one_of(draw, steps[1:]), frame.dt)
    return ms(each_of(draw, steps, size), frame.dt) if size else vp.Uniform(0.0, ms(steps[-1], frame.dt))


def _pattern(draw: st.DrawFn, frame: Frame, n_pre: int, n_post: int) -> tuple[Pattern, int | None]:
    """With its number of synapses, unless that is random."""
    kind = "pairs" if frame.scripted else one_of(draw, ["all", "all", "pairs", "pairs", "in", "out", "bernoulli"])
    if kind == "all":
        return vp.AllToAll(autapses=True), n_pre * n_post
    if kind == "pairs":
        pairs = draw(st.lists(st.integers(0, n_pre * n_post - 1), min_size=1, max_size=10))
        return vp.Pairs(*np.divmod(pairs, n_post)), len(pairs)
    if kind == "bernoulli":
        return vp.Bernoulli(0.6), None
    k = draw(st.integers(1, 3))
    return (vp.FixedIndegree(k), k * n_post) if kind == "in" else (vp.FixedOutdegree(k), k * n_pre)


def initial_weights(rule: vp.Rule | None, unit: float) -> list[float]:
    """Initial weights of both signs that the rule allows, some of them on its bounds."""
    if rule is not None and rule.bounds_only:
        return [bound for bound in (rule.w_max, rule.w_min) if bound is not None]
    allowed: list[float] = []
    for sign in (1.0, -1.0):
        bounds = bounds_of(rule, inhibitory=sign < 0)
        inside = [min(max(sign * share * unit, bounds.low), bounds.high) + 0.0 for share in (0.9375, 0.5, 2.0, 0.0)]
        allowed += [each for each in inside if bounds.contain(each) and is_inhibitory(rule, each) == (sign < 0)]
    return allowed


@st.composite
def synapse_cases(
    draw: st.DrawFn,
    rule: vp.Rule | st.SearchStrategy[vp.Rule],
    *,
    weight: float | st.SearchStrategy[float] = 1.0,
    delay: float | st.SearchStrategy[float] = 1.0,
    dt: float = 0.1,
    max_steps: int = 400,
) -> SynapseCase:
    """One synapse with a spike train and a postsynaptic voltage. `rule`, `weight` and `delay` may be strategies."""
    given = [draw(as_strategy(each)) for each in (rule, weight, delay)]
    steps = _length(draw, max_steps)
    (spikes,), voltage = draw(spike_trains(1, steps, dt)), draw(voltages(1, steps))[:, 0]
    return SynapseCase(np.array(spikes), voltage, given[0], given[1], given[2], dt)
