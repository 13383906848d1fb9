"""The spikes among a file's variables. Whatever else it holds stays out of their table."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._readers import objects
from voltplast._readers.files.variable_voltage import only, time_unit_of, titles
from voltplast._readers.files.variables import Variable, Variables, words_of
from voltplast._readers.names import MILLISECONDS, role_of
from voltplast._readers.options import Reading, option
from voltplast._readers.table import OFFSETS, Column
from voltplast.model.checks.errors import note

_SETTING = re.compile(
    r"(?:n|num|nr|no) \D+|n?(?:trial|sweep|cell|unit|neuron|synapse|rep|repeat)s|.*\bt?(?:count|number|id|seed|version"
    r"|temp|temperature|age|date|start|stop|end|max|min|length|threshold|resolution|freq|frequency|window)"
)


def spikes_in(file: Variables, reading: Reading) -> tuple[Any, Reading]:
    """A table or a matrix, and the options that remain to be applied to it."""
    among = [each for each in file.all if not isinstance(each.value, str)]
    if not among:
        raise ValueError(f"{file.path} must hold numbers, got only {titles(file.all)}")
    if reading.sweep is not None and reading.sweep in (numbers := [_sweep_of(file, each) for each in among]):
        among = [each for each, number in zip(among, numbers, strict=True) if number in (None, reading.sweep)]
        reading = reading._replaced({"sweep": None})
    # A lone spike is a number too, but a number has a position only if it is named like one.
    counted = [each for each in among if each.size != 1 or role_of(each.name) in ("time", "label")] or among

    def named(keyword: str) -> list[Variable]:
        wanted = getattr(reading, keyword)
        return file.named(counted if wanted.isdigit() else among, wanted) or [only(file, keyword, wanted, [], counted)]

    possible = _possible(file, among) if reading.spike_column is None else []
    found = _likely(file, possible, reading.spike_layout is not None) if possible else named("spike_column")
    if len(found) > 1 and found[0].matrix and all(each.matrix == found[0].matrix for each in found):
        noted = None if reading.time_unit else MILLISECONDS.get(time_unit_of(file, found[0]) or "")
        used = {"spike_column": None, "spike_time_unit": reading.spike_time_unit or noted}
        return file.arrays[found[0].matrix], reading._replaced(used)
    if reading.spike_layout is not None:
        _note_others(file, possible, found)
        trains = [_column(file, each, each.name, reading) for each in found]
        return objects.table_of_ragged(file.path, trains, any_lengths=True), reading

    label = None
    if reading.synapse_column is not None:
        label = only(file, "synapse_column", reading.synapse_column, named("synapse_column"), counted)
    found = [each for each in found if each is not label] or found
    times = [each for each in found if file.role_of(each) == "time"]
    if not times and len({each.size for each in found}) == 1:
        times = [each for each in found if role_of(each.field) != "label"]
    times = times or found
    is_pair = len({(each.size, each.struct) for each in times}) == 1 and len({each.family for each in times}) > 1
    if len(times) > 1 and not is_pair:
        raise ValueError(
            f"{file.path}: cannot tell which of {titles(times)} holds the spike times. Name it with "
            f"{option('spike_column')}, or give {option('spike_layout', 'columns')} if each is one synapse's times."
        )
    chosen = [*times, *_labels(file, times, label)]
    _note_others(file, possible, chosen)
    columns = [_column(file, each, "" if each.matrix else each.field, reading) for each in chosen]
    is_sure = len(times) == 1 and (reading.spike_column is not None or file.role_of(times[0]) == "time")
    used = {"spike_column": "1" if is_sure else None, "synapse_column": label and str(len(columns))}
    return objects.table_of_columns(file.path, columns), reading._replaced(used)


def _sweep_of(file: Variables, variable: Variable) -> int | None:
    """The elements of a struct array are sweeps if they hold a voltage or are so named, and may otherwise be cells."""
    if variable.sweep or not variable.struct or not (index := re.search(r"[({]([0-9]+)[)}]", variable.struct[-1])):
        return variable.sweep
    is_named = re.match(r"(?i)sweep|trial|episode", variable.struct[-1])
    return int(index[1]) if is_named or "voltage" in map(file.role_of, file.beside(variable)) else None


def _possible(file: Variables, variables: list[Variable]) -> list[Variable]:
    """Without settings, signals and their clocks."""
    clocked = {each.size for each in variables if each.size > 1 and file.role_of(each) == "voltage"}
    lengthy = {each.family for each in variables if each.size != 1}

    def is_setting(each: Variable) -> bool:
        if each.size == 1 and each.family not in lengthy and _SETTING.fullmatch(" ".join(words_of(each.field))):
            return True
        return each.meaning[0] not in ("", "time", "unit", "title") or (each.size == 1 and each.is_in_settings)

    def is_signal(each: Variable) -> bool:
        is_other = role_of(each.field) == "other" or (file.role_of(each) == "other" and not _ascends(each))
        return is_other or file.role_of(each) == "voltage"

    return _narrowed(
        variables,
        lambda each: not is_setting(each),
        lambda each: each.size not in clocked or _is_named(each),
        lambda each: not is_signal(each),
        lambda each: not each.is_in_settings,
    )


def _likely(file: Variables, possible: list[Variable], side_by_side: bool) -> list[Variable]:
    lengthy = {each.family for each in possible if each.size != 1}
    if side_by_side and all(each.index is None for each in possible):
        stems = {tuple(words_of(family)[:1]) for family in lengthy}
        if stems and (
            lone := [each for each in possible if each.size == 1 and tuple(words_of(each.name)[:1]) not in stems]
        ):
            note(f"{file.path}: each of the numbers {titles(lone)} is taken for a synapse with one spike")
        return possible
    unordered = {each.family for each in possible if not _ascends(each)}
    found = _narrowed(
        possible,
        lambda each: not side_by_side or each.index is not None or (_is_named(each) and each.size != 1),
        lambda each: each.family in lengthy or file.role_of(each) == "time",
        lambda each: _is_named(each) or (side_by_side and each.family not in unordered),
    )
    if all(each.struct for each in found):  # as units(1).times beside units(1).channel
        return _narrowed(found, lambda each: file.role_of(each) == "time" or each.matrix)
    return found


def _narrowed(variables: list[Variable], *tests: Callable[[Variable], object]) -> list[Variable]:
    """By each test that leaves any."""
    for is_kept in tests:
        variables = list(filter(is_kept, variables)) or variables
    return variables


def _is_named(variable: Variable) -> bool:
    return re.search(r"(?i)spike|spk|train|raster", variable.name) is not None


def _ascends(variable: Variable) -> bool:
    return bool((np.diff(variable.column.numbers, prepend=-1) > 0).all())


def _note_others(file: Variables, possible: list[Variable], taken: list[Variable]) -> None:
    others = sorted(set(possible) - set(taken), key=lambda each: each.name)
    if like := [each for each in others if each.size > 1 and _ascends(each) and not each.column.counts_rows]:
        note(
            f"{file.path}: the spikes are taken from {titles(taken)}, and not from {titles(like)}. To choose, give "
            f"{option('spike_column')}."
        )


def _labels(file: Variables, times: list[Variable], chosen: Variable | None) -> list[Variable]:
    """What could say more of each spike: it stands beside the times, and is as long. A chosen label comes last."""
    first = times[0]
    alike = [each for each in file.beside(first) if each.size == first.size and each not in (*times, chosen)]
    offsets = [each for each in alike if each.field in OFFSETS]
    if chosen is not None:
        return [*offsets, chosen]
    roles = ("label", "unknown") if first.size > 1 else ("label",)
    alike = [each for each in alike if each.matrix == first.matrix and (each.matrix or each.family != first.family)]
    return offsets + [each for each in alike if each.matrix or role_of(each.field) in roles]


def _column(file: Variables, variable: Variable, name: str, reading: Reading) -> Column:
    column = replace(variable.column, name="" if re.fullmatch(r"arr_\d+", name) else name)
    if variable.value.dtype.kind == "m":
        return replace(column, name=f"{name} (ms)")
    is_open = column.unit is None and reading.spike_time_unit is None and reading.time_unit is None
    if is_open and role_of(variable.field) != "label" and (unit := time_unit_of(file, variable)) in MILLISECONDS:
        return replace(column, stated_unit=unit)
    return column
