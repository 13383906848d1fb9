"""Generated rules with optimisers: each path gives the reference's sums and weights, over trials and checkpoints."""

from collections.abc import Iterator
from dataclasses import replace

from hypothesis import strategies as st

import voltplast as vp
from voltplast.optimized.forms.paths import Path
from voltplast.verification._internals import runs_on
from voltplast.verification.properties import _paths
from voltplast.verification.properties._search import search
from voltplast.verification.strategies import Scenario, networks
from voltplast.verification.strategies import _generated_rules as generated
from voltplast.verification.strategies._formulas import Formulas

# With an epsilon that is far above rounding, since Adam makes a whole step of any gradient above it.
_OPTIMISERS = (vp.SGD(1.0), vp.SGD(0.2), vp.Adam(0.05, epsilon=1e-3), vp.Adam(0.1, 0.5, 0.0, epsilon=1e-2))
_KICKS = ("", "w += -0.05*y", "w += 0.02*tone; a += 0.3*above + -0.1", "a += 0.5*tanh(v)*w_max")
_AFTER_A_RUN = ((), ("apply_updates",), (), ("reset",), ("reset", "apply_updates"), (), ("apply_updates", "reset"))


@st.composite
def _rules(draw: st.DrawFn) -> Formulas:
    """Mostly with a change at spikes that the backward path can take."""
    rule = draw(st.one_of(generated.linear_rules(), generated.linear_rules(), generated.spike_driven_rules()))
    return replace(rule, spike=draw(st.sampled_from([*_KICKS, rule.spike])))


@st.composite
def scenarios(draw: st.DrawFn) -> Scenario:
    kinds = [vp.AdEx, vp.TwoCompartment]
    scenario = draw(networks(rule=_rules(), neurons=kinds, weight=generated.WEIGHT, max_steps=160))
    optimised = (replace(each, optimiser=draw(st.sampled_from(_OPTIMISERS))) for each in scenario.projections)
    return replace(scenario, projections=tuple(optimised))


def _with_updates(calls: list[_paths.Call], turn: int) -> Iterator[_paths.Call]:
    for call in calls:
        yield call
        if call[0] == "run":
            turn += 1
            yield from ((method, ()) for method in _AFTER_A_RUN[turn % len(_AFTER_A_RUN)])
    yield from [("apply_updates", (0.5,)), ("read", ())]


def calls_of(scenario: Scenario) -> list[_paths.Call]:
    return list(_with_updates(list(_paths.calls_of(scenario, scenario.simulation("auto"))), scenario.seed))


def agrees(scenario: Scenario) -> tuple[float, bool]:
    """The error, and whether the backward path had a part in it."""
    net = scenario.network()
    sim = scenario.simulation("auto", net)
    calls = calls_of(scenario)
    backward = any(runs_on(Path.BACKWARD, sim, name) for name in sim.projections)
    return _paths.calls_agree(", ".join(sorted(set(sim.paths.values()))), scenario, net, calls), backward


def optimisers_agree(examples: int, seed: int) -> float:
    errors, backward = zip(*search(scenarios(), agrees, examples, seed), strict=True)
    if not any(backward):
        raise AssertionError("no generated rule took the backward path")
    return float(max(errors))
