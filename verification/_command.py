"""`voltplast verify`: check every claim, and print a row for each as soon as it is known."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial

from voltplast.verification._checking import Outcome, outcome_of, outcomes_in_parallel
from voltplast.verification.claims import Claim


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="fewer and shorter cases: half a minute, not several")
    parser.add_argument("--only", metavar="TEXT", help="check only the rows whose claim or method contains this text")


def run(arguments: argparse.Namespace) -> int:
    claims = all_claims(arguments.quick)
    if arguments.only is None:
        with closing(outcomes_in_parallel(partial(all_claims, arguments.quick))) as outcomes:
            return report(claims, outcomes)
    claims = [claim for claim in claims if arguments.only.lower() in f"{claim.statement}\n{claim.method}".lower()]
    if not claims:
        raise ValueError(f"--only must be text from a claim or its method, such as 'proof', got {arguments.only!r}")
    return report(claims, map(outcome_of, claims))


def all_claims(quick: bool) -> list[Claim]:
    # Imported here, so that --help need not wait for SymPy and Hypothesis.
    from voltplast.verification import _outside, _proofs, properties, stored_cases

    return [*_proofs.claims(), *properties.claims(quick), *stored_cases.claims(quick), *_outside.claims(quick)]


def report(claims: Sequence[Claim], outcomes: Iterable[Outcome]) -> int:
    """Print the table, and return the exit status: 1 if any claim fails."""
    statements = max(len("claim"), *(len(claim.statement) for claim in claims))
    methods = max(len("how checked"), *(len(claim.method) for claim in claims))

    def row(statement: str, method: str, error: str, tolerance: str, holds: str) -> None:
        print(f"{statement:<{statements}}  {method:<{methods}}  {error:>11}  {tolerance:>7}  {holds}", flush=True)

    row("claim", "how checked", "worst error", "allowed", "holds")
    row("-" * statements, "-" * methods, "-" * 11, "-" * 7, "-" * 5)
    failures = []
    for claim, outcome in zip(claims, outcomes, strict=True):
        error = "raised" if outcome.reason else f"{outcome.error:.2g}"
        row(claim.statement, claim.method, error, f"{claim.tolerance:.2g}", "yes" if outcome.holds else "NO")
        if not outcome.holds:
            failures.append(
                f"{claim.statement}: {outcome.reason or f'{outcome.error:g} is not within {claim.tolerance:g}'}"
            )
    print(f"\n{len(claims) - len(failures)} of {len(claims)} claims hold.", flush=True)
    for failure in failures:
        print(f"FAILED {failure}", file=sys.stderr)
    return 1 if failures else 0
