"""A file's bytes, unpacked, and the limit on their number."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from voltplast.model.checks.errors import TooLargeError

MOST_BYTES = 2 * 10**9
_BEST_PACKING = 1032  # of gzip's method


def require_file(path: str) -> None:
    if not Path(path).exists():
        raise FileNotFoundError(f"cannot read {path}: there is no such file")
    if Path(path).is_dir():
        raise IsADirectoryError(f"cannot read {path}: it is a folder")


def require_size(path: str, size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(
            f"{path} must hold at most {MOST_BYTES / 1e9:g} GB when unpacked, got {size / 1e9:.1f} GB or more"
        )


def bytes_of(path: str) -> bytes:
    require_size(path, Path(path).stat().st_size)
    with open(path, "rb") as stream:
        data = b"".join(_pieces(path, stream))
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        if len(data) * _BEST_PACKING > MOST_BYTES:
            # A gzip file ends in its size, but only modulo 4 GB and only that of its last member. So count as well.
            if (stated := int.from_bytes(data[-4:], "little")) <= len(data) * _BEST_PACKING:
                require_size(f"{path}, unless it is cut off,", stated)
            for _ in _pieces(path, gzip.GzipFile(fileobj=io.BytesIO(data))):
                pass
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{path} is a damaged gzip file: {error}") from None


def archive_in(path: str, data: bytes) -> zipfile.ZipFile:
    """Refused by the sizes that it states, past which no member is ever unpacked."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:  # a damaged directory can raise many kinds
        raise ValueError(f"{path} is a damaged workbook or archive: {error}") from None
    require_size(path, sum(member.file_size for member in archive.infolist()))
    return archive


def _pieces(path: str, stream: Any) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(2**22):
        require_size(path, size := size + len(piece))
        yield piece
