"""Opening a recording by what it is: text, a NumPy array, or a format that Neo reads."""

import gzip
import io
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from voltplast._replay import neo_files
from voltplast._replay.lines import decoded
from voltplast._replay.options import Reading
from voltplast._replay.text import table_in
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import TooLargeError

MOST_BYTES = 2 * 10**9
_PICKLES = (".pkl", ".pickle", ".p", ".joblib")


def read_voltage(path: str, reading: Reading) -> tuple[Any, Reading]:
    """The data, and the options that remain to be applied to them."""
    content = _content(path, reading, of_spikes=False)
    return neo_files.read_signal(path, reading) if content is None else (content, reading)


def read_spikes(path: str, reading: Reading) -> Any:
    content = _content(path, reading, of_spikes=True)
    return neo_files.read_trains(path, reading) if content is None else content


def _content(path: str, reading: Reading, of_spikes: bool) -> Any:
    """None for a file that is Neo's to read."""
    suffix = Path(path).suffix.lower()
    if not Path(path).exists():
        raise FileNotFoundError(f"cannot read {path}: there is no such file")
    if Path(path).is_dir():
        raise IsADirectoryError(f"cannot read {path}: it is a folder")
    if neo_files.is_for_neo(path):
        return None
    data = _bytes_of(path)
    if suffix in _PICKLES or data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise ValueError(f"{path} is a pickle, which is never read since it can run code. Save it as CSV or .npy.")
    if data.startswith(b"\x93NUMPY"):
        return _array(path, data)
    if suffix == ".npz":
        return _arrays(path, data)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a spreadsheet or an archive. Save the table as CSV.")
    if (text := decoded(data)) is None:
        raise ValueError(f"{path} is not text, .npy, .npz or one of the formats {', '.join(neo_files.READERS)}")
    del data
    return table_in(path, text, reading, of_spikes)


def _bytes_of(path: str) -> bytes:
    _require_size(path, Path(path).stat().st_size)
    with open(path, "rb") as stream:
        data = _at_most(path, stream)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _at_most(path, gzip.GzipFile(fileobj=io.BytesIO(data)))
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file: {error}") from None


def _at_most(path: str, stream: Any) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(2**24):
        pieces.append(piece)
        _require_size(path, size := size + len(piece))
    return b"".join(pieces)


def _require_size(path: str, size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(f"{path} must hold at most {MOST_BYTES / 1e9:g} GB, got {size / 1e9:.1f} GB or more")


def _array(path: str, data: bytes) -> Array:
    stream, formats = io.BytesIO(data), np.lib.format
    try:
        read_header = (
            formats.read_array_header_1_0 if formats.read_magic(stream)[0] == 1 else formats.read_array_header_2_0
        )
        shape, _, dtype = read_header(stream)
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which can run code; save an array of numbers")
        if not dtype.itemsize > 0 or math.prod(shape) * dtype.itemsize > len(data) or max(shape, default=0) > len(data):
            raise ValueError(f"it is cut off, and too short for its shape {shape}")
        array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy parses the header as Python, and passes on whatever that raises
        raise ValueError(f"cannot read {path} as a NumPy array: {error}") from None
    return array


def _arrays(path: str, data: bytes) -> Any:
    """A lone array, or columns by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _require_size(path, sum(member.file_size for member in archive.infolist()))
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except Exception as error:  # each method of compression has errors of its own
        raise ValueError(f"cannot read {path} as a NumPy archive: {error}") from None
    arrays = {name: _array(path, member) for name, member in members.items()}
    if len(arrays) == 1:
        return arrays.popitem()[1]
    if not arrays or any(array.ndim != 1 for array in arrays.values()) or len(set(map(len, arrays.values()))) > 1:
        raise ValueError(f"{path} must hold one array, or columns of one length, got {', '.join(arrays) or 'none'}")
    return np.rec.fromarrays(list(arrays.values()), names=list(arrays))  # type: ignore[call-overload]
