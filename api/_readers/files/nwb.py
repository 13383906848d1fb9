"""Neurodata Without Borders, through pynwb."""

import contextlib
import functools
import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from voltplast._extras import import_extra
from voltplast._readers.files.contents import require_size
from voltplast._readers.files.parts import Channel, Channels, Part, as_written, failing_as
from voltplast._readers.objects import MOST_COLUMNS
from voltplast._readers.table import Column
from voltplast.model.arrays import Array
from voltplast.model.checks.units import as_typed

_KIND = "as NWB"
_NO_SWEEP = (2**64, "")


def parts_of(path: str, of_spikes: bool, to_close: contextlib.ExitStack) -> list[Part]:
    pynwb = import_extra("pynwb", "nwb")
    _refuse_version_1(path)
    with failing_as(path, _KIND):
        file = to_close.enter_context(pynwb.NWBHDF5IO(path, "r", load_namespaces=True)).read()
        return _trains(path, file.units) if of_spikes else _sweeps(path, file, pynwb)


def _refuse_version_1(path: str) -> None:
    with failing_as(path, _KIND), import_extra("h5py", "nwb").File(path, "r") as file:
        stated = [file[name][()] for name in ("nwb_version", "neurodata_version") if name in file]
        version = str([file.attrs.get("nwb_version", stated)])
    if re.search(r"['\"](?:NWB-)?[01]\.", version):
        raise ValueError(
            f"{path} is NWB version 1, and only version 2 is read. Convert it to version 2, or take a sweep's data "
            "and rate from acquisition/timeseries with h5py, and pass or save them as arrays."
        )


def _sweeps(path: str, file: Any, pynwb: Any) -> list[Part]:
    """In the order of the file's own numbers. Recorded channels come first, and then the commands."""
    recorded = _series_in([*file.acquisition.values(), *file.processing.values()], pynwb)
    sweeps: dict[tuple[int, str], Channels] = {}
    for series in recorded:
        sweeps.setdefault(_sweep_of(series, pynwb), Channels()).extend(_channels(path, series, False))
    for series in _series_in(list(file.stimulus.values()), pynwb):
        sweeps.get(_sweep_of(series, pynwb), Channels()).extend(_channels(path, series, True))
    # What belongs to no sweep, such as the bath's temperature, is no sweep of its own.
    if len(sweeps) > 1 and not any(channel.is_voltage for channel in sweeps.get(_NO_SWEEP, [])):
        sweeps.pop(_NO_SWEEP, None)
    return [Part(functools.partial(Channels, sweeps[key]), "sweep", key[1]) for key in sorted(sweeps, key=_in_order)]


def _in_order(sweep: tuple[int, str]) -> tuple[int, list[Any]]:
    return sweep[0], _naturally(sweep[1])


def _naturally(name: str) -> list[Any]:
    """Puts sweep2 before sweep10."""
    return [int(piece) if i % 2 else piece for i, piece in enumerate(re.split("([0-9]+)", name))]


def _series_in(containers: list[Any], pynwb: Any) -> list[Any]:
    found = []
    for each in sorted(containers, key=lambda container: _naturally(container.name)):
        if isinstance(each, pynwb.TimeSeries):
            found += [each] if each.data.ndim in (1, 2) and each.data.dtype.kind in "iuf" and each.data.size else []
        else:
            found += _series_in(list(getattr(each, "children", ())), pynwb)
    return found


def _sweep_of(series: Any, pynwb: Any) -> tuple[int, str]:
    """A number to sort by, and a name."""
    if (number := getattr(series, "sweep_number", None)) is not None:
        return int(number), f"sweep_number {number}"
    with contextlib.suppress(ValueError, TypeError, KeyError):
        return 0, "{block}, {segment}".format(**json.loads(series.comments))  # as Neo writes it
    return (0, series.name) if isinstance(series, pynwb.icephys.PatchClampSeries) else _NO_SWEEP


def _channels(path: str, series: Any, is_command: bool) -> list[Channel]:
    length, stamps = len(series.data), series.timestamps
    if stamps is None:
        span = series.starting_time, series.starting_time + (length - 1) / (series.rate or np.nan)
    else:
        span = (stamps[0], stamps[-1]) if len(stamps) else (np.nan, np.nan)

    def read(index: int | None) -> tuple[Array, Array]:
        require_size(path, 8 * max(length, 0 if stamps is None else len(stamps)))
        with failing_as(path, _KIND):
            samples = np.asarray(series.data[:] if index is None else series.data[:, index], float)
            gains = getattr(series, "channel_conversion", None)
            gain = as_written(series.conversion) * (1.0 if gains is None else as_written(gains[index or 0]))
            if stamps is None:
                times = 1000 * _start_of(series) + np.arange(length) * (1000 / as_written(series.rate))
            else:
                times = as_typed(stamps[:], 1000.0) if stamps.dtype == np.float32 else 1000.0 * stamps[:]
            return times, samples * gain + as_written(series.offset)

    indices = [None] if series.data.ndim == 1 else range(min(series.data.shape[1], MOST_COLUMNS))
    return [
        Channel(
            series.name if len(indices) == 1 else f"{series.name} {i + 1}",
            str(series.unit),
            length,
            (1000 * float(span[0]), 1000 * float(span[1])),
            functools.partial(read, index),
            is_command,
        )
        for i, index in enumerate(indices)
    ]


def _start_of(series: Any) -> float:
    """In s. Double precision is exact as it stands, however few digits it has."""
    stored = getattr(series.data, "parent", {}).get("starting_time")
    is_single = stored is not None and stored.dtype.itemsize <= 4
    return as_written(series.starting_time) if is_single else float(series.starting_time)


def _trains(path: str, units: Any) -> list[Part]:
    """The units' spikes by id, and by row too where an id comes again. Neo adds a name and a sweep to each."""
    if units is None or "spike_times" not in units.colnames:
        return []
    require_size(path, 8 * len(units.spike_times))
    sweeps: dict[str, dict[Hashable, Column]] = {}
    for row, label in enumerate(units.id[:].tolist()):
        sweep = f"{units['block'][row]}, {units['segment'][row]}" if {"block", "segment"} <= {*units.colnames} else ""
        trains = sweeps.setdefault(sweep, {})
        name = units["_name"][row] if "_name" in units.colnames else label
        name = label if name in trains else name
        trains[f"{name} (row {row + 1})" if name in trains else name] = Column(
            "time (s)", np.asarray(units["spike_times"][row])
        )
    return [Part(functools.partial(dict, sweeps[name]), "sweep", name) for name in sorted(sweeps, key=_naturally)]
