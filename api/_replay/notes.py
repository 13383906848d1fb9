"""What a user should know about a result that is not refused."""

import contextlib
import re
import sys
import warnings
from collections.abc import Iterator

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import note as note
from voltplast.model.parameters import values_of
from voltplast.model.rules.clopath import Clopath
from voltplast.model.rules.rule import Rule

_A_VOLTAGE = re.compile(r"(?i)theta|thr|rest|origin|^[vue]_")
_AT_REST = (-100.0, -35.0)
_FAR = -25.0  # no cell rests above this, and a voltage that counts from rest hardly falls below it


@contextlib.contextmanager
def notes_as_lines() -> Iterator[None]:
    """For the command line, where the place in the code says nothing."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        print(f"voltplast: warning: {' '.join(str(message).split())}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.filterwarnings("default", category=UserWarning)
        warnings.showwarning = show
        yield


def note_another_origin(rule: Rule, v: Array, whose: str = "the voltage") -> None:
    """Notes if one of the two counts from rest, and the other from 0 mV.

    A rule's parameter is taken for a membrane potential if both its name and its value are like one's.
    """
    kind, (low, high) = type(rule).__name__, _AT_REST
    absolute = {
        name: value
        for name, value in values_of(rule).items()
        if isinstance(value, float) and low <= value <= high and _A_VOLTAGE.search(name)
    }
    if absolute and v.min() > _FAR and v.max() > 0:
        name = min(absolute, key=absolute.__getitem__)
        note(
            f"{whose} runs from {v.min():.4g} to {v.max():.4g} mV, and never comes near the resting range of {kind} "
            f"({name} = {absolute[name]:g} mV). If it is relative to rest, add the resting potential."
        )
    elif isinstance(rule, Clopath) and not absolute and rule.theta_minus > _FAR and (rest := np.median(v)) < high:
        note(
            f"{whose} lies around {rest:.4g} mV, far below the resting range of {kind} (theta_minus = "
            f"{rule.theta_minus:g} mV). If the thresholds are relative to rest, subtract the resting potential."
        )
