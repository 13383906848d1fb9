"""All schemes give what the reference gives, however the run is split, and keep each weight within its bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import voltplast as vp
from voltplast.verification.properties._outcome import REFERENCE, Outcome, both_ways, fast_schemes, require_same, run
from voltplast.verification.properties._search import Counterexample
from voltplast.verification.strategies import Scenario


@dataclass(frozen=True)
class Report:
    """What a check that passed has covered.

    Attributes:
        cases: How many different cases were run.
        learned: In how many of them a weight changed.
        worst_error: As a share of the largest weight.
        schemes: Those that were run.
    """

    cases: int
    learned: int
    worst_error: float
    schemes: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"Passed on {self.cases:,} cases, of which {self.learned:,} changed a weight. "
            f"Worst error: {self.worst_error:.1e} of the largest weight. Schemes: {', '.join(self.schemes)}."
        )


@dataclass(frozen=True)
class Trial:
    """One case that passed."""

    learned: bool
    error: float
    schemes: tuple[str, ...]


def summary(trials: Sequence[Trial]) -> Report:
    schemes = tuple(scheme for scheme in vp.SCHEMES if any(scheme in trial.schemes for trial in trials))
    learned = sum(trial.learned for trial in trials)
    return Report(len(trials), learned, max(trial.error for trial in trials), schemes)


def schemes_agree(scenario: Scenario) -> Trial:
    net = scenario.network()
    schemes = fast_schemes(net)
    outcomes = {scheme: run(scenario, scheme, net) for scheme in (REFERENCE, *schemes)}
    expected = outcomes[REFERENCE]
    errors = [
        require_same(outcomes[scheme], expected, f"{scheme!r} should agree with {REFERENCE!r}", scenario, scheme)
        for scheme in schemes
    ]
    if any(each._plan and each._plan.obstacle for each in net.projections.values()):
        on_arrays, claim = both_ways(scenario)[0], f"'auto' on arrays should agree with {REFERENCE!r}"
        errors.append(require_same(run(on_arrays, "auto", net), expected, claim, on_arrays, "auto"))
    for scheme, outcome in outcomes.items():
        _require_bounds(scenario, scheme, outcome)
    if len(scenario.stops) > 1:
        # Each scheme has its turn, which costs a quarter of trying them all on every network.
        scheme = list(outcomes)[-1 - sum(scenario.stops) % len(outcomes)]
        _require_no_trace_of_stops(scenario, scheme, net, outcomes[scheme])
    return Trial(expected.learned, max(errors), tuple(outcomes))


def _require_no_trace_of_stops(scenario: Scenario, scheme: str, net: vp.Network, split: Outcome) -> None:
    straight = run(replace(scenario, stops=scenario.stops[-1:]), scheme, net)
    ends = Outcome({name: rows[[0, -1]] for name, rows in split.weights.items()}, split.spikes)
    claim = f"In {scheme!r}, stopping and reading on the way should change no bit"
    require_same(ends, straight, claim, scenario, scheme, tolerance=0.0)


def _require_bounds(scenario: Scenario, scheme: str, outcome: Outcome) -> None:
    """Works the bounds out afresh, because both engines take theirs from one function."""
    for link, (name, rows) in zip(scenario.projections, outcome.weights.items(), strict=True):
        if (rule := link.rule) is None:
            holds = rows == rows[0]
        else:
            low = -rule.default_bound if rule.w_min is None else rule.w_min
            high = rule.default_bound if rule.w_max is None else rule.w_max
            inhibitory = (rows[0] < 0) | (high <= 0)
            holds = (low <= rows) & (rows <= high) & (link.signed | np.where(inhibitory, rows <= 0, rows >= 0))
        if not holds.all():
            finding = f"In {scheme!r}, a weight of {name!r} leaves its bounds or changes sign: {rows[~holds][0]}."
            raise Counterexample(finding, scenario, scenario.code(scheme))
