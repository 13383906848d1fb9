"""Checking claims, here or in several processes at once."""

import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import NamedTuple

from voltplast._cores import cores
from voltplast.verification.claims import Claim

# Each process loads SymPy and Hypothesis anew, and with more than these the longest claim sets the time.
_MOST_PROCESSES = 4


class Outcome(NamedTuple):
    error: float
    holds: bool
    reason: str | None = None
    """What the check raised, if it did."""


def outcome_of(claim: Claim) -> Outcome:
    try:
        error = float(claim.check())
    except Exception as raised:
        notes = getattr(raised, "__notes__", [])
        return Outcome(math.nan, False, "\n".join([f"{type(raised).__name__}: {raised}", *notes]))
    return Outcome(error, error <= claim.tolerance)


def outcomes_in_parallel(make_claims: Callable[[], Sequence[Claim]]) -> Generator[Outcome, None, None]:
    """In the claims' order. Checks cannot be pickled, so each process makes the claims for itself."""
    processes, context = min(cores(), _MOST_PROCESSES), multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(processes, context, _follow_parent) as pool:
        try:
            for future in [pool.submit(_outcome_at, make_claims, row) for row in range(len(make_claims()))]:
                yield future.result()
        except BrokenExecutor:
            raise ChildProcessError("a process that was checking claims died; is there enough memory?") from None
        finally:  # after an interruption the pool would wait for checks that take minutes
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()


def _outcome_at(make_claims: Callable[[], Sequence[Claim]], row: int) -> Outcome:
    return outcome_of(make_claims()[row])


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
