"""One recording among a file's variables, with its own clock, unit and scale. Nothing else reaches the table."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._readers import objects
from voltplast._readers.files.parts import as_written
from voltplast._readers.files.variables import Variable, Variables, index_in, is_number
from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, is_plain_voltage, role_of, unit_named
from voltplast._readers.options import Reading, option
from voltplast._readers.table import OFFSETS, Column, Table, is_clock, no_such_sweep, rises
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import note, shown, unknown_name

_SAMPLING = ("rate", "interval", "vague rate", "vague interval")
_PAST_ANY_MEMBRANE = 200.0  # mV

Rank = tuple[int, ...]


def voltage_in(file: Variables, reading: Reading) -> tuple[Table, Reading]:
    """The table of the chosen recording, and the options that remain to be applied to it."""
    voltage, among, reading = _chosen(file, reading)
    samples = _samples(file, voltage, reading)
    interval, rank = _interval(file, voltage)
    clock: Variable | None = None
    if reading.time_column is not None:
        clock = only(file, "time_column", reading.time_column, file.named(among, reading.time_column), among)
    elif not _has_senders(file, voltage):
        clock = _clock(file, voltage, interval, rank, reading)

    if clock is None and voltage.matrix and (interval is None or _has_senders(file, voltage)):  # a table of its own
        matrix = _matrix_of(file, voltage)
        columns = [samples if each is voltage else Column("", each.column.cells) for each in matrix]
        positions = {"column": str(matrix.index(voltage) + 1), "time_column": None}
        return objects.table_of_columns(file.path, columns), reading._replaced(positions)
    columns = [samples]
    if clock is not None:
        columns += [_times(file, clock, voltage, interval, reading), *_of_a_multimeter(file, voltage, clock, reading)]
    elif interval and file.is_from_spike2(voltage) and (start := file.field(voltage, "start")) and is_number(start):
        step = reading.sample_interval or interval
        columns.append(Column("time (ms)", 1000 * float(start.value[0]) + step * np.arange(voltage.size)))
    table = replace(objects.table_of_columns(file.path, columns), interval=interval)
    return table, reading._replaced({"column": "1", "time_column": "2" if len(columns) > 1 else None})


def only(file: Variables, keyword: str, wanted: str, found: list[Variable], among: list[Variable]) -> Variable:
    if not found:
        names = [each.name for each in sorted(among, key=file.is_short)[:50]]
        raise ValueError(unknown_name(f"{file.path}: {option(keyword)}", "column", wanted, names))
    if len(found) > 1:
        raise ValueError(f"{file.path}: {shown(wanted)} may be any of {titles(found)}. Give {option(keyword)} in full.")
    return found[0]


def titles(variables: list[Variable]) -> str:
    return shown(list(dict.fromkeys(each.name for each in variables))[:50])


def _chosen(file: Variables, reading: Reading) -> tuple[Variable, list[Variable], Reading]:
    """`sweep` is used up if it chooses, and is otherwise left for the spikes' file."""
    among, sweeps = file.vectors, file.sweeps()
    if not among:
        raise ValueError(f"{file.path} must hold a vector or a matrix of numbers, got only {titles(file.all)}")
    if reading.sweep in sweeps:
        among, reading = sweeps[reading.sweep] if len(sweeps) > 1 else among, reading._replaced({"sweep": None})
    elif reading.sweep is not None and len(sweeps) > 1:
        raise ValueError(no_such_sweep(file.path, sweeps))
    found = among if reading.column is None else file.named(among, reading.column)
    if len(found) > 1:
        found = _voltages(file, found) or found * (reading.column is not None)
    numbers = {each: each.sweep or _place(file, each) for each in found}
    counted = sorted({number for number in numbers.values() if number})
    if len(counted) > 1 and reading.sweep in counted:
        found = [each for each in found if numbers[each] in (None, reading.sweep)]
        reading = reading._replaced({"sweep": None})
    elif len(counted) > 1:
        raise ValueError(
            f"{no_such_sweep(file.path, counted)} Or choose among {titles(found)} with {option('column')}."
        )
    if reading.column is None and len(found) != 1:
        problem = f"any of {titles(found)} may be" if found else f"none of {titles(among)} seems to be"
        raise ValueError(f"{file.path}: of its columns, {problem} the voltage. Choose one with {option('column')}.")
    return only(file, "column", reading.column, found, among), among, reading


def _place(file: Variables, vector: Variable) -> int | None:
    """In its cell array or struct array, or else in its matrix, not counting a first column of times."""
    if vector.matrix and (outer := index_in(vector.matrix)):
        return outer
    first = file.field(vector, vector.field.rpartition(" ")[0] + " 1") if vector.matrix else None
    return vector.index and vector.index - (first is not None and _runs_like_time(first))


def _runs_like_time(vector: Variable) -> bool:
    return vector.column.cells.dtype.kind in "iuf" and is_clock(vector.column.numbers)


def _voltages(file: Variables, vectors: list[Variable]) -> list[Variable]:
    """Those that may be the voltage."""
    roles = {each: file.role_of(each) for each in vectors if each.size and each.column.cells.dtype.kind in "iuf"}
    long = [each for each in roles if not file.is_short(each)]
    named = [each for each in roles if roles[each] == "voltage" and not (each.struct and file.is_short(each))]
    outside = [each for each in named if not each.is_in_settings] or list(filter(_is_plain, named))
    if sure := [each for each in outside if not file.is_short(each)]:
        named = [each for each in named if not file.is_short(each)]
        plain = [each for each in sure if is_plain_voltage(each.name)]
        plain = plain or list(filter(_is_plain, sure))
        return plain if len(plain) == 1 and plain[0].index is None else named
    unnamed = [each for each in long if roles[each] == "unknown" or (roles[each] == "label" and not _are_ids(each))]
    unnamed = [each for each in unnamed if not each.is_in_settings] or unnamed * (not named)
    signals = [each for each in unnamed if not _runs_like_time(each)]
    signals = [each for each in signals if not (each.index in (1, 2) and _has_senders(file, each))]
    vague = [each for each in long if roles[each] == "other" and file.unit_of(each) is None]  # such as "amplitude"
    return named + signals or unnamed or vague


def _is_plain(vector: Variable) -> bool:
    return is_plain_voltage(vector.field)


def _has_senders(file: Variables, vector: Variable) -> bool:
    """Its matrix begins like a multimeter's table, with the senders and then their times."""
    if not vector.matrix or len(matrix := _matrix_of(file, vector)) < 3 or not _are_ids(senders := matrix[0]):
        return False
    return rises(matrix[1].column.numbers[senders.value == senders.value[0]])


def _are_ids(vector: Variable) -> bool:
    return vector.column.is_numbering and 2 * len(np.unique(vector.value)) <= vector.size


def _matrix_of(file: Variables, vector: Variable) -> list[Variable]:
    same = [each for each in file.beside(vector) if each.matrix == vector.matrix]
    is_layered = len({each.name for each in same}) < len(same)
    return [each for each in same if not is_layered or each.sweep == vector.sweep]


def _samples(file: Variables, voltage: Variable, reading: Reading) -> Column:
    """Only what cannot be a voltage yet is scaled: Spike2 also writes a scale beside values that have had it."""
    column, unit = voltage.column, file.unit_of(voltage)
    if unit not in MILLIVOLTS and role_of(voltage.field) == "voltage":
        unit = None
    peak = float(np.nanmax(np.abs(column.numbers), initial=0))
    are_counts = column.is_whole and peak * MILLIVOLTS.get(unit or "", 1.0) > _PAST_ANY_MEMBRANE
    scale, offset = file.nearest(voltage, "scale"), file.nearest(voltage, "offset")
    is_raw = (
        column.is_written_whole or peak * MILLIVOLTS.get(unit or "", reading.voltage_unit or 1) > _PAST_ANY_MEMBRANE
    )
    if scale is not None and (are_counts or (is_raw and file.is_own(scale, voltage))):
        shift = as_written(offset.value[0]) if offset is not None and offset.struct == scale.struct else 0.0
        column = replace(column, cells=column.numbers * as_written(scale.value[0]) + shift)
        unit = unit or unit_named(scale.meaning[1] or "")
        peak = float(np.nanmax(np.abs(column.numbers)))
    elif are_counts and reading.voltage_unit is None and (factors := file.about(voltage, "scale", "gain")):
        raise ValueError(
            f"{file.path}: {voltage.name} holds whole numbers up to {peak:g}, and it is not clear how "
            f"{titles(factors)} would make them a voltage. Save them in mV, or give "
            f"{option('voltage_unit')} if they need no factor."
        )
    elif not file.is_from_spike2(voltage):
        unused = [each for each, idle in [(scale, 1), (offset, 0)] if each and each.value[0] != idle]
        if unused := [each for each in unused if file.is_own(each, voltage)]:
            note(f"{file.path}: {voltage.name} is taken as it stands, without {titles(unused)}")
    # A unit that may be another's only answers what would otherwise be asked.
    if unit is None and reading.voltage_unit is None and (shared := file.nearest(voltage, "unit", of_text=True)):
        unit = unit_named(shared.value)
        unit = unit if (unit == "V" and peak < 1) or (unit == "uV" and peak > 1000) else None
    if unit is not None and unit not in MILLIVOLTS:
        if reading.voltage_unit is None:
            raise ValueError(
                f"{file.path}: {voltage.name} is in {shown(unit)}, and not in one of {', '.join(MILLIVOLTS)}. Choose "
                f"another with {option('column')}, or give {option('voltage_unit')}."
            )
        unit = None
    return replace(column, name=f"voltage ({unit})" if unit else "voltage")


def time_unit_of(file: Variables, vector: Variable) -> str | None:
    """What the file says of the vector's times, or of the interval of its samples."""
    if file.is_from_spike2(vector):
        return "s"
    fields = (file.nearest(vector, subject, of_text=True) for subject in ("time unit", "unit"))
    units = (
        unit_named(each.value)
        for each in fields
        if each and (each.struct == vector.struct or each.meaning[0] != "unit")
    )
    return next((unit for unit in units if unit in MILLISECONDS), None)


def _interval(file: Variables, voltage: Variable) -> tuple[float | None, Rank]:
    """In ms, and how near its source is. NaN if the file has numbers for the sampling that leave it in doubt."""
    stated, doubt = [], None
    for field in file.about(voltage, *_SAMPLING):
        rank, is_vague = file.nearness(field, voltage), field.meaning[0].startswith("vague")
        if rank is None or (readings := _readings(file, field, voltage)) is None:
            doubt = doubt if is_vague else math.nan
        elif readings[0] > 0 or not is_vague:
            stated.append((rank[:2] + ((-math.inf,) if is_vague else rank[2:]), readings))
        else:  # it may as well be the rate of the pairings, so it counts only against what is further out
            stated.append(((rank[0], -1), readings))
    if not stated:
        return doubt, ()
    nearest: Any = max(rank for rank, _ in stated)
    each = [readings for rank, readings in stated if rank == nearest]
    agreed = (own[0] for own in each if all(np.isclose(own[0], other, rtol=1e-4, atol=0).any() for other in each))
    return next(agreed, math.nan), nearest


def _readings(file: Variables, field: Variable, voltage: Variable) -> list[float] | None:
    """The intervals in ms that a field could mean, after the one that it does mean, or NaN."""
    subject, unit, _ = field.meaning
    if isinstance(field.value, str):  # such as "20 kHz"
        amount = field.value.strip().lower().rstrip("khzmsuµ ")
        unit = field.value.strip().lower()[len(amount) :].strip() or unit
        values = Column("", np.array([amount], object)).numbers
    else:
        values = field.value if field.value.dtype.kind in "iuf" else field.value[:0]
    if len(values) > 1 and np.ptp(values):  # one for each of an array's recordings
        places = {each.index for each in file.vectors if each.family == voltage.family}
        values = values[voltage.index - 1 :] if voltage.index and len(places) == len(values) else values[:0]
    if not len(values) or not 1e-12 < (value := as_written(values[0])) < 1e12:
        return None
    if subject.endswith("rate"):
        if unit in ("hz", "khz") and (subject == "rate" or value >= 1000 or unit == "khz"):
            return [(1000.0 if unit == "hz" else 1.0) / value]
        return [1000 / value if value >= 1000 else math.nan, 1000 / value, 1 / value]
    noted = time_unit_of(file, voltage) if subject == "interval" or field.struct == voltage.struct else None
    if size := MILLISECONDS.get(unit_named(unit or "") or noted or ""):
        return [value * size]
    return [1000 * value if value < 0.005 else value if subject == "interval" else math.nan, value, 1000 * value]


def _clock(file: Variables, voltage: Variable, interval: float | None, rank: Rank, reading: Reading) -> Variable | None:
    """Times that are the voltage's own by their name, or else any that the stated interval does not speak against."""
    if voltage.matrix and (first := _matrix_of(file, voltage)[0]).fixed_unit == "s":
        return first
    named = [each for each in file.vectors if each is not voltage and each.size > 1 and file.role_of(each) == "time"]
    alike = [each for each in named if each.size == voltage.size]
    ranks = {each: near for each in alike if (near := file.nearness(each, voltage))}
    if ranks and (nearest := max(ranks.values()))[:2] >= rank[:2]:
        return _sole_clock(file, voltage, [each for each in ranks if ranks[each] == nearest])

    beside = _matrix_of(file, voltage) if voltage.matrix else []
    beside += [each for each in file.beside(voltage) if each.size == voltage.size and not each.matrix]
    unnamed = [each for each in beside if each is not voltage and file.role_of(each) == "unknown"]
    if rank:
        rising = list(filter(_runs_like_time, [*ranks, *unnamed]))
        is_known = interval is not None and interval > 0
        return next((each for each in rising if not is_known or _unit_from(each, interval)), None)
    if rising := list(filter(_runs_like_time, alike)):
        own = [each for each in rising if each.struct == voltage.struct]
        if own or interval is None:
            return _sole_clock(file, voltage, own or rising)
    if rising := [each for each in unnamed if not each.matrix and _runs_like_time(each)]:
        before = [each for each in rising if beside.index(each) < beside.index(voltage)] if not voltage.matrix else []
        clock = before[-1] if before else rising[0]
        return None if clock.column.counts_rows and reading.sample_interval not in (None, 1.0) else clock
    return None if reading.sample_interval else _clock_of_another_length(file, voltage, named)


def _sole_clock(file: Variables, voltage: Variable, clocks: list[Variable]) -> Variable:
    if any(not np.array_equal(each.value, clocks[0].value) for each in clocks[1:]):
        raise ValueError(
            f"{file.path}: any of {titles(clocks)} may be the times of {voltage.name}. Choose one with "
            f"{option('time_column')}."
        )
    return clocks[0]


def _clock_of_another_length(file: Variables, voltage: Variable, clocks: list[Variable]) -> Variable | None:
    """Plain `t` beside a voltage without a clock is too likely to be meant for it to be passed over."""
    for clock in clocks:
        is_plain = clock.meaning[0] == "time" and clock.struct == voltage.struct and file.nearness(clock, voltage)
        if is_plain and not file.is_short(clock):
            if clock.size < voltage.size or sum(each.size == clock.size for each in file.beside(clock)) == 1:
                raise ValueError(_unequal(file, clock, voltage))
            note(
                f"{file.path}: {voltage.name} is shorter than {clock.name}, and gets the first of its times. If it was "
                f"sampled at another rate, give {option('sample_interval')}."
            )
            return clock
    return None


def _unequal(file: Variables, clock: Variable, voltage: Variable) -> str:
    return (
        f"{file.path}: {voltage.name} and its times {clock.name} must be of one length, got {voltage.size} and "
        f"{clock.size}. Give {option('sample_interval')} to do without them."
    )


def _unit_from(clock: Variable, interval: float | None) -> str | None:
    """The unit in which these times keep to the interval."""
    times: Array = clock.column.numbers
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    fitting = (
        unit for unit in ("ms", "s", "us") if math.isclose(step * MILLISECONDS[unit], interval or -1, rel_tol=0.02)
    )
    return next(fitting, None)


def _times(file: Variables, clock: Variable, voltage: Variable, interval: float | None, reading: Reading) -> Column:
    if clock.size < voltage.size:
        raise ValueError(_unequal(file, clock, voltage))
    column = clock.column
    unit = "ms" if clock.value.dtype.kind == "m" else file.unit_of(clock) if file.role_of(clock) == "time" else None
    if unit is None and reading.time_unit is None:
        unit = time_unit_of(file, clock) or _unit_from(clock, interval)
    return replace(column, name=f"time ({unit})" if unit else "time", cells=column.cells[: voltage.size])


def _of_a_multimeter(file: Variables, voltage: Variable, clock: Variable, reading: Reading) -> list[Column]:
    """Its offsets and senders. Labels under any other name count only where times repeat, or a neuron is asked for."""
    has_several = reading.neuron is not None or not (np.diff(clock.column.numbers) > 0).all()
    return [
        replace(each.column, name=each.field)
        for each in file.beside(voltage)
        if each.size == voltage.size and each not in (voltage, clock)
        if each.field in (*OFFSETS, "sender", "senders") or (has_several and role_of(each.field) == "label")
    ]
