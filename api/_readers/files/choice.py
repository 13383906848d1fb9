"""Opening a recording by what it is: text, a NumPy array, or a format that Neo reads."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

from voltplast._readers.files import vendors
from voltplast._readers.files.arrays import array_in, arrays_in
from voltplast._readers.options import Reading
from voltplast._readers.text.lines import decoded
from voltplast._readers.text.rows import table_in
from voltplast.model.checks.errors import TooLargeError

MOST_BYTES = 2 * 10**9
_PICKLES = (".pkl", ".pickle", ".p", ".joblib")


def read(path: str, reading: Reading, of_spikes: bool) -> Any:
    """A table, an array, or Neo's objects."""
    suffix = Path(path).suffix.lower()
    if not Path(path).exists():
        raise FileNotFoundError(f"cannot read {path}: there is no such file")
    if Path(path).is_dir():
        raise IsADirectoryError(f"cannot read {path}: it is a folder")
    if vendors.is_for_neo(path):
        return (vendors.read_trains if of_spikes else vendors.read_signal)(path, reading)
    data = _bytes_of(path)
    if suffix in _PICKLES or data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise ValueError(f"{path} is a pickle, which is never read since it can run code. Save it as CSV or .npy.")
    if data.startswith(b"\x93NUMPY"):
        return array_in(path, data)
    if suffix == ".npz":
        return arrays_in(path, data, _require_size)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a spreadsheet or an archive. Save the table as CSV.")
    if (text := decoded(data)) is None:
        raise ValueError(f"{path} is not text, .npy, .npz or one of the formats {', '.join(vendors.READERS)}")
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
