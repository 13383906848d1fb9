"""A value for each synapse, as a matrix of sources × targets."""

from typing import Any

import numpy as np
import pandas as pd

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import note
from voltplast.model.checks.labels import check_members
from voltplast.model.checks.values import ANY, Limits, check_array
from voltplast.model.groups import indices
from voltplast.model.handles import Projection
from voltplast.model.patterns import AllToAll


def is_matrix(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return bool(values) and (isinstance(values[0], list | tuple) or getattr(values[0], "ndim", 0) > 0)
    return getattr(values, "ndim", 0) == 2


def connected(projection: Projection) -> Array:
    """Which cells of an `AllToAll` projection's matrix are synapses. Row by row, they are in the synapses' order."""
    assert isinstance(projection.pattern, AllToAll)
    ends = projection._ends
    if projection.pattern.autapses or not ends.same_population:
        return np.ones((len(ends.pre), len(ends.post)), bool)
    return indices(ends.pre)[:, None] != indices(ends.post)


def is_full(projection: Projection) -> bool:
    """Whether its pattern gives each source one synapse onto each target."""
    pattern, ends = projection.pattern, projection._ends
    return isinstance(pattern, AllToAll) and pattern._expected_size(ends) == len(ends.pre) * len(ends.post)


def from_matrix(label: str, matrix: Any, projection: Projection, time: bool = False) -> Array:
    """The values in the order of the synapses."""
    pre, post = projection.pre, projection.post
    if not isinstance(projection.pattern, AllToAll):
        raise ValueError(
            f"{label} must be 1-dimensional, with one value for each synapse, since only the pattern AllToAll takes "
            f"a matrix, and this is {type(projection.pattern).__name__}"
        )
    if isinstance(matrix, pd.DataFrame):
        if matrix.index.name == "post" or matrix.columns.name == "pre":
            raise ValueError(f"{label} must have a row for each source, and its rows are named 'post'; use .T")
        check_members(f"{label}'s index", matrix.index, indices(pre.neurons).tolist())
        check_members(f"{label}'s columns", matrix.columns, indices(post.neurons).tolist())
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    values = check_array(label, dense, Limits(time=True) if time else ANY, ndim=(2,))
    if values.shape != (pre.n, post.n):
        hint = "; use .T" if values.T.shape == (pre.n, post.n) else ""
        raise ValueError(
            f"{label} must be 1-dimensional, or a matrix of sources × targets, {(pre.n, post.n)}, "
            f"got shape {values.shape}{hint}"
        )
    synapses = connected(projection)
    if not time and values[~synapses].any():
        note(
            f"{label} is not 0 where a neuron meets itself, and those values are left out. "
            "Set them to 0, or keep them with pattern=AllToAll(autapses=True)."
        )
    return values[synapses]
