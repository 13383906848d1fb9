"""Finding the spikes and their synapses in a table, and putting them on the voltage's grid."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from voltplast._readers.cells import is_missing
from voltplast._readers.names import MILLISECONDS
from voltplast._readers.options import Reading, option
from voltplast._readers.table import Column, Table
from voltplast._readers.voltage import Voltage, as_typed, rounding_of
from voltplast.model.arrays import Array


@dataclass(frozen=True)
class Spikes:
    """The step of each spike, and its synapse as a position in `labels`."""

    labels: list[Hashable]
    steps: Array
    synapses: Array


def spikes_in(table: Table, reading: Reading, voltage: Voltage) -> Spikes:
    if not len(table.rows):
        return Spikes([0], np.empty(0, int), np.empty(0, int))
    if reading.spike_layout is not None:
        return _side_by_side(table, reading, voltage)
    clock, label = _roles(table, reading)
    steps = _steps(table, clock, reading, voltage)
    if label is None:
        return Spikes([0], steps, np.zeros(len(steps), int))
    synapses, labels = _labels(table, label)
    return Spikes(labels, steps, synapses)


def spikes_in_trains(trains: Mapping[Hashable, Table], reading: Reading, voltage: Voltage) -> Spikes:
    """From a table of one column for each synapse."""
    steps = [_steps(table, table.columns[0], reading, voltage) for table in trains.values()]
    return Spikes(list(trains), np.concatenate(steps), np.arange(len(steps)).repeat([len(each) for each in steps]))


def _side_by_side(table: Table, reading: Reading, voltage: Voltage) -> Spikes:
    """A column or a row of times for each synapse. The shorter ones end in empty cells."""
    columns = [column for column in table.columns if column.role != "index"] or table.columns
    by_row = reading.spike_layout == "rows"
    labels: list[Hashable] = list(range(len(table.rows))) if by_row else [c.name or i for i, c in enumerate(columns)]
    if by_row and not table.columns[0].is_numeric:
        labels, columns = table.columns[0].cells.tolist(), table.columns[1:] or columns
    filled = np.array([~_is_empty(column) for column in columns])
    axis = 0 if by_row else 1
    filled = np.flip(np.logical_or.accumulate(np.flip(filled, axis), axis), axis)
    for column, wanted in zip(columns, filled, strict=True):
        table.finite(column, "spike time", wanted)
    which, rows = filled.nonzero()
    if len({column.unit for column in columns}) > 1:
        raise ValueError(f"{table.source}: its columns must share one unit, got {table.titles(columns)}")
    times = np.array([as_typed(column.numbers, column) for column in columns])[filled]
    stacked = Table(table.source, [Column(columns[0].name, times)], table.rows[rows], table.row_word, table.is_file)
    return Spikes(labels, _steps(stacked, stacked.columns[0], reading, voltage), rows if by_row else which)


def _is_empty(column: Column) -> Array:
    if column.cells.dtype.kind != "O":
        return pd.isna(column.cells)
    return np.array(
        [not cell.strip() or is_missing(cell) if isinstance(cell, str) else pd.isna(cell) for cell in column.cells]
    )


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
        merged, labels = pd.factorize(np.array(texts, object))
    return merged[codes], list(labels.tolist())


def _steps(table: Table, column: Column, reading: Reading, voltage: Voltage) -> Array:
    given = as_typed(table.finite(column, "spike time"), column)
    size = table.size_of_unit(column, MILLISECONDS, "spike_time_unit", reading.spike_time_unit) or reading.time_unit
    slack = rounding_of(voltage.start, voltage.end, voltage.dt)

    def inside(times: Array) -> Array:
        return (times >= voltage.start - slack) & (times <= voltage.end + slack)

    times, as_seconds = given * (size or 1.0), given * 1000
    if column.unit == "steps" and (offsets := [each for each in table.columns if each.name == "time_offset"]):
        times = times - table.finite(offsets[0], "offset")  # NEST counts back from the end of the step
    within, span = inside(times), f"from {voltage.start:.12g} to {voltage.end:.12g} ms"
    # A file in seconds may go on a little past the recording.
    fit_as_seconds = given.any() and inside(as_seconds).mean() >= 0.5 and as_seconds.max() <= 2 * abs(voltage.end)
    if size is None and fit_as_seconds and (table.is_file or not within.any()):
        raise ValueError(
            f"{table.source}: the spike times run from {given.min():g} to {given.max():g} and the recording {span}, "
            f"so they look like seconds. Say which with {option('spike_time_unit', 's', 'ms')}."
        )
    if not within.all():
        row = int(within.argmin())
        hint = f" If the spikes are in ms, give {option('spike_time_unit', 'ms')}."
        raise ValueError(
            f"{table.where(row)}: the spike at {times[row]:.12g} ms lies outside the recording, which runs {span}."
            + (hint if column.unit is None and inside(given).all() else "")
        )
    steps = np.ceil((times - voltage.start - slack) / voltage.dt)
    return np.clip(steps, 1, voltage.last_step).astype(np.int64)
