"""Whether a function that cannot be traced is pure and treats each synapse or neuron by itself, by trying it."""

import warnings
from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.rules.declaration import changes_of
from voltplast.model.rules.functions import Guarded
from voltplast.optimized.tracing.tracer import graph_or_none, remembered

_SOME = 24


def _can_be_tried(function: Any) -> bool:
    """A graph needs no trying, nor does the package's own code. A function with a memory would be disturbed by it."""
    is_users = not function.acts_outside and function.surroundings.may_change
    return is_users and graph_or_none(function) is None


@remembered
def is_impure(function: Any) -> bool:
    """Whether a call changes something outside itself, or two calls on the same values differ."""
    if not _can_be_tried(function):
        return function.acts_outside
    given = np.random.default_rng(0).uniform(-80, 40, (len(function.arguments), _SOME))
    first, second = _results(function, given), _results(function, given)
    return first is not None and second is not None and not _same(first, second)


@remembered
def mixes(function: Any, size: int = _SOME, cut: bool = True) -> bool:
    """Whether its result for some of `size` items depends on the others' values, or with `cut` on their being there."""
    if not _can_be_tried(function) or is_impure(function):
        return False
    rng = np.random.default_rng(0)
    for trial, (scale, offset) in enumerate([(1, 0), (150, -100), (4, -2), (40, -80)] * (2 + len(function.arguments))):
        given, other = rng.random((2, len(function.arguments), size)) * scale + offset
        kept = np.arange(size) == rng.integers(size) if rng.random() < 0.5 else np.arange(size) >= size // 2
        if trial >= 8:  # `any` and `all` need zeros
            given[trial // 4 - 2] *= kept if trial % 2 else ~kept
        if (whole := _results(function, given)) is not None:
            for changed in [given[:, kept]] if cut else [np.where(kept, given, each) for each in (other, offset)]:
                part = _results(function, changed)
                if part is None and cut:
                    return True
                if part is not None and not _same(whole[:, kept], part if cut else part[:, kept]):
                    return True
    return False


def _results(function: Guarded, arguments: Array) -> Array | None:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            return np.array([np.full(arguments.shape[1], x, float) for x in changes_of(function(*arguments)).values()])
    except Exception:  # the values may be ones that it never meets
        return None


def _same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-9, atol=0, equal_nan=True)
