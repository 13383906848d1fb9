"""The package's errors, and the wording that they share."""

import difflib
import inspect
import reprlib
import warnings
from collections.abc import Iterable


class TooLargeError(ValueError, MemoryError):
    """A network or recording would not fit in this machine's memory."""


class NotFiniteError(FloatingPointError, ValueError):
    """A state of the simulation has become infinite or NaN."""


def note(message: str) -> None:
    """A warning that points at the user's own line, however deep in the package it arises."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "voltplast":
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)


def shown(value: object) -> str:
    """A repr that fits in a one-line message."""
    short = reprlib.Repr()
    short.maxother = short.maxstring = 70
    return " ".join(short.repr(value).split())


def unknown_name(where: str, kind: str, name: object, known: Iterable[str], advice: str | None = None) -> str:
    """Say that `name` is not among `known`, and offer the advice, or else the nearest one that is."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    hint = hint if advice is None else f" {advice}"
    choices = f"Choose from: {', '.join(names)}." if names else "There are none."
    return f"{where}: unknown {kind} {shown(name)}.{hint} {choices}"


def not_finite(owner: str, variable: str, when: str) -> NotFiniteError:
    return NotFiniteError(
        f"{owner}: {variable} stopped being finite {when}. Its input may be too strong, or dt too long."
    )
