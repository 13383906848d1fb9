"""Finding the voltage and its times in a table, and putting it on the grid."""

import math
from dataclasses import dataclass

import numpy as np

from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, is_plain_voltage
from voltplast._readers.options import Reading, option
from voltplast._readers.table import Column, Table, foremost, is_clock, no_such_sweep, rises
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import TooLargeError, shown
from voltplast.model.checks.memory import require_memory

DEFAULT_INTERVAL = 0.1
MOST_STEPS = 2 * 10**8
PAST_ANY_MEMBRANE = 200.0  # mV
_BYTES_PER_STEP = 100
_LARGEST_MILLIVOLTS = 1e4


@dataclass(frozen=True)
class Samples:
    """A voltage as it was recorded, in mV. It has a `clock` in ms or else an `interval`."""

    source: str
    v: Array
    clock: Array | None
    interval: float | None
    has_senders: bool

    @property
    def times(self) -> Array:
        return self.clock if self.clock is not None else np.arange(len(self.v)) * (self.interval or 0.0)


@dataclass(frozen=True)
class Voltage:
    """`samples` in mV, one every `dt` from `start`. `end` is the time of the last sample that was given."""

    samples: Array
    start: float
    end: float
    dt: float
    has_senders: bool

    @property
    def last_step(self) -> int:
        return len(self.samples) - 1


def samples_in(table: Table, reading: Reading) -> Samples:
    sweeps = table.with_steps_named().sweeps() if reading.sweep else [table.with_steps_named()]
    if (reading.sweep or 1) > len(sweeps):
        for each in table.having("time")[:1]:  # a bad cell may hide where a sweep begins
            table.finite(each, "time", slice(each.length))
        raise ValueError(no_such_sweep(table.source, len(sweeps)))
    table = sweeps[(reading.sweep or 1) - 1]
    _require_two(table, len(table.rows))
    column = None if reading.column is None else table.chosen("column", reading.column)
    sender = _sender_column(table, column)
    rows = _rows_of_one_neuron(table, sender, reading.neuron)
    others = [each for each in table.columns if each not in (column, sender) and each.is_numeric]
    clock = _clock_beside(table, column, reading) or _time_column(table, others, rows, reading, column is not None)
    if column is None:
        column = _voltage_column(table, [each for each in table.columns if each not in (clock, sender)])
        clock = _clock_beside(table, column, reading) or clock

    length = column.length or len(table.rows)  # one that is all padding is reported at its first cell
    rows = slice(length) if isinstance(rows, slice) else rows[rows < length]
    _require_two(table, len(table.rows[rows]))
    v = _in_millivolts(table, column, rows, reading)
    if clock is None:
        if not (reading.sample_interval or table.interval) and table.columns[0].role == "unknown":
            table.columns[0].require_sound()  # it may have been meant for the times
        if len((sweeps := table.sweeps())[0].rows) < len(table.rows):
            raise ValueError(no_such_sweep(table.source, len(sweeps)))
        _require_no_blank_row(table, column)
        return Samples(table.source, v, None, _interval(table, reading), sender is not None)
    times = _in_milliseconds(table, clock, rows, reading)
    return Samples(table.source, v, times - times[0] if reading.from_start else times, None, sender is not None)


def on_grid(samples: Samples, dt: float) -> Voltage:
    if samples.interval is not None:  # before the times are made, which could overflow
        _require_room(samples.source, samples.interval * (len(samples.v) - 1), dt)
    v, times = samples.v, samples.times
    start, end = float(times[0]), float(times[-1])
    _require_room(samples.source, end - start, dt)
    steps = int((end - start + rounding_of(start, end, dt)) / dt)
    if steps < 1:
        raise ValueError(f"{samples.source} must span at least one step of {dt:g} ms, got {end - start:g} ms")
    if samples.interval != dt:
        v = np.interp(dt * np.arange(steps + 1), times - start, v)
    return Voltage(v, start, end, dt, samples.has_senders)


def rounding_of(start: float, end: float, dt: float) -> float:
    """How far, in ms, a time on this clock may miss the grid and still be on it."""
    return 1e-6 * dt + 4 * float(np.spacing(max(abs(start), abs(end))))


def _require_two(table: Table, count: int) -> None:
    if count < 2:
        raise ValueError(f"{table.source} must hold at least two voltage samples, got {count}")


def _require_no_blank_row(table: Table, column: Column) -> None:
    """Blank rows are skipped. But once all other columns have ended, such a row is a gap in this one."""
    ended = max((each.length for each in table.columns if each is not column), default=len(table.rows))
    strides = np.diff(table.rows)
    if (gaps := strides[max(ended, 1) : column.length - 1] > strides.min()).any():
        row = table.rows[max(ended, 1) + gaps.argmax()] + 1
        raise ValueError(
            f"{table.source}, {table.row_word} {row}: the voltage must be a finite number, got an empty cell"
        )


def _interval(table: Table, reading: Reading) -> float:
    interval = reading.sample_interval or table.interval or DEFAULT_INTERVAL
    if math.isnan(interval):
        raise ValueError(
            f"{table.source} has a number for its sampling, but not its unit. Give the ms between two samples with "
            f"{option('sample_interval')}."
        )
    return interval


def _require_room(source: str, span: float, dt: float) -> None:
    what = f"{source}, which spans {span:.6g} ms,"
    if not span / dt <= MOST_STEPS:
        raise TooLargeError(
            f"{what} is past the limit of {MOST_STEPS:,} steps of {dt:g} ms. If its times are not in ms, give "
            f"{option('time_unit')}."
        )
    require_memory(what, span / dt * _BYTES_PER_STEP)


def _sender_column(table: Table, voltage: Column | None) -> Column | None:
    """The column that says whose sample each row is, as in a multimeter's file."""
    if len(table.columns) < 3:
        return None
    for column in table.having("label"):
        if column is not voltage and (not column.is_numeric or column.is_numbering):
            return column
    first, second = table.columns[:2]
    return first if not (first.name or first.is_index or first is voltage) and are_senders(first, second) else None


def are_senders(ids: Column, times: Column) -> bool:
    return ids.holds_ids and rises(times.numbers[ids.numbers == ids.numbers[0]])


def _rows_of_one_neuron(table: Table, sender: Column | None, neuron: str | None) -> Array | slice:
    if sender is None:
        if neuron is not None:
            raise ValueError(f"{table.source} has no column of senders for {option('neuron')}; use {option('column')}")
        return slice(None)
    labels = table.finite(sender, "sender") if sender.is_numeric else sender.cells.astype(str)
    senders = {f"{each:.0f}" if sender.is_numeric else each.strip(): each for each in np.unique(labels).tolist()}
    if neuron is None and len(senders) == 1:
        return slice(None)
    if neuron not in senders:
        raise ValueError(
            f"{table.source} holds the voltage of the neurons {shown(list(senders))}. Choose one of them with "
            f"{option('neuron')}."
        )
    return np.flatnonzero(labels == senders[neuron])


def _clock_beside(table: Table, voltage: Column | None, reading: Reading) -> Column | None:
    """In a table such as t1, v1, t2, v2 each group of columns begins with its own times."""
    if voltage is None or reading.time_column is not None:
        return None
    columns = [column for column in table.columns if not column.is_index and column.role != "index"]
    clocks = [each for each in columns if each.role == "time" or (each.role == "unknown" and each.runs_like_time)]
    size = len(columns) // max(len(clocks), 1)
    if len(clocks) < 2 or size < 2 or clocks != columns[::size] or voltage not in columns or voltage in clocks:
        return None
    if clocks[0].counts_rows and not clocks[1].counts_rows:
        return None
    return clocks[columns.index(voltage) // size]


def _time_column(
    table: Table, columns: list[Column], rows: Array | slice, reading: Reading, voltage_is_chosen: bool
) -> Column | None:
    if reading.time_column is not None:
        return table.chosen("time_column", reading.time_column)
    if named := [column for column in table.having("time") if column in columns or not column.is_numeric]:
        usable = [column for column in named if column.is_numeric and column.unit != "steps"]
        return max(usable, key=lambda column: column.length, default=named[0])  # a shorter one may hold spikes
    if len(columns) < (1 if voltage_is_chosen else 2):
        # A first column of text, such as times of day, is reported unless the user says to do without it.
        first = table.columns[0]
        is_unread = not first.is_numeric and first.role in ("unknown", "index") and len(table.columns) == 2
        return first if is_unread and reading.sample_interval is None else None
    candidates = [column for column in columns if column.role in ("unknown", "index")]
    may_be_clock = is_clock if len(candidates) > 2 else rises
    rising = [column for column in candidates if may_be_clock(column.numbers[rows])]
    if not rising:
        is_pair = len(columns) == 2 and not voltage_is_chosen and columns[0].role == "unknown"
        return columns[0] if is_pair and columns[0].numbers[0] >= 0 else None
    first = rising[0]
    if first.counts_rows and len(rising) > 1 and len(columns) > 2 - voltage_is_chosen:
        return rising[1]
    if first.role == "index" and first.is_written_whole:
        if table.is_file and first.counts_rows and first.numbers[0] <= 1 and reading.time_unit is None:
            return None
        if reading.time_unit is None and reading.sample_interval is None:
            raise ValueError(
                f"{table.source}: its index may hold times or row numbers. Say which with {option('time_unit', 'ms')} "
                f"or {option('sample_interval')}."
            )
        return first if reading.sample_interval is None else None
    return None if first.counts_rows and reading.sample_interval not in (None, 1.0) else first


def no_sole_voltage(source: str, titles: str, are_several: bool) -> str:
    problem = f"any of {titles} may be" if are_several else f"none of {titles} seems to be"
    return f"{source}: of its columns, {problem} the voltage. Choose one with {option('column')}."


def _voltage_column(table: Table, columns: list[Column]) -> Column:
    named = [column for column in columns if column.role == "voltage"]
    numeric = [column for column in columns if column.is_numeric] or columns
    unnamed = [each for each in numeric if each.role == "unknown" or (each.role == "label" and not each.is_numbering)]
    plain = [column for column in named if is_plain_voltage(column.name)]
    vague = [each for each in numeric if each.role == "other" and each.unit is None]  # such as "amplitude"
    found = plain if len(plain) == 1 else named or foremost(unnamed, lambda each: not each.counts_rows) or vague
    if len(found) == 1:
        return found[0]
    if found and len(sweeps := table.sweeps()) > 1:
        raise ValueError(
            f"{no_such_sweep(table.source, len(sweeps))} Or choose among all its columns with {option('column')}."
        )
    raise ValueError(no_sole_voltage(table.source, table.titles(found or table.columns), bool(found)))


def _in_millivolts(table: Table, column: Column, rows: Array | slice, reading: Reading) -> Array:
    v = table.finite(column, "voltage", rows)
    size, peak = table.size_of_unit(column, MILLIVOLTS, "voltage_unit", reading.voltage_unit), float(np.abs(v).max())
    if size is None and v.min() >= 0 and (np.diff(v) > 0).all():
        raise ValueError(
            f"{table.source}: the voltage rises steadily from {v[0]:g} to {v[-1]:g}, which looks like times. If it "
            f"is a voltage, give {option('voltage_unit', 'mV')}."
        )
    if size is None and (0 < peak < 1 or 2 * np.count_nonzero(np.abs(v) > 1000) > len(v)):
        name, unit = ("volts", "V") if peak < 1 else ("microvolts", "uV")
        raise ValueError(
            f"{table.source}: the voltage runs from {v.min():g} to {v.max():g}, which looks like {name}. Say which "
            f"with {option('voltage_unit', unit, 'mV')}."
        )
    may_be_counts = column.cells.dtype in (np.int16, np.uint16, np.int32) or (table.is_file and column.is_whole)
    if may_be_counts and reading.voltage_unit is None and np.median(np.abs(v)) * (size or 1.0) > PAST_ANY_MEMBRANE:
        raise ValueError(
            f"{table.source}: the voltage is whole numbers from {v.min():g} to {v.max():g}, which looks like counts "
            f"that lack their scale. Save them in mV, or give {option('voltage_unit')} if they need no factor."
        )
    if peak * (size or 1.0) > _LARGEST_MILLIVOLTS:
        row = np.arange(len(table.rows))[rows][np.abs(v).argmax()]
        raise ValueError(
            f"{table.where(row)}: the voltage must be within ±{_LARGEST_MILLIVOLTS:,.0f} mV, got "
            f"{float(column.numbers[row]) * (size or 1.0):g} mV"
        )
    return v * (size or 1.0)


def _in_milliseconds(table: Table, column: Column, rows: Array | slice, reading: Reading) -> Array:
    times = table.finite(column, "time", rows)
    if (backwards := times[1:] < times[:-1]).any():
        i = int(backwards.argmax())
        row = np.arange(len(table.rows))[rows][i + 1]
        hint = f". {no_such_sweep('It', count)}" if (count := len(table.sweeps())) > 1 else ""
        raise ValueError(f"{table.where(row)}: time runs backwards, from {times[i]:.12g} to {times[i + 1]:.12g}{hint}")
    size = table.size_of_unit(column, MILLISECONDS, "time_unit", reading.time_unit)
    span = float(times[-1]) - float(times[0])
    step = span / max(len(times) - 1, 1)
    like_seconds = 0 < step < 0.0049 or (0 < step < 0.024 and span <= 10 and len(times) >= 100)
    if size is None and (like_seconds or (step >= 20 and len(times) >= 1000)):
        name, unit = ("seconds", "s") if like_seconds else ("microseconds", "us")
        raise ValueError(
            f"{table.source}: the times run from {times[0]:g} to {times[-1]:g} in steps of {step:.3g}, which looks "
            f"like {name}. Say which with {option('time_unit', unit, 'ms')}."
        )
    size, interval = size or 1.0, reading.sample_interval
    if interval is not None and abs(step * size - interval) > 1e-3 * interval:
        raise ValueError(
            f"{table.source} has times of its own, {step * size:g} ms apart, which {option('sample_interval')} "
            f"contradicts with {interval:g}"
        )
    return table.milliseconds(column, rows, size)
