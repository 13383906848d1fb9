"""One recording among a file's variables, with its own clock, unit and scale. Nothing else reaches the table."""

import math
from dataclasses import replace

import numpy as np

from voltplast._readers.cells import number_in
from voltplast._readers.files.parts import as_written
from voltplast._readers.files.variables import Variable, Variables, index_in, titles
from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, is_plain_voltage, role_of, unit_named
from voltplast._readers.objects import table_of_columns
from voltplast._readers.options import Reading, option
from voltplast._readers.table import OF_SWEEPS, OFFSETS, Column, Table, foremost, no_such_sweep, rises
from voltplast._readers.voltage import DEFAULT_INTERVAL, PAST_ANY_MEMBRANE, are_senders, no_sole_voltage
from voltplast.model.checks.errors import note, shown

Rank = tuple[float, ...]


def voltage_in(file: Variables, reading: Reading) -> tuple[Table, Reading]:
    """The table of the chosen recording, and the options that remain to be applied to it."""
    voltage, among, reading = _chosen(file, reading)
    samples, (interval, rank) = _samples(voltage, reading), _interval(voltage)
    if voltage.matrix and (array := file.arrays[voltage.matrix]).ndim == 3 and array.shape[-1] == voltage.size:
        note(f"{file.path}: {voltage.matrix} of shape {array.shape} is taken as channels by sweeps by samples")
    if reading.time_column is not None:
        clock: Variable | None = file.only("time_column", reading.time_column, among)
    else:
        clock = None if _is_multimeters(voltage) else _clock(voltage, interval, rank, reading)

    if clock is None and voltage.matrix and (interval is None or _is_multimeters(voltage)):  # a table of its own
        columns = [samples if each is voltage else each.as_column("") for each in voltage.table]
    elif clock is not None:
        columns = [samples, _times(clock, voltage, interval, reading)]
    elif interval and voltage.is_from_spike2 and (start := voltage.number_in(voltage.beside.get("start"))) is not None:
        times = 1000 * start + (reading.sample_interval or interval) * np.arange(voltage.size)
        columns = [samples, Column("time (ms)", times)]
    else:
        columns = [samples]
    has_times = clock or _is_multimeters(voltage) or any(each.runs_like_time for each in voltage.table[:2])
    if not (has_times or interval or reading.sample_interval):
        _note_possible_rates(voltage)
    table = table_of_columns(file.path, columns + _of_each_sample(voltage, clock, reading))
    used = {"column": str(columns.index(samples) + 1), "time_column": clock and "2"}
    return replace(table, is_file=True, interval=interval), reading._replaced(used)


def _chosen(file: Variables, reading: Reading) -> tuple[Variable, list[Variable], Reading]:
    """`sweep` is used up if it chooses, and is otherwise left for the spikes' file."""
    among, sweeps = file.vectors, file.sweeps()
    if not among:
        raise ValueError(f"{file.path} must hold a vector or a matrix of numbers, got only {titles(file.all)}")
    if reading.sweep in sweeps:
        among, reading = sweeps[reading.sweep] if len(sweeps) > 1 else among, reading._replaced({"sweep": None})
    elif reading.sweep is not None and len(sweeps) > 1:
        raise ValueError(no_such_sweep(file.path, sweeps))
    found = among if reading.column is None else file.named("column", reading.column, among)
    if len(found) > 1:
        found = _voltages(found) or found * (reading.column is not None)
    numbers = {each: each.sweep or _place(each) for each in found}
    if len(counted := {number for number in numbers.values() if number}) > 1:
        if reading.sweep not in counted:
            hint = f"Or choose among {titles(found)} with {option('column')}."
            raise ValueError(f"{no_such_sweep(file.path, counted)} {hint}")
        found = [each for each in found if numbers[each] in (None, reading.sweep)]
        reading = reading._replaced({"sweep": None})
    if len(found) != 1:
        raise ValueError(no_sole_voltage(file.path, titles(found or among), bool(found)))
    return found[0], among, reading


def _place(vector: Variable) -> int | None:
    """In its cell array or struct array, or else in its matrix, not counting a first column of times."""
    if vector.matrix and (outer := index_in(vector.matrix)):
        return outer
    return vector.index and vector.index - (bool(vector.matrix) and vector.table[0].runs_like_time)


def _voltages(vectors: list[Variable]) -> list[Variable]:
    """Those that may be the voltage. A name alone does not make one of a list of settings, such as a range of steps."""
    vectors = [each for each in vectors if each.size and each.cells.dtype.kind in "iuf"]
    named = [each for each in vectors if each.role == "voltage" and not (each.struct and each.is_short)]
    long = [each for each in vectors if not each.is_short]
    outside = [each for each in named if not each.is_in_settings]
    outside = outside or [each for each in named if is_plain_voltage(each.field) and not rises(each.numbers)]
    if sure := [each for each in outside if not each.is_short]:
        plain = foremost((each for each in sure if is_plain_voltage(each.field)), lambda each: not each.struct)
        return plain if len(plain) == 1 and plain[0].index is None else [each for each in named if not each.is_short]
    unnamed = [each for each in long if each.role == "unknown" or (each.role == "label" and not each.holds_ids)]
    unnamed = [each for each in unnamed if not each.is_in_settings] or unnamed * (not named)
    signals = [v for v in unnamed if not v.runs_like_time and not (v.index in (1, 2) and _is_multimeters(v))]
    vague = [each for each in long if each.role == "other" and each.unit is None]  # such as "amplitude"
    return named + signals or unnamed or vague


def _is_multimeters(vector: Variable) -> bool:
    return len(vector.table) > 2 and are_senders(*vector.table[:2])


def _samples(voltage: Variable, reading: Reading) -> Column:
    """Only what cannot be a voltage yet is scaled: Spike2 also writes a scale beside values that have had it."""
    path, cells = voltage.file.path, voltage.as_column("").cells
    unit = None if voltage.unit not in MILLIVOLTS and role_of(voltage.field) == "voltage" else voltage.unit
    peak = float(np.nanmax(np.abs(voltage.numbers), initial=0))
    are_counts = voltage.is_whole and peak * MILLIVOLTS.get(unit or "", 1.0) > PAST_ANY_MEMBRANE
    is_too_large = peak * MILLIVOLTS.get(unit or "", reading.voltage_unit or 1) > PAST_ANY_MEMBRANE
    scale, offset, gain = map(voltage.nearest, ("scale", "offset", "gain"))
    if scale and (are_counts or ((voltage.is_written_whole or is_too_large) and voltage.owns(scale))):
        shift = as_written(voltage.number_in(offset)) if offset and offset.struct == scale.struct else 0.0
        cells = voltage.numbers * as_written(voltage.number_in(scale)) + shift
        unit, peak = unit or unit_named(scale.meaning[1] or ""), float(np.nanmax(np.abs(cells)))
    elif are_counts and reading.voltage_unit is None and (factors := voltage.file.about("scale", "gain")):
        raise ValueError(
            f"{path}: {voltage.name} holds whole numbers up to {peak:g}, and it is not clear how {titles(factors)} "
            f"would make them a voltage. Save them in mV, or give {option('voltage_unit')} if they need no factor."
        )
    elif not voltage.is_from_spike2:
        idle = {scale: 1, offset: 0, gain if voltage.is_written_whole else None: 1}
        if unused := [each for each in idle if each and voltage.number_in(each) != idle[each] and voltage.owns(each)]:
            note(f"{path}: {voltage.name} is taken as it stands, without {titles(unused)}")
    # A unit that may be another's only answers what would otherwise be asked.
    if unit is None and reading.voltage_unit is None and (shared := voltage.nearest("unit", of_text=True)):
        unit = unit_named(shared.text)
        unit = unit if (unit == "V" and peak < 1) or (unit == "uV" and peak > 1000) else None
    if unit is not None and unit not in MILLIVOLTS and reading.voltage_unit is None:
        raise ValueError(
            f"{path}: {voltage.name} is in {shown(unit)}, and not in one of {', '.join(MILLIVOLTS)}. Choose another "
            f"with {option('column')}, or give {option('voltage_unit')}."
        )
    return Column(f"voltage ({unit})" if unit in MILLIVOLTS else "voltage", cells)


def _interval(voltage: Variable) -> tuple[float | None, Rank]:
    """In ms, and how near its source is. NaN if the file has numbers for the sampling that leave it in doubt."""
    stated: list[tuple[Rank, list[float]]] = []
    doubt = None
    for field in voltage.file.about("rate", "interval", "vague rate", "vague interval"):
        rank, is_vague = voltage.nearness(field), field.subject.startswith("vague")
        if not rank or not (readings := _readings(field, voltage)):
            doubt = doubt if is_vague else math.nan
        elif readings[0] > 0 or not is_vague:
            stated.append(((*rank[:2], -math.inf if is_vague else rank[2]), readings))
        else:  # it may as well be the rate of the pairings, so it counts only against what is further out
            stated.append(((rank[0], -1), readings))
    if not (nearest := foremost(stated, lambda each: each[0])):
        return doubt, ()
    each = [readings for _, readings in nearest]
    agreed = (own[0] for own in each if all(np.isclose(own[0], other, rtol=1e-4, atol=0).any() for other in each))
    return next(agreed, math.nan), nearest[0][0]


def _readings(field: Variable, voltage: Variable) -> list[float]:
    """The intervals in ms that a field could mean, after the one that it does mean, or NaN."""
    (subject, unit, _), number = field.meaning, voltage.number_in(field)
    if field.text is not None:  # such as "20 kHz"
        amount = (text := field.text.strip().lower()).rstrip("khzmsuµ ")
        number, unit = number_in(amount, "."), text[len(amount) :].strip() or unit
    if number is None or not 1e-12 < (value := as_written(number)) < 1e12:
        return []
    if subject.endswith("rate"):
        if unit == "khz" or (unit == "hz" and subject == "rate"):
            return [(1000.0 if unit == "hz" else 1.0) / value]
        return [1000 / value if value >= 1000 else math.nan, 1000 / value, 1 / value]
    noted = voltage.time_unit if subject == "interval" or field.struct == voltage.struct else None
    if size := MILLISECONDS.get(unit_named(unit or "") or noted or ""):
        return [value * size]
    return [1000 * value if value < 0.005 else value if subject == "interval" else math.nan, value, 1000 * value]


def _note_possible_rates(voltage: Variable) -> None:
    """No list of names is complete, so a number that is only shaped like a rate or an interval in s is pointed out."""

    def is_like_one(number: float) -> bool:
        rate = float(f"{max(number, 1 / number):.6g}") if number > 0 else 0
        return 2000 <= rate <= 500_000 and rate % 500 == 0 and rate not in (10_000, voltage.size)

    if like := [each for each in voltage.file.all if each.size == 1 and is_like_one(voltage.number_in(each) or 0)]:
        note(
            f"{voltage.file.path}: the samples of {voltage.name} are taken to be {DEFAULT_INTERVAL} ms apart. If "
            f"{titles(like)} says otherwise, give {option('sample_interval')}."
        )


def _clock(voltage: Variable, interval: float | None, rank: Rank, reading: Reading) -> Variable | None:
    """Times that are the voltage's own by their name, or else any that the stated interval does not speak against."""
    if voltage.table[0].stated_unit == "s":
        return voltage.table[0]
    named = [each for each in voltage.file.vectors if each is not voltage and each.size > 1 and each.role == "time"]
    alike = [each for each in named if each.size == voltage.size]
    near = list(filter(voltage.nearness, alike))
    if (own := foremost(near, voltage.nearness)) and voltage.nearness(own[0])[:2] >= rank[:2]:
        return _sole_clock(voltage, own)

    beside = [each for each in voltage.beside.values() if each.size == voltage.size and not each.matrix]
    unnamed = [each for each in voltage.table + beside if each is not voltage and each.role == "unknown"]
    if rank:
        rising = [each for each in near + unnamed if each.runs_like_time]
        return next((each for each in rising if math.isnan(interval or 0) or _unit_from(each, interval)), None)
    rising = [each for each in alike if each.runs_like_time and (each.struct == voltage.struct or interval is None)]
    if rising:
        return _sole_clock(voltage, foremost(rising, lambda each: each.struct == voltage.struct))
    if rising := [each for each in unnamed if not each.matrix and each.runs_like_time]:
        before = [each for each in rising if voltage in beside[beside.index(each) :]]
        clock = before[-1] if before else rising[0]
        return None if clock.counts_rows and reading.sample_interval not in (None, 1.0) else clock
    # Plain `t` beside a voltage without a clock is too likely to be meant for it to be passed over.
    plain = [each for each in named if each.subject and each.struct == voltage.struct and not each.is_short]
    return None if reading.sample_interval else next(filter(voltage.nearness, plain), None)


def _sole_clock(voltage: Variable, clocks: list[Variable]) -> Variable:
    if any(not np.array_equal(each.cells, clocks[0].cells) for each in clocks[1:]):
        raise ValueError(
            f"{voltage.file.path}: any of {titles(clocks)} may be the times of {voltage.name}. Choose one with "
            f"{option('time_column')}."
        )
    return clocks[0]


def _unit_from(clock: Variable, interval: float | None) -> str | None:
    """The unit in which these times keep to the interval."""
    step = (clock.numbers[-1] - clock.numbers[0]) / max(clock.size - 1, 1)
    units = ("ms", "s", "us")
    return next((unit for unit in units if math.isclose(step * MILLISECONDS[unit], interval or -1, rel_tol=0.02)), None)


def _times(clock: Variable, voltage: Variable, interval: float | None, reading: Reading) -> Column:
    """Times that are longer than the voltage serve it if they were chosen, or if a longer vector shares them."""
    path, hint = voltage.file.path, f"Give {option('sample_interval')} to do without them."
    is_guessed = clock.size > voltage.size and reading.time_column is None
    if clock.size < voltage.size or (is_guessed and sum(each.size == clock.size for each in clock.beside.values()) < 2):
        sizes = f"{voltage.size} and {clock.size}"
        raise ValueError(
            f"{path}: {voltage.name} and its times {clock.name} must be of one length, got {sizes}. {hint}"
        )
    if is_guessed:
        note(f"{path}: {voltage.name} is shorter than {clock.name}, and gets the first of its times. {hint}")
    unit = clock.unit if clock.role == "time" else None
    if unit is None and reading.time_unit is None:
        unit = clock.time_unit or _unit_from(clock, interval)
    return Column(f"time ({unit})" if unit else "time", clock.as_column("").cells[: voltage.size])


def _of_each_sample(voltage: Variable, clock: Variable | None, reading: Reading) -> list[Column]:
    """Its sweep, offset and sender. Other labels count only where times repeat, or a neuron is asked for."""
    has_several = clock and (reading.neuron is not None or not (np.diff(clock.numbers) > 0).all())
    return [
        each.as_column(field)
        for field, each in voltage.beside.items()
        if each.size == voltage.size and each not in (voltage, clock)
        if (OF_SWEEPS.fullmatch(field) and each.is_numbering)
        or (clock and field in (*OFFSETS, "sender", "senders"))
        or (has_several and role_of(field) == "label")
    ]
