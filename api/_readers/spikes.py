"""Finding the spikes and their synapses in a table."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from voltplast._readers.cells import is_missing, is_padding
from voltplast._readers.names import MILLISECONDS, composed
from voltplast._readers.options import NamedUnit, Reading, option
from voltplast._readers.table import Column, Table
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown

_SUMMARY = re.compile(r"(?i)(?:grand )?(?:total|sum|summe|gesamt|mean|average):?")


@dataclass(frozen=True)
class Times:
    """The spike times in a column of a table: as they were `given`, and in `milliseconds`."""

    table: Table
    column: Column
    given: Array
    milliseconds: Array
    unit_is_assumed: bool


@dataclass(frozen=True)
class Trains:
    """Spikes as they were recorded. `synapses` has each one's position in `labels`."""

    labels: list[Hashable]
    times: list[Times]
    synapses: Array
    has_senders: bool = False

    @property
    def milliseconds(self) -> Array:
        return np.concatenate([times.milliseconds for times in self.times])


def trains_in(table: Table, reading: Reading) -> Trains:
    if not len(table.rows):
        nothing = np.empty(0, int)
        return Trains([0], [Times(table, Column("", nothing), nothing, np.empty(0), False)], nothing)
    table = table.with_steps_named()
    if reading.spike_layout is not None:
        return _side_by_side(table, reading)
    clock, label = _roles(table, reading)
    length = max(clock.length, 0 if label is None else label.length)
    times = _times(table, clock, reading, length)
    if label is None or not length:
        return Trains([0], [times], np.zeros(length, int))
    synapses, labels = _labels(table, replace(label, cells=label.cells[:length]))
    if _SUMMARY.fullmatch(str(labels[synapses[-1]])) and np.count_nonzero(synapses == synapses[-1]) == 1 < length:
        raise ValueError(f"{table.where(length - 1)}: {shown(labels[synapses[-1]])} looks like a summary, not a spike")
    return Trains(labels, [times], synapses, label.name.lower() in ("sender", "senders"))


def trains_in_each(tables: Mapping[Hashable, Table], reading: Reading) -> Trains:
    """From a table of one column for each synapse."""
    times = [_times(table, table.columns[0], reading, table.columns[0].length) for table in tables.values()]
    return Trains(list(tables), times, np.arange(len(times)).repeat([len(each.given) for each in times]))


def _side_by_side(table: Table, reading: Reading) -> Trains:
    """A column or a row of times for each synapse. The shorter ones end in empty cells."""
    columns = [column for column in table.columns if column.role != "index"] or table.columns
    by_row = reading.spike_layout == "rows"
    labels: list[Hashable] = list(range(len(table.rows))) if by_row else [c.name or i for i, c in enumerate(columns)]
    if by_row and not table.columns[0].is_numeric:
        labels, columns = table.columns[0].cells.tolist(), table.columns[1:] or columns
    filled = np.array([~_are_padding(column) for column in columns])
    axis = 0 if by_row else 1
    filled = np.flip(np.logical_or.accumulate(np.flip(filled, axis), axis), axis)
    for column, wanted in zip(columns, filled, strict=True):
        table.finite(column, "spike time", wanted)
    which, rows = filled.nonzero()
    if len({column.unit for column in columns}) > 1:
        raise ValueError(f"{table.source}: its columns must share one unit, got {table.titles(columns)}")
    kinds = {column.cells.dtype for column in columns}
    times = np.array([column.numbers for column in columns], np.float32 if kinds == {np.dtype(np.float32)} else float)[
        filled
    ]
    column = Column(columns[0].name, times, stated_unit=columns[0].unit)
    stacked = Table(table.source, [column], table.rows[rows], table.row_word, table.is_file)
    return Trains(labels, [_times(stacked, column, reading, len(times))], rows if by_row else which)


def _are_padding(column: Column) -> Array:
    return np.array(list(map(is_padding, column.cells))) if column.cells.dtype.kind == "O" else np.isnan(column.cells)


def _roles(table: Table, reading: Reading) -> tuple[Column, Column | None]:
    """The column of times, and that of the synapses if there is one."""
    clock = None if reading.spike_column is None else table.chosen("spike_column", reading.spike_column)
    label = None if reading.synapse_column is None else table.chosen("synapse_column", reading.synapse_column)
    rest = [column for column in table.columns if column not in (clock, label)]
    if clock is None and len(named := [column for column in rest if column.role == "time"]) == 1:
        clock = named[0]
    if label is None and (named := [column for column in rest if column.role == "label" and column is not clock]):
        if len(named) > 1 and clock is not None:
            raise ValueError(
                f"{table.source}: any of the columns {table.titles(named)} may name the synapse. Choose one with "
                f"{option('synapse_column')}."
            )
        # A lone column may be named after its synapse, but one named like this holds no times.
        is_train = len(table.columns) == 1 and not re.fullmatch(r"senders?|neuron|synapse|g?id", named[0].name.lower())
        label = named[0] if len(named) == 1 and _may_be_labels(named[0]) and not is_train else None
    rest = [column for column in rest if column not in (clock, label) and column.role not in ("other", "voltage")]
    if clock is not None and reading.spike_column is not None:  # longer columns beside it belong to something else
        rest = [column for column in rest if column.role != "time" and column.length <= clock.length]
    if len(rest) > (clock is None):
        rest = _without_row_numbers(rest, clock, label)

    if clock is None and len(rest) == 1:
        clock = rest.pop()
    elif clock is None and label is None and len(rest) == 2 and (label := _label_among(table, *rest)):
        clock = rest[1 - rest.index(label)]
    if clock is not None and label is None and len(rest) == 1 and _may_be_labels(rest[0]):
        label = rest[0]
    if clock is None or (label is None and rest and reading.spike_column is None):
        raise ValueError(
            f"{table.source}: cannot tell which of the columns {table.titles(table.columns)} holds the spike times. "
            f"Name it with {option('spike_column')}, or give {option('spike_layout', 'columns', 'rows')} if each "
            "column or each row is one synapse's times."
        )
    return clock, label


def _without_row_numbers(columns: list[Column], clock: Column | None, label: Column | None) -> list[Column]:
    def numbers_rows(column: Column) -> bool:
        if column.role != "index":
            return column is columns[0] and len(columns) > (clock is None) + (label is None) and column.counts_rows
        # An index that repeats, beside nothing but times, names the synapses.
        repeats = len(pd.unique(column.cells)) < len(column.cells)
        if not column.is_numeric or (repeats and label is None and len(columns) == 1 + (clock is None)):
            return False
        return column.is_whole or clock is not None

    return [column for column in columns if not numbers_rows(column)]


def _may_be_labels(column: Column) -> bool:
    is_text = 2 * np.count_nonzero(np.isnan(column.numbers)) > len(column.cells)
    return bool(is_text or column.is_numbering)


def _label_among(table: Table, first: Column, second: Column) -> Column | None:
    """Which of two columns without telling names holds the synapses. None if that would be a guess."""

    def is_dense(column: Column, other: Column) -> bool:
        distinct = np.unique(column.numbers)
        return bool(distinct[-1] - distinct[0] < 2 * len(distinct) and distinct[-1] < np.nanmax(other.numbers))

    found = [column for column in (first, second) if _may_be_labels(column)]
    if len(found) == 2:
        found = (
            [column for column in found if not column.is_numeric]
            or [column for column in found if column.is_written_whole]
            or found
        )
    if len(found) == 2 and first.is_numeric:
        found = [column for column, other in [(first, second), (second, first)] if is_dense(column, other)]
    if len(found) != 1:
        return None
    # Two named columns may as well be two synapses' times, and in Python a matrix two spikes for each synapse.
    label, other = found[0], second if found[0] is first else first
    if not label.is_numeric or (table.is_file and not first.name) or len(pd.unique(label.cells)) < len(table.rows):
        return label
    return label if first.name and is_dense(label, other) else None


def _labels(table: Table, column: Column) -> tuple[Array, list[Hashable]]:
    """Whole numbers in ascending order, and other labels in the order in which they appear."""
    column.require_sound()
    codes, found = pd.factorize(column.cells)
    distinct = Column("", np.asarray(found), decimal=column.decimal)
    texts = [str(cell).strip() for cell in found]
    # Among names, NA may be one. Among numbers it is a gap.
    among_numbers = bool(
        (np.isfinite(distinct.numbers) | np.array([not t or is_missing(t) for t in texts], bool)).all()
    )
    gaps = [not text or text.lower() == "nan" or (among_numbers and is_missing(text)) for text in texts]
    blank = np.array([*gaps, True])[codes]
    if blank.any():
        raise ValueError(f"{table.where(int(blank.argmax()))}: the synapse must have a label, got NaN or an empty cell")
    is_padded = any(text[0] == "0" and text[1:2].isdigit() for text in texts)
    if distinct.is_whole and (np.abs(distinct.numbers) < 2**53).all() and not is_padded:
        merged, labels = pd.factorize(distinct.numbers.astype(np.int64), sort=True)
    else:
        spellings: dict[str, str] = {}
        merged, labels = pd.factorize(np.array([spellings.setdefault(composed(t), t) for t in texts], object))
    return merged[codes], list(labels.tolist())


def _times(table: Table, column: Column, reading: Reading, length: int) -> Times:
    given, stated = table.finite(column, "spike time", slice(length)), reading.spike_time_unit
    if stated is None and column.unit == "steps" and not isinstance(reading.time_unit, NamedUnit):
        stated = reading.time_unit
    size = table.size_of_unit(column, MILLISECONDS, "spike_time_unit", stated) or reading.time_unit
    return Times(table, column, given, table.milliseconds(column, slice(length), size or 1.0), size is None)
