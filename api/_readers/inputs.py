"""Whatever a user hands over as the voltage and the spikes."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from voltplast._readers import objects
from voltplast._readers.files.choice import read
from voltplast._readers.files.vendors import is_for_neo
from voltplast._readers.options import Reading, option
from voltplast._readers.spikes import Spikes, spikes_in, spikes_in_trains
from voltplast._readers.table import Table
from voltplast._readers.voltage import Voltage, voltage_in
from voltplast.model.checks.errors import shown


def recording_from(voltage: Any, spikes: Any, reading: Reading, dt: float) -> tuple[Voltage, Spikes]:
    source, for_voltage = "voltage", reading
    if isinstance(voltage, str | os.PathLike):
        source = os.fspath(voltage)
        voltage = read(source, reading, of_spikes=False)
        for_voltage = reading._replaced({"column": None, "sweep": None} if is_for_neo(source) else {})
    if for_voltage.sweep is not None and not is_for_neo(spikes):
        raise ValueError(f"{source} has no sweeps for {option('sweep')}; use {option('column')}")
    table = _voltage_table(source, voltage)
    on_grid = voltage_in(table, for_voltage, dt)
    # Whoever saved the voltage with decimal commas did not part the spikes' columns by commas.
    if reading.decimal is None and table.columns[0].decimal == ",":
        reading = reading._replaced({"decimal": "comma"})
    return on_grid, _spikes_from(spikes, reading, on_grid)


def _spikes_from(given: Any, reading: Reading, voltage: Voltage) -> Spikes:
    source = "spikes"
    if is_file := isinstance(given, str | os.PathLike):
        source = os.fspath(given)
        given = read(source, reading, of_spikes=True)
    if isinstance(given, pd.Series) and given.dtype == object and given.index.is_unique and all(map(_is_list, given)):
        given = given.to_dict()
    elif isinstance(given, pd.DataFrame | pd.Series):
        given = objects.table_of_pandas(source, given)
    elif isinstance(given, np.ndarray) and given.dtype.kind != "O" and not objects.has_units(given):
        given = _spike_matrix(source, given, reading, is_file)
    elif isinstance(given, Mapping) and {"senders", "times"} <= given.keys():  # the events of a NEST recorder
        given = objects.table_of_mapping(source, {key: given[key] for key in ("senders", "times")})
    if isinstance(given, Table):
        return spikes_in(replace(given, is_file=is_file), reading, voltage)
    return spikes_in_trains(_trains(source, given), reading, voltage)


def _voltage_table(source: str, given: Any) -> Table:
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
    array = objects.array_of(source, given)
    return objects.table_of_array(source, array.T if array.ndim == 2 and array.shape[1] > array.shape[0] else array)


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
