"""Arrays, pandas objects and Neo objects as tables."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast._readers.names import role_of
from voltplast._readers.table import Column, Table
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown
from voltplast.model.checks.memory import require_memory
from voltplast.model.checks.units import plain

MOST_COLUMNS = 100_000


def has_units(value: Any) -> bool:
    return hasattr(value, "rescale") and hasattr(value, "magnitude")


def column_of(source: str, name: str, values: Any, unit: str) -> Column:
    """One column of numbers. If they carry a unit, they are converted to `unit`."""
    if isinstance(values, Column):
        return values
    if unit == "ms" and _has_any_unit(values):
        name, values = f"{name} (ms)", _in_milliseconds(source, values)
    if isinstance(values, list | tuple) and values and all(map(has_units, values)):
        return Column(f"{name} ({unit})", np.array([_magnitude(source, each, unit) for each in values]).ravel())
    if has_units(values):
        name, values = f"{name} ({unit})", _magnitude(source, values, unit)
    cells = array_of(source, values)
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = cells[:, 0]
    if cells.ndim != 1:
        raise ValueError(f"{source}: the {name} must be one list of numbers, got shape {cells.shape}")
    return Column(name, cells)


def _has_any_unit(values: Any) -> bool:
    try:
        plain("", values)
    except TypeError:
        return True
    return False


def _in_milliseconds(source: str, times: Any) -> Any:
    if has_units(times):
        _magnitude(source, times[:0] if times.ndim else times, "ms")  # which names a unit that is no time
    return plain(source, times, time=True)


def array_of(source: str, values: Any) -> Array:
    if _has_any_unit(values):
        raise TypeError(f"{source} must be plain numbers in ms and mV, or a Neo object, got {shown(values)}")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{source} must have rows of equal length, got {shown(values)}") from None
    if array.dtype.kind not in "iuf" or array.ndim == 0:
        raise TypeError(f"{source} must be an array of numbers, a pandas or Neo object, or a path, got {shown(values)}")
    return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array


def table_of_columns(source: str, columns: list[Column]) -> Table:
    if not columns:
        raise ValueError(f"{source} must have at least one column, got none")
    lengths = [len(column.cells) for column in columns]
    if len(set(lengths)) != 1:
        raise ValueError(f"{source} must have columns of one length, got the lengths {shown(lengths)}")
    return Table(source, columns, np.arange(lengths[0]))


def table_of_ragged(source: str, columns: list[Column], any_lengths: bool = False) -> Table:
    """Pads the shorter columns. Times that are as long as no other column belong to none, and are refused."""
    lengths = {len(column.cells) for column in columns if column.role != "time"}
    clocks = {len(column.cells) for column in columns if column.role == "time"}
    if not columns or (clocks and not clocks & lengths and not any_lengths):
        return table_of_columns(source, columns)
    longest = max(len(column.cells) for column in columns)
    require_memory(source, 8.0 * longest * len(columns))

    def padded(column: Column) -> Column:
        padding = np.full(longest - len(column.cells), np.nan, np.result_type(column.cells.dtype, np.float32))
        return replace(column, cells=np.concatenate([column.cells, padding])) if len(padding) else column

    return table_of_columns(source, list(map(padded, columns)))


def table_of_matrix(source: str, array: Array) -> Table:
    """Time runs along the longer side."""
    return table_of_array(source, array.T if array.ndim == 2 and array.shape[1] > array.shape[0] else array)


def table_of_array(source: str, values: Any) -> Table:
    if isinstance(values, np.ndarray) and values.dtype.names:
        return table_of_columns(
            source, [plain_column(source, name, values[name].ravel()) for name in values.dtype.names]
        )
    array = array_of(source, values)
    if array.ndim > 2:
        raise ValueError(f"{source} must have one or two dimensions, got shape {array.shape}")
    matrix = array[:, None] if array.ndim == 1 else array
    if not 0 < matrix.shape[1] <= MOST_COLUMNS:
        raise ValueError(f"{source} must have from 1 to {MOST_COLUMNS:,} columns, got shape {array.shape}")
    return table_of_columns(source, [Column("", cells) for cells in matrix.T])


def table_of_mapping(source: str, columns: Mapping[Any, Any]) -> Table:
    return table_of_ragged(
        source, [column_of(source, str(k), v, "ms" if role_of(str(k)) == "time" else "mV") for k, v in columns.items()]
    )


def table_of_pandas(source: str, data: "pd.DataFrame | pd.Series[Any]") -> Table:
    frame = data.to_frame("" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    columns = [plain_column(source, str(name), values) for name, values in frame.items()]
    index = frame.index
    for level in reversed(range(index.nlevels)):
        name = "" if index.names[level] is None else str(index.names[level])
        if name or not (isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)):
            columns.insert(0, plain_column(source, name, index.get_level_values(level), is_index=True))
    return table_of_columns(source, columns)


def table_of_signal(source: str, signal: Any) -> Table:
    """A Neo signal, or any array of voltages with a unit."""
    samples = _magnitude(source, signal, "mV")
    channels = np.atleast_2d(samples.T)
    columns = [Column(f"channel {i + 1} (mV)", cells) for i, cells in enumerate(channels)]
    if hasattr(signal, "times"):
        columns.append(Column("time (ms)", _in_milliseconds(source, signal.times)))
    return table_of_columns(source, columns)


def plain_column(source: str, name: str, values: Any, is_index: bool = False) -> Column:
    cells = np.asarray(values)
    if cells.dtype.kind == "m":
        return Column(f"{name or 'time'} (ms)", cells / np.timedelta64(1, "ms"), is_index)
    if cells.dtype.kind == "M" and is_index:
        raise TypeError(f"{source} must be indexed by ms or by time differences, got dates: subtract the start")
    if cells.dtype.kind == "S":
        cells = np.char.decode(cells, "latin-1")
    if cells.dtype.kind not in "iufO":
        cells = np.array([str(cell) for cell in cells], object)
    return Column(name, cells, is_index)


def _magnitude(source: str, quantity: Any, unit: str) -> Array:
    try:
        size = float(quantity.units.rescale(unit).magnitude)
    except ValueError:
        raise ValueError(f"{source} must be in a unit like {unit}, got {quantity.dimensionality}") from None
    return np.asarray(quantity.magnitude, float) * size
