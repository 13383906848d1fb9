"""The formats of acquisition software, through Neo."""

import os
from pathlib import Path
from typing import Any

from voltplast._extras import import_neo
from voltplast._readers.options import Reading, option
from voltplast.model.checks.errors import shown

# Readers are named one by one, since Neo's own choice includes some that unpickle a file.
READERS = {
    ".abf": "AxonIO",
    ".axgd": "AxographIO",
    ".axgx": "AxographIO",
    ".edf": "EDFIO",
    ".edr": "WinEdrIO",
    ".ibw": "IgorIO",
    ".mat": "NeoMatlabIO",
    ".nex": "NeuroExplorerIO",
    ".nix": "NixIO",
    ".nwb": "NWBIO",
    ".plx": "PlexonIO",
    ".smr": "Spike2IO",
    ".wcp": "WinWcpIO",
}


def is_for_neo(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in READERS


def read_signal(path: str, reading: Reading) -> Any:
    """The channel that `column` chooses in the sweep that `sweep` chooses."""
    channels = []
    for signal in [*(segment := _segment(path, reading.sweep)).analogsignals, *segment.irregularlysampledsignals]:
        names = signal.array_annotations.get("channel_names", [signal.name] * signal.shape[1])
        if str(signal.dimensionality).endswith("V"):
            channels += [(str(name), signal[:, i]) for i, name in enumerate(names)]
    names = [name for name, _ in channels]
    if not channels:
        raise ValueError(f"{path} holds no signal in a unit of voltage")
    if reading.column is not None:
        named = [channel for channel in channels if channel[0].replace(" ", "") == reading.column.replace(" ", "")]
        channels = named or [channel for i, channel in enumerate(channels) if str(i + 1) == reading.column]
    if len(channels) != 1:
        raise ValueError(
            f"{path} holds the voltages {shown(names)}. Choose one with {option('column')}, by name or position from 1."
        )
    return channels[0][1]


def read_trains(path: str, reading: Reading) -> list[Any]:
    trains = list(_segment(path, reading.sweep).spiketrains)
    if not trains:
        raise ValueError(f"{path} holds no spike trains")
    return trains


def _segment(path: str, sweep: int | None) -> Any:
    neo, name = import_neo(), READERS[Path(path).suffix.lower()]
    try:
        reader = getattr(neo.io, name)(path, **{"NixIO": {"mode": "ro"}, "NWBIO": {"mode": "r"}}.get(name, {}))
        segments = [segment for block in reader.read() for segment in block.segments]
    except Exception as error:  # a damaged file can make a reader raise anything
        raise ValueError(f"cannot read {path} with Neo's {name}: {type(error).__name__}: {error}") from None
    if not segments:
        raise ValueError(f"{path} holds no recording")
    if len(segments) == 1:
        return segments[0]
    if sweep is None or sweep > len(segments):
        raise ValueError(f"{path} holds {len(segments)} sweeps. Choose one, from 1, with {option('sweep')}.")
    return segments[sweep - 1]
