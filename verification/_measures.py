"""How errors are measured. A NaN is never lost on the way, as it can be in Python's `max`."""

from collections.abc import Iterable, Sequence

import numpy as np

from voltplast.model.arrays import Values


def worst(errors: Iterable[Values]) -> float:
    """The largest magnitude. Having nothing to compare is an error, not a pass."""
    return float(np.max([np.max(np.abs(error)) for error in errors]))


def relative_error(found: Values, expected: Values) -> float:
    """The largest difference, as a share of the largest expected value."""
    return float(np.max(np.abs(found - expected)) / np.max(np.abs(expected)))


def order_error(errors: Sequence[float], refinement: float, order: float) -> float:
    """How far from `order` these errors fall, when each step is `refinement` times finer than the one before."""
    return worst([-np.diff(np.log(errors)) / np.log(refinement) - order])
