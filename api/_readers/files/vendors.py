"""The formats of acquisition software, through Neo."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from voltplast._extras import import_extra
from voltplast._readers.files import axon
from voltplast._readers.files.contents import require_size
from voltplast._readers.files.parts import Channel, Channels, Part, evenly_timed, failing_as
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
    """Samples stay in the file until their channel is chosen, wherever Neo can leave them there."""
    name = reader or READERS[Path(path).suffix.lower()]
    if name == "AxonIO" and not of_spikes and (sweeps := axon.sweeps_in(path)):
        return sweeps
    neo, kind = import_extra("neo", "neo"), f"with Neo's {name}"
    with failing_as(path, kind):
        opener = getattr(neo.io, name)
        if not (is_lazy := issubclass(opener, neo.io.basefromrawio.BaseFromRaw)):
            require_size(path, Path(path).stat().st_size)
        blocks = opener(path, **({"mode": "ro"} if name == "NixIO" else {})).read(lazy=is_lazy)
    content = functools.partial(_trains if of_spikes else _channels, path, kind)
    return [Part(functools.partial(content, segment), "sweep") for block in blocks for segment in block.segments]


def _trains(path: str, kind: str, segment: Any) -> list[Any]:
    if not len(segment.spiketrains):
        raise ValueError(f"{path} holds no spike trains")
    with failing_as(path, kind):
        return [train.load() if hasattr(train, "load") else train for train in segment.spiketrains]


def _channels(path: str, kind: str, segment: Any) -> Channels:
    """Neo groups channels by their unit. Their ids restore the order of the file."""

    def samples(signal: Any, i: int) -> Array:
        with failing_as(path, kind):
            one = signal.load(channel_indexes=[i]).magnitude if hasattr(signal, "load") else signal.magnitude[:, [i]]
        return np.asarray(one[:, 0], float)

    channels, ids = Channels(), list[str]()
    for signal in [*segment.analogsignals, *segment.irregularlysampledsignals]:
        width = signal.shape[1]
        names = signal.array_annotations.get("channel_names", [signal.name or "channel"] * width)
        ids += map(str, signal.array_annotations.get("channel_ids", [""] * width))
        channels += [_channel(str(name), signal, functools.partial(samples, signal, i)) for i, name in enumerate(names)]
    if all(map(str.isdecimal, ids)) and len(set(ids)) == len(ids):
        return Channels(channels[i] for i in np.argsort(list(map(int, ids))))
    return channels


def _channel(name: str, signal: Any, read: Callable[[], Array]) -> Channel:
    unit, length = str(signal.units.dimensionality), signal.shape[0]
    if hasattr(signal, "sampling_period"):
        start, interval = (float(time.rescale("ms")) for time in (signal.t_start, signal.sampling_period))
        return evenly_timed(name, unit, length, start, interval, read)
    times = plain("times", signal.times, time=True)
    return Channel(name, unit, length, (times[0], times[-1]) if length else (np.nan, np.nan), lambda: (times, read()))
