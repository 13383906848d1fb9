"""Whatever a user hands over as the voltage and the spikes."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast._readers import objects
from voltplast._readers.files.choice import is_path, read
from voltplast._readers.options import Reading, option
from voltplast._readers.spike_steps import Spikes, spikes_on_grid
from voltplast._readers.spikes import Trains, trains_in, trains_in_each
from voltplast._readers.table import Table, no_such_sweep
from voltplast._readers.voltage import Samples, Voltage, on_grid, samples_in
from voltplast.model.checks.errors import shown

# Marks a DataFrame whose times came from a file that named no unit.
UNIT_IS_ASSUMED = "unit_is_assumed"


@dataclass(frozen=True)
class _Opened:
    """What an argument holds, and the options that its file, if it is one, has left to be applied."""

    source: str
    content: Any
    reading: Reading
    is_file: bool


@np.errstate(all="ignore")  # columns may hold anything; those that are used are checked
def recording_from(voltage: Any, spikes: Any, reading: Reading) -> tuple[Samples, Trains]:
    """`sweep` is for whichever of the two has sweeps. `sheet` is the voltage's, if that has sheets."""
    first = _opened(voltage, reading, of_spikes=False)
    table, for_spikes = voltage_table(first.source, first.content), {"sheet": first.reading.sheet}
    # Whoever saved the voltage with decimal commas did not part the spikes' columns by commas.
    if reading.decimal is None and table.columns and table.columns[0].decimal == ",":
        for_spikes["decimal"] = "comma"
    has_sweeps = reading.sweep is not None and (first.reading.sweep is None or len(table.sweeps()) > 1)
    second = _opened(spikes, reading._replaced(for_spikes), of_spikes=True, one_serves_all=has_sweeps)
    if second.reading.sheet is not None or reading.spike_sheet is not None:
        _refuse_sheet(first, "sheet")
    _refuse_sheet(second, "spike_sheet")
    is_for_spikes = not has_sweeps and second.reading.sweep is None
    return samples_in(table, first.reading._replaced({"sweep": None} if is_for_spikes else {})), _trains_of(second)


@np.errstate(all="ignore")
def gridded(samples: Samples, trains: Trains, dt: float) -> tuple[Voltage, Spikes]:
    voltage = on_grid(samples, dt)
    return voltage, spikes_on_grid(trains, voltage)


@np.errstate(all="ignore")
def samples_from(voltage: Any, reading: Reading) -> Samples:
    _refuse_sheet(opened := _opened(voltage, reading, of_spikes=False), "sheet")
    return samples_in(voltage_table(opened.source, opened.content), opened.reading)


@np.errstate(all="ignore")
def trains_from(spikes: Any, reading: Reading) -> Trains:
    _refuse_sheet(opened := _opened(spikes, reading, of_spikes=True), "sheet")
    if opened.reading.sweep not in (None, 1):
        raise ValueError(no_such_sweep(opened.source, 1))
    return _trains_of(opened)


def _opened(given: Any, reading: Reading, of_spikes: bool, one_serves_all: bool = False) -> _Opened:
    if of_spikes and reading.spike_sheet is not None:
        reading = reading._replaced({"sheet": reading.spike_sheet})
    if not is_path(given):
        return _Opened("spikes" if of_spikes else "voltage", given, reading, False)
    return _Opened(os.fspath(given), *read(os.fspath(given), reading, of_spikes, one_serves_all), True)


def _refuse_sheet(opened: _Opened, keyword: str) -> None:
    if opened.reading.sheet is not None:
        raise ValueError(f"{opened.source} is no workbook, and has no sheets for {option(keyword)}")


def _trains_of(opened: _Opened) -> Trains:
    source, given, reading = opened.source, opened.content, opened.reading
    is_file = opened.is_file or (isinstance(given, pd.DataFrame) and given.attrs.get(UNIT_IS_ASSUMED, False))
    if isinstance(given, pd.Series) and given.dtype == object and given.index.is_unique and all(map(_is_list, given)):
        given = given.to_dict()
    elif isinstance(given, pd.DataFrame | pd.Series):
        given = objects.table_of_pandas(source, given)
    elif isinstance(given, np.ndarray) and given.dtype.kind != "O" and not objects.has_units(given):
        given = _spike_matrix(source, given, reading, is_file)
    elif isinstance(given, Mapping) and {"senders", "times"} <= given.keys():  # the events of a NEST recorder
        given = objects.table_of_mapping(source, {k: given[k] for k in ("senders", "times", "offsets") if k in given})
    if isinstance(given, Table):
        return trains_in(replace(given, is_file=is_file), reading)
    return trains_in_each(_trains(source, given), reading)


def voltage_table(source: str, given: Any) -> Table:
    if isinstance(given, Table):
        return given
    if isinstance(given, pd.DataFrame | pd.Series):
        return objects.table_of_pandas(source, given)
    if isinstance(given, Mapping):
        return objects.table_of_mapping(source, given)
    if objects.has_units(given) and given.ndim:
        return objects.table_of_signal(source, given)
    is_pair = isinstance(given, tuple | list) and len(given) == 2 and all(map(_is_list, given))
    if is_pair and (isinstance(given, tuple) or np.size(given[0]) != 2):
        time, v = objects.column_of(source, "time", given[0], "ms"), objects.column_of(source, "v", given[1], "mV")
        return objects.table_of_columns(source, [time, v])
    if isinstance(given, np.ndarray) and given.dtype.names:
        return objects.table_of_array(source, given)
    return objects.table_of_matrix(source, objects.array_of(source, given))


def _spike_matrix(source: str, array: Any, reading: Reading, is_file: bool) -> Any:
    """A table, or the array itself if each of its rows is a train, as for a `SpikeSource`."""
    if array.ndim == 2 and reading.spike_layout is None and not array.dtype.names:
        may_be_table = array.shape[1] == 2 and array.dtype.kind in "iuf" and (array % 1 == 0).all(axis=0).any()
        if not is_file and not may_be_table and reading.spike_column is None:
            return array
        if array.shape[0] <= 2 < array.shape[1]:
            array = array.T
    return objects.table_of_array(source, array)


def _trains(source: str, given: Any) -> dict[Hashable, Table]:
    def train(name: str, times: Any) -> Table:
        return objects.table_of_columns(name, [objects.column_of(name, "time", times, "ms")])

    given = getattr(given, "spiketrains", given)
    if isinstance(given, Mapping):
        trains = dict(given)
    elif not _is_list(given):
        raise TypeError(
            f"spikes must be a list of times, one list for each synapse, a table or a path, got {shown(given)}"
        )
    elif objects.has_units(given) or not any(map(_is_list, given := list(given))):
        return {0: train(source, given)}
    else:
        names = [getattr(each, "name", None) if objects.has_units(each) else None for each in given]
        are_named = all(names) and len(set(names)) == len(names)
        trains = dict(zip(names, given, strict=True) if are_named else enumerate(given))
    if not trains:
        raise ValueError(f"{source} must hold at least one synapse, got none")
    return {label: train(f"{source}[{label!r}]", times) for label, times in trains.items()}


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0
