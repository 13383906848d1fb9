"""Axon's version 1 where Neo misreads it: sweeps without a table of their starts, and the short header of 2 kB."""

import functools
import struct
from pathlib import Path
from typing import Any

import numpy as np

from voltplast._extras import import_extra
from voltplast._readers.files.parts import Channel, Channels, Part, evenly_timed, failing_as
from voltplast.model.arrays import Array

_BLOCK, _FULL_HEADER, _GAP_FREE = 512, 6144, 3


def sweeps_in(path: str) -> list[Part]:
    """Empty if the file is one for Neo."""
    with open(path, "rb") as stream:
        start = stream.read(_FULL_HEADER)
    if not start.startswith(b"ABF ") or len(start) < 4 * _BLOCK:
        return []
    size = _BLOCK * _header(start)["lDataSectionPtr"]
    header = _header(start[:size])  # past a short header lie samples
    count = 1 if header["nOperationMode"] == _GAP_FREE else max(header["lActualEpisodes"], 1)
    if header["lSynchArraySize"] or (count == 1 and size >= _FULL_HEADER):
        return []
    with failing_as(path, "as an Axon file"):
        kind, width = np.dtype("<f4" if header["nDataFormat"] else "<i2"), header["nADCNumChannels"]
        offset, total = size + header["nNumPointsIgnored"] * kind.itemsize, header["lActualAcqLength"]
        if offset + total * kind.itemsize > Path(path).stat().st_size or not 0 < count <= total:
            raise ValueError(f"it is cut off, or does not hold {count} sweeps of {total} samples in all")
        samples = np.memmap(path, kind, "r", offset, total).reshape(count, -1, width)
        sequence = header["nADCSamplingSeq"][:width]
        inputs = sequence if len(set(sequence) - {-1}) == width else range(width)

    def channels(sweep: int) -> Channels:
        interval, length = header["fADCSampleInterval"] * width / 1000, samples.shape[1]
        return Channels(
            _channel(path, header, number, samples[sweep, :, i], sweep * length, interval)
            for i, number in enumerate(inputs)
        )

    return [Part(functools.partial(channels, sweep), "sweep") for sweep in range(count)]


def _header(data: bytes) -> dict[str, Any]:
    whole, layout = data.ljust(_FULL_HEADER, b"\0"), import_extra("neo", "neo").rawio.axonrawio.headerDescriptionV1
    fields = {name: struct.unpack_from("<" + form, whole, at) for name, at, form in layout}
    return {name: values if len(values) > 1 else values[0] for name, values in fields.items()}


def _channel(path: str, header: dict[str, Any], i: int, counts: Array, skipped: int, interval: float) -> Channel:
    def read() -> Array:
        if header["nDataFormat"]:
            return np.array(counts, float)
        gain = header["fADCProgrammableGain"][i] * header["fInstrumentScaleFactor"][i] * header["fSignalGain"][i]
        gain *= header["fTelegraphAdditGain"][i] if header["nTelegraphEnable"][i] == 1 else 1.0
        with failing_as(path, "as an Axon file"):
            scale = header["fADCRange"] / header["lADCResolution"] / gain
        return np.array(counts, float) * scale + header["fInstrumentOffset"][i] - header["fSignalOffset"][i]

    name, unit = (header[key][i].decode("cp1252", "replace").strip(" \0") for key in ("sADCChannelName", "sADCUnits"))
    return evenly_timed(name or f"ch{i}", unit, len(counts), 0.0, interval, read, skipped)
