"""Axon's version 1 where Neo misreads it: sweeps without a table of their starts, and the short header of 2 kB."""

import functools
import struct
from pathlib import Path
from typing import Any

import numpy as np

from voltplast._readers.files.parts import Channel, Channels, Part, evenly_timed, failing_as
from voltplast.model.arrays import Array

_BLOCK, _FULL_HEADER, _GAP_FREE = 512, 6144, 3
# Each field's first byte and format.
_FIELDS = {
    "mode": (8, "h"),
    "count": (10, "i"),
    "ignored": (14, "h"),
    "sweeps": (16, "i"),
    "first_block": (40, "i"),
    "starts": (96, "i"),
    "is_float": (100, "h"),
    "channels": (120, "h"),
    "microseconds": (122, "f"),
    "range": (244, "f"),
    "resolution": (252, "i"),
    "inputs": (410, "16h"),
    "names": (442, "10s" * 16),
    "units": (602, "8s" * 16),
    "programmed_gains": (730, "16f"),
    "instrument_gains": (922, "16f"),
    "instrument_offsets": (986, "16f"),
    "signal_gains": (1050, "16f"),
    "signal_offsets": (1114, "16f"),
    "is_telegraphed": (4512, "16h"),
    "telegraphed_gains": (4576, "16f"),
}


def sweeps_in(path: str) -> list[Part]:
    """Empty if the file is one for Neo."""
    with open(path, "rb") as stream:
        start = stream.read(_FULL_HEADER)
    if not start.startswith(b"ABF ") or len(start) < 4 * _BLOCK:
        return []
    size = _BLOCK * _header(start)["first_block"]
    header = _header(start[:size])  # past a short header lie samples
    count = 1 if header["mode"] == _GAP_FREE else max(header["sweeps"], 1)
    if header["starts"] or (count == 1 and size >= _FULL_HEADER):
        return []
    with failing_as(path, "as an Axon file"):
        kind, width = np.dtype("<f4" if header["is_float"] else "<i2"), header["channels"]
        offset = size + header["ignored"] * kind.itemsize
        if offset + header["count"] * kind.itemsize > Path(path).stat().st_size or not 0 < count <= header["count"]:
            raise ValueError(f"it is cut off, or does not hold {count} sweeps of {header['count']} samples in all")
        samples = np.memmap(path, kind, "r", offset, header["count"]).reshape(count, -1, width)
        inputs = header["inputs"][:width] if len(set(header["inputs"][:width]) - {-1}) == width else range(width)

    def channels(sweep: int) -> Channels:
        interval, length = header["microseconds"] * width / 1000, samples.shape[1]
        return Channels(
            _channel(path, header, number, samples[sweep, :, i], sweep * length, interval)
            for i, number in enumerate(inputs)
        )

    return [Part(functools.partial(channels, sweep), "sweep") for sweep in range(count)]


def _header(data: bytes) -> dict[str, Any]:
    whole = data.ljust(_FULL_HEADER, b"\0")
    fields = {name: struct.unpack_from("<" + form, whole, at) for name, (at, form) in _FIELDS.items()}
    return {name: values if len(values) > 1 else values[0] for name, values in fields.items()}


def _channel(path: str, header: dict[str, Any], i: int, counts: Array, skipped: int, interval: float) -> Channel:
    def read() -> Array:
        if header["is_float"]:
            return np.array(counts, float)
        gain = header["programmed_gains"][i] * header["instrument_gains"][i] * header["signal_gains"][i]
        gain *= header["telegraphed_gains"][i] if header["is_telegraphed"][i] == 1 else 1.0
        with failing_as(path, "as an Axon file"):
            scale = header["range"] / header["resolution"] / gain
        return np.array(counts, float) * scale + header["instrument_offsets"][i] - header["signal_offsets"][i]

    name, unit = (header[field][i].decode("cp1252", "replace").strip(" \0") for field in ("names", "units"))
    return evenly_timed(name or f"ch{i}", unit, len(counts), 0.0, interval, read, skipped)
