"""Finding the few neurons that have reached a threshold."""

import numpy as np

from voltplast.model.arrays import Array

_NOBODY = np.empty(0, np.intp)
# Up to this many neurons most steps have no spike, which the largest value shows at a quarter of the cost of a search.
_MOSTLY_QUIET = 1500


def at_least(values: Array, threshold: Array) -> Array:
    if len(values) <= _MOSTLY_QUIET and values.item(values.argmax()) < threshold.item():
        return _NOBODY
    return (values >= threshold).nonzero()[0]
