"""The formats of acquisition software, through Neo."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from voltplast._extras import import_extra
from voltplast._readers.files.parts import Channel, Channels, Part, failing_as
from voltplast.model.arrays import Array
from voltplast.model.checks.units import plain

# Readers are named one by one, since Neo's own choice includes some that unpickle a file.
READERS = {
    ".abf": "AxonIO",
    ".axgd": "AxographIO",
    ".axgx": "AxographIO",
    ".edf": "EDFIO",
    ".edr": "WinEdrIO",
    ".ibw": "IgorIO",
    ".nex": "NeuroExplorerIO",
    ".nix": "NixIO",
    ".plx": "PlexonIO",
    ".smr": "Spike2IO",
    ".wcp": "WinWcpIO",
}


def parts_of(path: str, of_spikes: bool, reader: str | None = None) -> list[Part]:
    neo, name = import_extra("neo", "neo"), reader or READERS[Path(path).suffix.lower()]
    with failing_as(path, f"with Neo's {name}"):
        blocks = getattr(neo.io, name)(path, **({"mode": "ro"} if name == "NixIO" else {})).read()
    content = functools.partial(_trains, path) if of_spikes else _channels
    return [Part(functools.partial(content, segment), "sweep") for block in blocks for segment in block.segments]


def _trains(path: str, segment: Any) -> list[Any]:
    if not len(segment.spiketrains):
        raise ValueError(f"{path} holds no spike trains")
    return list(segment.spiketrains)


def _channels(segment: Any) -> Channels:
    """Neo groups channels by their unit. Their ids restore the order of the file."""
    channels, ids = Channels(), list[str]()
    for signal in [*segment.analogsignals, *segment.irregularlysampledsignals]:
        width = signal.shape[1]
        names = signal.array_annotations.get("channel_names", [signal.name or "channel"] * width)
        ids += map(str, signal.array_annotations.get("channel_ids", [""] * width))
        unit, times = str(signal.dimensionality), _times(signal)
        span = (times[0], times[-1]) if len(times) else (np.nan, np.nan)
        channels += [
            Channel(str(name), unit, len(signal), span, functools.partial(_read, signal, i))
            for i, name in enumerate(names)
        ]
    if all(map(str.isdecimal, ids)) and len(set(ids)) == len(ids):
        return Channels(channels[i] for i in np.argsort(list(map(int, ids))))
    return channels


def _read(signal: Any, index: int) -> tuple[Array, Array]:
    return _times(signal), np.asarray(signal.magnitude[:, index], float)


def _times(signal: Any) -> Array:
    if not hasattr(signal, "sampling_period"):
        return plain("times", signal.times, time=True)
    interval = _as_set(float(signal.sampling_period.rescale("ms")))
    return float(signal.t_start.rescale("ms")) + interval * np.arange(len(signal))


def _as_set(interval: float) -> float:
    """Headers hold single precision, in which 0.2 ms becomes 0.19999999, and the clock drifts from the spikes'."""
    short = float(f"{interval:.4g}")
    return short if abs(short - interval) < 2e-7 * interval else interval
