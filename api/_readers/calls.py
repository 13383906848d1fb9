"""The public readers."""

from __future__ import annotations

import os
from typing import Unpack

import pandas as pd

from voltplast._readers.inputs import UNIT_IS_ASSUMED, samples_from, trains_from
from voltplast._readers.options import ReadingOptions, reading_from


def read_voltage(path: str | os.PathLike[str], **reading: Unpack[ReadingOptions]) -> pd.Series[float]:
    """The voltage in a file, as `replay` would read it.

    Args:
        path: Text, a workbook, an NWB, MATLAB or NumPy file, or a format that Neo reads.
        **reading: What the file leaves open: `sheet`, `sweep`, `column`, `time_column`, `neuron`, `voltage_unit`,
            `time_unit`, `sample_interval`, `from_start` and `decimal`.

    Returns:
        The samples in mV, indexed by their own times in ms. Nothing is interpolated.
    """
    samples = samples_from(path, reading_from("read_voltage", reading))
    return pd.Series(samples.v, pd.Index(samples.times, name="time (ms)"), name="v (mV)")


def read_spikes(path: str | os.PathLike[str], **reading: Unpack[ReadingOptions]) -> pd.DataFrame:
    """The spikes in a file, as the table that `replay` takes.

    Args:
        path: Any kind of file that `read_voltage` takes.
        **reading: What the file leaves open: `sheet`, `sweep`, `spike_column`, `synapse_column`, `spike_layout`,
            `time_unit` and `decimal`.

    Returns:
        The columns `time`, in ms, and `synapse`, with a row for each spike. Times without a unit are taken as ms;
            `replay` still asks if they fit its recording as seconds.
    """
    trains = trains_from(path, reading_from("read_spikes", reading))
    table = pd.DataFrame({"time": trains.milliseconds, "synapse": pd.Index(trains.labels).take(trains.synapses)})
    if any(times.unit_is_assumed and times.table.is_file for times in trains.times):
        table.attrs[UNIT_IS_ASSUMED] = True
    return table
