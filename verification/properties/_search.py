"""A seeded search for a case that breaks a property, which writes no files."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import hypothesis
from hypothesis import configuration
from hypothesis import strategies as st

T = TypeVar("T")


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


def search(cases: st.SearchStrategy[Any], check: Callable[[Any], T], examples: int, seed: int) -> list[T]:
    """What `check` returned for each different case. If it raises, so does this, with the smallest such case."""
    results: dict[str, T] = {}
    failures: list[Counterexample] = []

    def attempt(case: Any) -> None:
        try:
            if (code := case.code()) not in results:
                results[code] = check(case)
            return
        except Counterexample as failure:
            failures.append(failure)
        except Exception as error:
            failures.append(Counterexample(f"{type(error).__name__}: {error}", case, case.code()))
            failures[-1].__cause__ = error
        raise Failed

    with searching(failures):
        hypothesis.seed(seed)(settings(examples)(hypothesis.given(cases)(attempt)))()
    return list(results.values())
