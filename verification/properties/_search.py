"""A seeded search for a case that breaks a property, which writes no files."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import hypothesis
from hypothesis import configuration
from hypothesis import strategies as st

T = TypeVar("T")

_DRAWS_PER_CASE = 10


class Counterexample(AssertionError):
    """A check has failed. The message says how, and ends with code that runs the smallest case found.

    Attributes:
        finding: What went wrong, in one line.
        case: The `Scenario` or `SynapseCase`.
        code: The code.
    """

    def __init__(self, finding: str, case: Any, code: str) -> None:
        super().__init__(finding, case, code)
        self.finding, self.case, self.code = finding, case, code

    def __str__(self) -> str:
        return f"{self.finding}\n\n{self.code}"


def settings(examples: int, **more: Any) -> hypothesis.settings:
    """A profile that is loaded can still switch shrinking off."""
    wanted = hypothesis.Phase.generate, hypothesis.Phase.shrink
    return hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        phases=[phase for phase in wanted if phase in hypothesis.settings().phases],
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
        print_blob=False,
        **more,
    )


class Failed(Exception):
    """One kind of failure for Hypothesis, so that shrinking may pass from one symptom of a fault to another."""


@contextlib.contextmanager
def searching(failures: list[Counterexample]) -> Iterator[None]:
    """Run Hypothesis in this. Its test notes each failure in the list and raises Failed; the last is the smallest."""
    # Hypothesis keeps caches in the working folder even without a database.
    home = getattr(configuration, "__hypothesis_home_directory", None)
    with tempfile.TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        except (Failed, hypothesis.errors.Flaky):  # code with a hidden state may not fail twice on the same case
            if not failures:
                raise
        finally:
            configuration.set_hypothesis_home_dir(home)
    if failures:
        raise failures[-1]


class _Enough(BaseException):
    """Passes through Hypothesis and ends the search."""


def search(cases: st.SearchStrategy[Any], check: Callable[[Any], T], examples: int, seed: int) -> list[T]:
    """What `check` returned for that many different cases. If it raises, so does this, with the smallest such case.

    Hypothesis follows each fresh case with several near copies. A simulation costs much more than a draw, so until
    something fails a case is passed over if it has as many `steps` as the one before.
    """
    results: dict[str, T] = {}
    failures: list[Counterexample] = []
    steps_before = None

    def attempt(case: Any) -> None:
        nonlocal steps_before
        near_copy, steps_before = case.steps == steps_before, case.steps
        if (near_copy and not failures) or (code := case.code()) in results:
            return
        try:
            results[code] = check(case)
        except Counterexample as failure:
            failures.append(failure)
        except Exception as error:
            failures.append(Counterexample(f"{type(error).__name__}: {error}", case, code))
            failures[-1].__cause__ = error
        if code not in results:
            raise Failed
        if len(results) == examples and not failures:
            raise _Enough

    with searching(failures), contextlib.suppress(_Enough):
        hypothesis.seed(seed)(settings(_DRAWS_PER_CASE * examples)(hypothesis.given(cases)(attempt)))()
    return list(results.values())
