"""A rule as people write it gives the reference's weights in every scheme, on whichever path it gets.

Some rules have no one right result: they are chaotic, or come within rounding of a threshold. The reference itself
says which. If its own result moves when the case's numbers are nudged in their last digits, the case is passed over.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from hypothesis import strategies as st

import voltplast as vp
from voltplast.verification.properties._outcome import REFERENCE, TOLERANCE, Outcome, both_ways, distance, fast_schemes
from voltplast.verification.properties._paths import Call, calls_of, code_of, followed, joined
from voltplast.verification.properties._search import Counterexample, search
from voltplast.verification.strategies import Scenario, networks
from voltplast.verification.strategies import _written_rules as written
from voltplast.verification.strategies._formulas import Formulas, nudged
from voltplast.verification.strategies._generated_rules import WEIGHT
from voltplast.verification.strategies._idioms import IN_PLACE, WITH_KEYWORDS

# For each: the rules, and the most steps of a run.
HABITS: dict[str, tuple[st.SearchStrategy[Formulas], int]] = {
    "jumps and roots at 0 and at the bounds": (written.jumping_rules(), 400),
    "out= and where=": (written.rules_with(WITH_KEYWORDS), 80),
    "work in place": (written.rules_with(IN_PLACE), 80),
    "growth": (written.growing_rules(), 400),
    "signals over thirty orders of magnitude": (written.wide_rules(), 160),
    "long runs": (written.lasting_rules(), 5000),
}

# Some hundred roundings. To be passed over, a case must magnify that ten thousand times.
_NUDGE = 1e-13
_NUDGES = 6
_READS = 20


def scenarios_with(habit: str) -> st.SearchStrategy[Scenario]:
    rules, steps = HABITS[habit]
    return networks(rule=rules, neurons=[vp.AdEx], weight=WEIGHT, max_steps=steps).map(_focused)


def _focused(scenario: Scenario) -> Scenario:
    """Mostly one projection, which is quicker. In every other case its sources fire throughout the run."""
    links = scenario.projections[: 1 + (scenario.seed % 5 == 0)]
    used, populations = {end.name for link in links for end in (link.pre, link.post)}, []
    for each in scenario.populations:
        if each.name == links[0].pre.name and scenario.seed % 2:
            each = replace(each, model=vp.PoissonSource((100.0, 30.0)[scenario.seed // 2 % 2] / scenario.dt))
        populations += [each] * (each.name in used)
    drives = tuple(each for each in scenario.drives if each.target.name in used)
    return replace(scenario, populations=tuple(populations), drives=drives, projections=links)


def habit_agrees(habit: str, examples: int, seed: int) -> float:
    return max(error or 0.0 for error in search(scenarios_with(habit), written_rule_agrees, examples, seed))


def written_rule_agrees(scenario: Scenario) -> float | None:
    """The worst error, or None if the case has no one right result."""
    net, calls = scenario.network(), _calls(scenario)
    if (expected := _reference(scenario)) is None:
        return None
    worst = 0.0
    on_arrays, in_loop = both_ways(scenario)
    for scheme, scenario in [("auto", on_arrays), *((each, in_loop) for each in fast_schemes(net))]:
        try:
            found = followed(scenario, net, calls, scheme)
            error, words = distance(found, expected)
        except Exception as raised:
            error, words = np.inf, f"it raises {type(raised).__name__}: {raised}"
        if error > TOLERANCE:
            if is_ill_conditioned(scenario, expected, error):
                return None
            finding = f"{scheme!r} should agree with {REFERENCE!r}, but {words}."
            raise Counterexample(finding, scenario, code_of(scenario, calls, (scheme,)))
        if scheme == "auto" and len(calls) > len(straight := joined(calls)):
            ends = replace(found, weights={name: rows[[0, -1]] for name, rows in found.weights.items()})
            difference, words = distance(ends, followed(scenario, net, straight, scheme))
            if difference:
                finding = f"Reads, stops and checkpoints should change no bit, but {words}."
                raise Counterexample(finding, scenario, code_of(scenario, calls, (scheme,)))
        worst = max(worst, error)
    return worst


def _calls(scenario: Scenario) -> list[Call]:
    """Setting the weights wipes out what has added up, so only one case in three has such changes."""
    if scenario.seed % 3 == 0:
        return list(calls_of(scenario, scenario.simulation(REFERENCE)))
    # A bound soon wipes out an error, so the weights are read often.
    stops = tuple(sorted({*scenario.stops, *range(scenario.steps, 0, -(scenario.steps // _READS + 1))}))
    return [call for ms in replace(scenario, stops=stops).runs for call in [("run", (ms,)), ("read", ())]]


def _reference(scenario: Scenario) -> Outcome | None:
    """None if the rule overflows."""
    calls = [call for call in _calls(scenario) if call[0] != "checkpoint"]
    try:
        return followed(scenario, scenario.network(), calls, REFERENCE)
    except vp.NotFiniteError:
        return None


def is_ill_conditioned(scenario: Scenario, expected: Outcome, error: float) -> bool:
    """Whether a nudge moves the reference past the tolerance, and far enough to explain that error."""
    rng, enough = np.random.default_rng(0), max(TOLERANCE, min(error, 1.0) / 1000)
    outcomes = (_reference(_nudged(scenario, lambda: 1 + rng.uniform(-_NUDGE, _NUDGE))) for _ in range(_NUDGES))
    return any(outcome is None or distance(outcome, expected)[0] > enough for outcome in outcomes)


def _nudged(scenario: Scenario, factor: Callable[[], float]) -> Scenario:
    """Other rounding, in the rules and the neurons. A weight on a bound or a cleared state is still exactly there."""

    def of_model(model: Any) -> Any:
        return replace(model, g_l=model.g_l * factor()) if isinstance(model, vp.AdEx) else model

    def of_rule(rule: vp.Rule | None) -> vp.Rule | None:
        return nudged(rule, factor) if isinstance(rule, Formulas) else rule

    return replace(
        scenario,
        populations=tuple(replace(each, model=of_model(each.model)) for each in scenario.populations),
        projections=tuple(replace(link, rule=of_rule(link.rule)) for link in scenario.projections),
    )
