"""What must hold on any network, tried by Hypothesis on many. Every search is seeded."""

from collections.abc import Callable
from functools import partial

from voltplast.verification.claims import Claim
from voltplast.verification.properties import _optimisers, _paths, _symmetries, _written
from voltplast.verification.properties._agreement import Report, schemes_agree, summary
from voltplast.verification.properties._checks import check_rule, check_simulator
from voltplast.verification.properties._outcome import TOLERANCE
from voltplast.verification.properties._search import Counterexample, search
from voltplast.verification.properties._sessions import sessions_agree
from voltplast.verification.strategies import networks, rate_networks

__all__ = ["Counterexample", "Report", "check_rule", "check_simulator", "claims"]


def _agreement(examples: int, seed: int) -> float:
    return summary(search(networks(), schemes_agree, examples, seed)).worst_error


def _rate_agreement(examples: int, seed: int) -> float:
    return summary(search(rate_networks(), schemes_agree, examples, seed)).worst_error


def _symmetry(check: Callable[[_symmetries.Variation], float], scripted: bool, examples: int, seed: int) -> float:
    return max(search(_symmetries.variations(scripted), check, examples, seed))


# For each: the statement, a search of (examples, seed), its tolerance, and the examples of a quick run.
_PROPERTIES: dict[str, tuple[str, Callable[[int, int], float], float, int]] = {
    "agreement": ("All schemes agree, keep bounds and signs, and ignore splits and reads", _agreement, TOLERANCE, 40),
    "sessions": (
        "Schemes agree through any mix of runs, reads, changes, resets and copies",
        sessions_agree,
        TOLERANCE,
        15,
    ),
    "rates": ("Schemes agree with signed weights, noise and carried rates", _rate_agreement, TOLERANCE, 10),
    "rate sessions": (
        "They do so through changes, resets and copies",
        partial(sessions_agree, rates=True),
        TOLERANCE,
        5,
    ),
    "zero rate": (
        "A learning rate of zero gives static synapses",
        partial(_symmetry, _symmetries.zero_rate_is_static, False),
        0.0,
        20,
    ),
    "shift": (
        "Shifting time shifts the result",
        partial(_symmetry, _symmetries.shifting_time_shifts_the_result, True),
        TOLERANCE,
        20,
    ),
    "relabelling": (
        "Relabelling neurons relabels the result",
        partial(_symmetry, _symmetries.relabelling_relabels_the_result, True),
        TOLERANCE,
        20,
    ),
    "causality": (
        "A weight never depends on later events",
        partial(_symmetry, _symmetries.later_events_change_no_weight, False),
        0.0,
        20,
    ),
    **{
        kind: (
            f"Generated {kind} rules take their path, and agree on it",
            partial(_paths.kind_agrees, kind),
            TOLERANCE,
            4,
        )
        for kind in _paths.KINDS
    },
    "optimisers": (
        "Generated rules with optimisers agree, over trials and checkpoints",
        _optimisers.optimisers_agree,
        TOLERANCE,
        4,
    ),
    **{
        habit: (
            f"Rules as people write them agree: {habit}",
            partial(_written.habit_agrees, habit),
            TOLERANCE,
            2 if habit == "long runs" else 6,
        )
        for habit in _written.HABITS
    },
}
_FULL_OVER_QUICK = 10


def claims(quick: bool) -> list[Claim]:
    """The properties as rows of `voltplast verify`. A check that fails raises a Counterexample."""
    rows = []
    for statement, find, tolerance, examples in _PROPERTIES.values():
        examples *= 1 if quick else _FULL_OVER_QUICK
        rows.append(Claim(statement, f"Hypothesis, {examples} networks", partial(find, examples, 0), tolerance))
    return rows
