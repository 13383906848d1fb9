"""Telling a right answer from a wrong one and from none, without ever stopping the lesson."""

import importlib
import traceback

import numpy as np


class Wrong(Exception):
    """What is wrong with an answer, in words for the reader."""


def check(exercise, answer):
    """Try `answer` on an exercise such as "2.1", and print the verdict."""
    lesson, number = exercise.split(".")
    examine = getattr(importlib.import_module(f"course.checks.lesson_{lesson}"), f"exercise_{number}")
    try:
        examine(answer)
    except NotImplementedError:
        verdict = "not solved yet. Write your answer in place of `raise NotImplementedError`, and run this again."
    except Wrong as reason:
        verdict = f"not right yet. {reason}"
    except Exception as error:
        verdict = f"not right yet. Trying it raised {type(error).__name__}: {error}{_place(error, answer)}"
    else:
        verdict = "correct."
    print(f"Exercise {exercise}: {verdict}")


def _place(error, answer):
    """The last line of the reader's own code that the error passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_globals.get("__name__") == answer.__module__]
    return f" (line {lines[-1]})" if lines else ""


def require_close(got, expected, what, hint, tolerance=1e-9):
    """Raise `Wrong` unless the two agree within `tolerance` of the largest expected value."""
    if got is None:
        raise Wrong(f"For {what} you returned nothing. Is a `return` missing?")
    got, expected = np.asarray(got, float), np.asarray(expected, float)
    if got.shape != expected.shape:
        raise Wrong(f"For {what} the result should have the shape {expected.shape}, and yours has {got.shape}.")
    errors = np.where(np.isfinite(got), np.abs(got - expected), np.inf)
    if errors.max() > tolerance * np.abs(expected).max():
        worst = errors.argmax()
        where = f" at index {worst}" if got.ndim == 1 else ""
        raise Wrong(
            f"For {what} you have {got.flat[worst]:.10g}{where}, and it should be {expected.flat[worst]:.10g}. {hint}"
        )
