"""One call to check a rule of your own, and one to check another simulator."""

import contextlib
import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.model.arrays import Array
from voltplast.model.checks.crossing import site_that_suits
from voltplast.model.checks.errors import shown
from voltplast.model.checks.values import POSITIVE, check_choice, check_count, check_instance, check_number
from voltplast.model.grid import nearest_steps, time_of
from voltplast.verification.properties._agreement import Report, Trial, schemes_agree, summary
from voltplast.verification.properties._outcome import REFERENCE, TOLERANCE, share_of_largest
from voltplast.verification.properties._purity import require_pure
from voltplast.verification.properties._search import Counterexample, search
from voltplast.verification.strategies import SynapseCase, networks, synapse_cases
from voltplast.verification.strategies._library import modulators_of
from voltplast.verification.strategies._networks import Kind, initial_weights
from voltplast.verification.strategies._rates import carrying

_MOMENTS = {"end": "one number", "spikes": "a weight for each spike", "steps": "a weight for each voltage sample"}
_MOST_STEPS = 200
_MOST_NEURONS = 4


def check_rule(
    rule: vp.Rule,
    neuron: vp.Neuron | None = None,
    *,
    receptor: str | None = None,
    n: int | None = None,
    weight: float | None = None,
    dt: float = 0.5,
    examples: int = 50,
    seed: int = 0,
) -> Report:
    """Run a rule on random networks in every scheme that it allows, and compare them with the reference.

    Also checks that bounds and signs hold, and that splitting a run changes no bit. Before that it calls each of
    the rule's functions by itself, to see that it is pure and mixes no neurons or synapses. A rule with
    a `Carried` trace gets projections that carry a rate.

    Args:
        rule: The rule. A `Modulator` among its parameters keeps its `tau`; all else about it is drawn.
        neuron: The postsynaptic model. By default, whichever of AdEx, TwoCompartment and Recorded the rule can sit on.
        receptor: Where the synapses sit. By default, on the model's first receptor.
        n: The number of postsynaptic neurons, for a rule that has a value for each.
        weight: The size of a typical weight. By default, one that moves the voltage by a few mV.
        dt: The step in ms.
        examples: How many networks to draw.
        seed: Another seed draws other networks.

    Raises:
        Counterexample: With the calls, or the smallest network found, that show the failure, as code.
    """
    check_instance("check_rule: rule", rule, vp.Rule, "a rule such as Clopath()")
    examples, seed = check_count("check_rule: examples", examples, least=1), check_count("check_rule: seed", seed)
    candidates: list[tuple[Kind, vp.Neuron]] = [(vp.AdEx, vp.AdEx()), (vp.TwoCompartment, vp.TwoCompartment())]
    candidates.append((vp.Recorded, vp.Recorded(np.full((_MOST_STEPS + 1, n or 1), -70.0))))
    if neuron is not None:
        candidates = [(neuron, check_instance("check_rule: neuron", neuron, vp.Neuron, "a neuron model, or None"))]

    kinds, refusals, steps, carries = [], [], _MOST_STEPS, None
    listening: dict[str, Any] = {
        name: vp.Modulator("source", each.tau or dt, dt) for name, each in modulators_of(rule).items()
    }
    tried = replace(rule, **listening) if listening else rule
    for kind, model in candidates:
        net = vp.Network(dt)
        source, cells = net.add("source", vp.SpikeSource([[]])), net.add("cells", model, n)
        site = vp.Site(cells.model, receptor or model.receptors[0], dt)
        size = cells.n if n or model._per_neuron() else _MOST_NEURONS
        try:
            if carries := (site := site_that_suits(tried, site)).carries:
                source = net.add("rates", vp.RateSource(1.0))
            options: dict[str, Any] = {"carries": site.carries, "gain": 0.0, "receptor": receptor}
            net.connect(source, cells, tried, weight=initial_weights(rule, 1.0)[0], delay=dt, **options)
        except ValueError as refusal:
            refusals.append(refusal)
            with contextlib.suppress(ValueError, AttributeError):  # it may not be able to declare here at all
                require_pure(rule, site, size, seed)
            continue
        require_pure(rule, site, size, seed)
        kinds.append(kind)
        steps = min([steps, *(last for _, last in net._blueprint.ends())])
    if not kinds:
        raise refusals[0]
    if neuron is not None and neuron._per_neuron():
        n = cells.n
    cases = networks(rule=rule, neurons=kinds, n=n, receptor=receptor, weight=weight, dt=dt, max_steps=steps)
    return _telling(summary(search(carrying(cases) if carries else cases, schemes_agree, examples, seed)), "check_rule")


def check_simulator(
    function: Callable[..., Any],
    rule: vp.Rule | st.SearchStrategy[vp.Rule] | None = None,
    *,
    weight: float | st.SearchStrategy[float] = 1.0,
    delay: float | st.SearchStrategy[float] = 1.0,
    dt: float = 0.1,
    at: str = "end",
    duration: float = 40.0,
    tolerance: float = TOLERANCE,
    examples: int = 100,
    seed: int = 0,
) -> Report:
    """Compare another implementation of one synapse with the reference, on random spike trains and voltages.

    Args:
        function: Called as `function(spikes, voltage)`, with the presynaptic spike times in ms and the voltage in
            mV at 0, dt, 2 dt, and so on. It also gets each of `rule`, `weight`, `delay` and `dt` that it has an
            argument for.
        rule: What it implements; by default `Clopath()`. This, `weight` and `delay` may be Hypothesis strategies.
        weight: The initial weight.
        delay: The dendritic delay in ms.
        dt: The step in ms.
        at: What it returns: the weight at the "end", the weight sent by each of the "spikes", or for "steps" the
            weight at the time of each voltage sample.
        duration: The longest case, in ms.
        tolerance: As a share of the largest weight in the reference's run.
        examples: How many cases to draw.
        seed: Another seed draws other cases.

    Raises:
        Counterexample: With the smallest case found on which it departs, as `case.spikes` and `case.voltage`.
    """
    label = "check_simulator"
    if not callable(function):
        raise TypeError(f"{label}: function must be a function of spike times and a voltage, got {shown(function)}")
    check_choice(f"{label}: at", at, _MOMENTS)
    dt, tolerance = check_number(f"{label}: dt", dt, POSITIVE), check_number(f"{label}: tolerance", tolerance, POSITIVE)
    steps = max(nearest_steps(check_number(f"{label}: duration", duration, POSITIVE), dt), 1)
    examples, seed = check_count(f"{label}: examples", examples, least=1), check_count(f"{label}: seed", seed)
    rule = vp.Clopath() if rule is None else rule
    given: dict[str, Any] = {"rule": rule, "weight": weight, "delay": delay, "dt": dt}
    wanted = [name for name in list(inspect.signature(function).parameters)[2:] if name in given]
    drawn = [name for name, value in given.items() if isinstance(value, st.SearchStrategy)]
    for name in set(drawn) - set(wanted):
        raise TypeError(f"{label}: {name} is a strategy, so function needs an argument {name!r} after the voltage")
    try:
        inspect.signature(function).bind(None, None, **dict.fromkeys(wanted))
    except TypeError as error:
        raise TypeError(
            f"{label}: function must take (spikes, voltage), and any of {', '.join(given)}: {error}"
        ) from None
    if not drawn:
        _reference(SynapseCase(np.empty(0), np.zeros(steps + 1), **given))  # refuses what no case could run

    def compare(case: SynapseCase) -> Trial:
        course = _reference(case)
        moments = {"end": [len(course) - 1], "spikes": nearest_steps(case.spikes, dt), "steps": range(len(course))}[at]
        result = function(case.spikes.copy(), case.voltage.copy(), **{name: getattr(case, name) for name in wanted})
        got, expected = np.ravel(result), course[moments]
        if got.shape != expected.shape or got.dtype.kind not in "iuf":
            finding = f"With at={at!r} the function must return {_MOMENTS[at]}, got {shown(result)}."
            raise Counterexample(finding, case, case.code())
        largest = float(np.abs(course).max()) or 1.0
        if (error := share_of_largest(got, expected, largest)) > tolerance:
            first = int(np.argmin(np.abs(got - expected) / largest <= tolerance))
            finding = f"At {time_of(moments[first], dt)} ms the function gives {got[first]}, "
            raise Counterexample(f"{finding}and the reference {expected[first]}.", case, case.code())
        return Trial(bool((expected != course[0]).any()), error, (REFERENCE,))

    cases = synapse_cases(rule, weight=weight, delay=delay, dt=dt, max_steps=steps)
    return _telling(summary(search(cases, compare, examples, seed)), label)


def _reference(case: SynapseCase) -> Array:
    """The weight at the time of each voltage sample."""
    scenario = case.scenario()
    net = scenario.network()
    net.record("p0", "weight")
    sim = scenario.simulation(REFERENCE, net)
    sim.run(scenario.runs[0])
    return np.concatenate([[case.weight], sim.trace("p0", "weight")[0]])


def _telling(report: Report, caller: str) -> Report:
    if not report.learned:
        warnings.warn(
            f"{caller}: no weight changed in any of the {report.cases} cases, so little was checked", stacklevel=3
        )
    return report
