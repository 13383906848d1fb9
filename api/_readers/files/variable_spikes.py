"""The spikes among a file's variables. Whatever else it holds stays out of their table."""

import re
from typing import Any

import numpy as np

from voltplast._readers import objects
from voltplast._readers.files.variables import Variable, Variables, titles, words_of
from voltplast._readers.names import MILLISECONDS, role_of, split_unit
from voltplast._readers.options import Reading, option
from voltplast._readers.table import OFFSETS, Column, foremost
from voltplast.model.checks.errors import note

_SETTING = re.compile(
    r"(?:n|num|nr|no) \D+|n?(?:trial|sweep|cell|unit|neuron|synapse|rep|repeat)s|.*\bt?(?:count|number|id|seed|version"
    r"|temp|temperature|age|date|start|stop|end|max|min|length|threshold|resolution|freq|frequency|window)"
)
_OF_SPIKES = re.compile(r"(?i)spike|spk|train|raster")


def spikes_in(file: Variables, reading: Reading) -> tuple[Any, Reading]:
    """A table or a matrix, and the options that remain to be applied to it."""
    among = [each for each in file.all if each.text is None]
    if not among:
        raise ValueError(f"{file.path} must hold numbers, got only {titles(file.all)}")
    if reading.sweep is not None and reading.sweep in map(_sweep_of, among):
        among = [each for each in among if _sweep_of(each) in (None, reading.sweep)]
        reading = reading._replaced({"sweep": None})

    def choices(wanted: str) -> list[Variable]:
        """A lone spike is a number too, but a number has a position only if it is named like one."""
        return foremost(among, lambda v: not wanted.isdigit() or v.size != 1 or role_of(v.name) in ("time", "label"))

    if reading.spike_column is None:
        found = _likely(possible := _possible(among), side_by_side=reading.spike_layout is not None)
    else:
        found, possible = file.named("spike_column", reading.spike_column, choices(reading.spike_column)), []
    if len(found) > 1 and found[0].matrix and all(each.matrix == found[0].matrix for each in found):
        noted = None if reading.time_unit else MILLISECONDS.get(found[0].time_unit or "")
        used = {"spike_column": None, "spike_time_unit": reading.spike_time_unit or noted}
        return file.arrays[found[0].matrix], reading._replaced(used)
    if reading.spike_layout is not None:
        _note_others(possible, found)
        trains = [_column(each, each.name, reading) for each in found]
        return objects.table_of_ragged(file.path, trains, any_lengths=True), reading

    wanted = reading.synapse_column
    label = None if wanted is None else file.only("synapse_column", wanted, choices(wanted))
    is_table = len({each.size for each in found if each is not label}) == 1
    times = foremost(found, lambda v: (v is not label, v.role == "time", is_table and role_of(v.field) != "label"))
    is_pair = len({(each.size, each.struct) for each in times}) == 1 and len({each.family for each in times}) > 1
    if len(times) > 1 and not is_pair:
        raise ValueError(
            f"{file.path}: cannot tell which of {titles(times)} holds the spike times. Name it with "
            f"{option('spike_column')}, or give {option('spike_layout', 'columns')} if each is one synapse's times."
        )
    chosen = [*times, *_labels(times, label)]
    _note_others(possible, chosen)
    columns = [_column(each, "" if each.matrix else each.field, reading) for each in chosen]
    is_sure = len(times) == 1 and (reading.spike_column is not None or times[0].role == "time")
    used = {"spike_column": "1" if is_sure else None, "synapse_column": label and str(len(columns))}
    return objects.table_of_columns(file.path, columns), reading._replaced(used)


def _sweep_of(variable: Variable) -> int | None:
    """The elements of a struct array are sweeps if they hold a voltage or are so named, and may otherwise be cells."""
    if variable.sweep or not variable.struct or not (index := re.search(r"[({]([0-9]+)[)}]", variable.struct[-1])):
        return variable.sweep
    is_named = re.match(r"(?i)sweep|trial|episode", variable.struct[-1])
    return int(index[1]) if is_named or any(each.role == "voltage" for each in variable.beside.values()) else None


def _possible(variables: list[Variable]) -> list[Variable]:
    """Without settings, signals and their clocks, as far as that leaves any."""
    clocked = {each.size for each in variables if each.size > 1 and each.role == "voltage"}
    lengthy = {each.family for each in variables if each.size != 1}

    def merits(each: Variable) -> tuple[bool, ...]:
        is_count = each.family not in lengthy and _SETTING.fullmatch(" ".join(words_of(each.field)))
        is_setting = each.subject not in ("", "time", "unit", "title") or (each.size == 1 and each.is_in_settings)
        is_clock = each.size in clocked and not _OF_SPIKES.search(each.name)
        is_other = role_of(each.field) == "other" or (each.role == "other" and not _ascends(each))
        is_signal = is_other or each.role == "voltage"
        return not (is_count or is_setting), not is_clock, not is_signal, not each.is_in_settings

    return foremost(variables, merits)


def _likely(possible: list[Variable], side_by_side: bool) -> list[Variable]:
    lengthy = {each.family for each in possible if each.size != 1}
    if side_by_side and all(each.index is None for each in possible):
        stems = {tuple(words_of(family)[:1]) for family in lengthy}
        lone = [each for each in possible if each.size == 1 and tuple(words_of(each.name)[:1]) not in stems]
        if stems and lone:
            note(f"{lone[0].file.path}: each of the numbers {titles(lone)} is taken for a synapse with one spike")
        return possible
    unordered = {each.family for each in possible if not _ascends(each)}

    def merits(each: Variable) -> tuple[bool, ...]:
        is_named = bool(_OF_SPIKES.search(each.name))
        is_one_of_many = not side_by_side or each.index is not None or (is_named and each.size != 1)
        is_list = each.family in lengthy or each.role == "time"
        return is_one_of_many, is_list, is_named or (side_by_side and each.family not in unordered)

    found = foremost(possible, merits)
    are_fields = all(each.struct for each in found)  # as units(1).times beside units(1).channel
    return foremost(found, lambda each: are_fields and (each.role == "time" or bool(each.matrix)))


def _ascends(variable: Variable) -> bool:
    return bool((np.diff(variable.numbers, prepend=-1) > 0).all())


def _note_others(possible: list[Variable], taken: list[Variable]) -> None:
    others = sorted(set(possible) - set(taken), key=lambda each: each.name)
    if like := [each for each in others if each.size > 1 and _ascends(each) and not each.counts_rows]:
        note(
            f"{like[0].file.path}: the spikes are taken from {titles(taken)}, and not from {titles(like)}. To choose, "
            f"give {option('spike_column')}."
        )


def _labels(times: list[Variable], chosen: Variable | None) -> list[Variable]:
    """What could say more of each spike: it stands beside the times, and is as long. A chosen label comes last."""
    first = times[0]
    alike = [each for each in first.beside.values() if each.size == first.size and each not in (*times, chosen)]
    offsets = [each for each in alike if each.field in OFFSETS]
    if chosen is not None:
        return [*offsets, chosen]
    roles = ("label", "unknown") if first.size > 1 else ("label",)
    alike = [each for each in alike if each.matrix == first.matrix and (each.matrix or each.family != first.family)]
    return offsets + [each for each in alike if each.matrix or role_of(each.field) in roles]


def _column(variable: Variable, name: str, reading: Reading) -> Column:
    is_open = not (split_unit(name)[1] or reading.spike_time_unit or reading.time_unit)
    unit = variable.stated_unit or (variable.time_unit if is_open else None)
    return variable.as_column("" if re.fullmatch(r"arr_\d+", name) else name, unit)
