"""Values for each neuron or synapse that come with pandas' labels. They are never taken against those labels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from voltplast.model.checks.errors import shown

_REMEDY = "use .sort_index() to go by its labels, or .to_numpy() to go by position"


def labels_of(value: Any) -> pd.Index | None:
    """Those of the last axis."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.axes[-1]
    return None


def check_order(label: str, value: Any) -> None:
    """Refuse numbers for labels that are out of order. Names, and labels that repeat, say nothing of the order."""
    for row in value if isinstance(value, list | tuple) and value and not np.isscalar(value[0]) else [value]:
        if (labels := labels_of(row)) is not None and not _in_order(labels):
            remedy = _REMEDY.replace("()", "(axis=1)", 1) if row.ndim == 2 else _REMEDY
            raise ValueError(
                f"{label} must have its labels in the order of the neurons or synapses, got {_shown(labels)}; {remedy}"
            )


def _in_order(labels: pd.Index) -> bool:
    if isinstance(labels, pd.MultiIndex):
        if labels.names[0] in ("post", "target"):
            return False
        if any(level.dtype.kind not in "iuf" for level in labels.levels):
            return True
        return labels.is_monotonic_increasing
    numbers = pd.Index(pd.to_numeric(labels.to_numpy(), errors="coerce"))
    return numbers.is_monotonic_increasing or numbers.hasnans or not numbers.is_unique


def check_alike(owner: str, labelled: Mapping[str, pd.Index]) -> None:
    """Refuse two Series that have the same labels in different orders."""
    (first, wanted), *others = labelled.items()
    for name, labels in others:
        if _reorders(labels, wanted):
            raise ValueError(
                f"{owner}: {name} must have its labels in the order of {first}, {_shown(wanted)}, "
                f"got {_shown(labels)}; use .reindex() to go by its labels, or .to_numpy() to go by position"
            )


def check_members(label: str, labels: pd.Index, neurons: Sequence[int]) -> None:
    """Refuse labels that name a group's neurons in another order than the group."""
    if _reorders(labels, pd.Index(neurons)):
        raise ValueError(
            f"{label} must have its labels in the order of the group, {shown(neurons)}, "
            f"got {_shown(labels)}; use .to_numpy() on values that are in the group's order"
        )


def _reorders(labels: pd.Index, wanted: pd.Index) -> bool:
    return len(labels) == len(wanted) and not labels.equals(wanted) and set(labels) == set(wanted)


def names_synapses(values: Any) -> bool:
    """Whether this is a Series indexed by the ends of synapses."""
    return isinstance(values, pd.Series) and (values.index.nlevels > 1 or values.index.name in ("pre", "post"))


def by_synapse(label: str, values: "pd.Series[Any]", *tables: pd.DataFrame) -> Any:
    """Such a Series in the order of the synapses. Each table is one way to number their "pre" and "post"."""
    given, names = pd.MultiIndex.from_frame(values.index.to_frame()), list(values.index.names)
    named = all(name in tables[0] for name in names)
    orders = [pd.MultiIndex.from_frame(table[names if named else ["pre", "post"]]) for table in tables]
    for wanted in orders:
        if given.equals(wanted):
            return values.reset_index(drop=True)
        if named and given.is_unique and _reorders(given, wanted):
            return values.iloc[given.get_indexer(wanted)].reset_index(drop=True)
    if named or any(_reorders(given, wanted) for wanted in orders):
        raise ValueError(
            f"{label} must be in the order of the synapses, or have an index named (pre, post) with each synapse once, "
            f"got {_shown(values.index)}, named {names}; use .to_numpy() to go by position"
        )
    return values


def by_rows(values: Any, rows: pd.Index | None) -> Any:
    """A Series that has the labels of these rows, in their order. Anything else as it is."""
    if rows is None or not isinstance(values, pd.Series):
        return values
    if values.index.is_unique and _reorders(values.index, rows):
        values = values.reindex(rows)
    return values.reset_index(drop=True) if values.index.equals(rows) else values


def _shown(labels: pd.Index) -> str:
    return shown(labels[:7].tolist())
