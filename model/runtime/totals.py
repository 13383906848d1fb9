"""The sums that `Normalise` keeps."""

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.groups import indices
from voltplast.model.handles import Projection
from voltplast.model.runtime.wiring import Wiring

_PIECE = 2**16


def totals_of(projection: Projection, wiring: Wiring, initial_weights: Array) -> Array | None:
    """As (sign, neurons of the share), with the excitatory ones first."""
    if projection.normalise is None:
        return None
    totals = np.zeros((2, len(wiring.share)))
    if (total := projection.normalise.total) is None:
        signs = np.broadcast_to(wiring.inhibitory, wiring.post.shape)
        for first in range(0, len(signs), _PIECE):
            piece = slice(first, first + _PIECE)
            np.add.at(totals.ravel(), wiring.post[piece] + signs[piece] * len(wiring.share), initial_weights[piece])
    else:
        targets = indices(projection.post.neurons) - wiring.share.start
        total = total if projection.signed else np.abs(total)
        mine = (targets >= 0) & (targets < len(wiring.share))
        totals[:, targets[mine]] = np.outer([1, -1], np.broadcast_to(total, targets.shape)[mine])
    return totals
