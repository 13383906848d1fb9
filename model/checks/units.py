"""Numbers that bring a unit, or less than double precision. NumPy would drop the one and overlook the other."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown

_BARE = {float, int, np.float64, np.int64}
# The grids that times are typed on, in points for each ms, from fine to coarse.
_GRIDS = (1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 64, 100, 40, 10, 1)


def plain(label: str, value: Any, *, time: bool = False) -> Any:
    """`value` without units, at any depth of lists. A `time` is converted to ms, and any other unit is refused."""
    if type(value) in _BARE or isinstance(value, str | bytes | range):
        return value
    if isinstance(value, Mapping):
        return {key: plain(f"{label}[{key!r}]", item, time=time) for key, item in value.items()}
    if isinstance(value, Sequence):
        kinds = set(map(type, value))
        if kinds <= _BARE:
            return value
        if kinds not in ({np.float32}, {np.float16}):
            return [plain(label, item, time=time) for item in value]
        value = np.array(value)
    if (unit := _unit_of(value)) is None:
        return as_typed(value, 1.0) if time and _is_coarse(value) else value
    if not time:
        raise TypeError(
            f"{label} must be given without a unit, as plain numbers in ms, mV, pA, nS, pF or Hz, "
            f"got {shown(value)}, which has the unit {unit}"
        )
    try:
        magnitude, ms = _in_ms(value)
    except Exception:  # each library has an error of its own for the wrong dimension
        raise TypeError(f"{label} must be a time, got {shown(value)}, which has the unit {unit}") from None
    return as_typed(magnitude, ms) if _is_coarse(magnitude) else np.multiply(magnitude, ms)


def _unit_of(value: Any) -> str | None:
    """Asks the class first, since a table answers to the names of its columns."""
    if isinstance(value, datetime.timedelta) or _kind(value) == "m":
        return "of a timedelta"
    if hasattr(type(value), "dimensionality") and hasattr(type(value), "rescale"):  # quantities, and so Neo
        unit = value.dimensionality
    elif hasattr(type(value), "dim") and type(value.dim).__name__ == "Dimension":  # Brian2
        unit = value.dim
    elif hasattr(type(value), "unit") and _kind(value) != "M":  # astropy
        unit = value.unit
    else:  # pint and unyt, or pint in a Series
        has_units = hasattr(type(value), "units") or isinstance(value, np.ndarray)
        unit = getattr(value if has_units else getattr(value, "dtype", None), "units", None)
    return None if unit is None or str(unit) in ("", "1", "dimensionless") else str(unit)


def _in_ms(value: Any) -> tuple[Any, float]:
    """The bare numbers of a time, and how many ms each stands for."""
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(milliseconds=1), 1.0
    if _kind(value) == "m":
        return np.asarray(value) / np.timedelta64(1, "ms"), 1.0
    if hasattr(type(value), "rescale"):
        return value.magnitude, float(value.units.rescale("ms"))
    if hasattr(type(value), "dim"):
        return np.asarray(value), {"s": 1000.0}[str(value.dim)]
    if hasattr(type(value), "unit"):
        return np.asarray(value), float(value.unit.to("ms"))
    one = (1.0 * value.units).to("ms")
    return (value.magnitude, one.magnitude) if hasattr(one, "magnitude") else (np.asarray(value), float(one))


def _kind(value: Any) -> str | None:
    return getattr(getattr(value, "dtype", None), "kind", None)


def _is_coarse(value: Any) -> bool:
    return hasattr(type(value), "__array__") and np.asarray(value).dtype in (np.float32, np.float16)


def as_typed(value: Any, ms: float) -> Array:
    """The roundest time in ms that each number can stand for.

    In single precision 100.3 is 100.300003, which would fall into the next step. A number that was computed may be
    off by two units in its last place, which is allowed for as long as that is small beside the grid.
    """
    given = np.asarray(value)
    with np.errstate(all="ignore"):
        exact, last_place = given.astype(float) * ms, np.spacing(np.abs(given)).astype(float) * ms
        typed = exact
        for points in _GRIDS:
            allowed = np.maximum(last_place / 2, np.minimum(2 * last_place, 0.1 / points))
            short = np.round(exact * points) / points
            typed = np.where(np.abs(short - exact) <= allowed, short, typed)
    return typed
