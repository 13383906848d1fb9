"""The file: a ZIP archive of one JSON document and the `.npy` arrays that it refers to."""

import hashlib
import io
import json
import math
import os
import zipfile
from typing import Any

import numpy as np

from voltplast._files import written_whole
from voltplast.model.arrays import Array
from voltplast.model.checks.memory import require_memory

FORMAT = "voltplast checkpoint"
VERSION = 1

_DOCUMENT = "checkpoint.json"
_DIGEST = "sha256.txt"


def write(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    """`content` is JSON data, in which arrays may stand for values."""
    arrays: dict[str, Array] = {}

    def reference(array: Array) -> dict[str, str]:
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = array
        return {"$array": name}

    document = json.dumps(
        {"format": FORMAT, "version": VERSION, **content}, default=reference, indent=1, allow_nan=False
    )
    digest = hashlib.sha256()
    with written_whole(path) as stream, zipfile.ZipFile(stream, "w") as archive:

        def add(name: str, data: bytes) -> None:
            digest.update(data)
            archive.writestr(zipfile.ZipInfo(name), data)

        add(_DOCUMENT, document.encode())
        for name, array in arrays.items():
            np.save(buffer := io.BytesIO(), np.asarray(array, order="C"), allow_pickle=False)
            add(name, buffer.getvalue())
        add(_DIGEST, digest.hexdigest().encode())


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    label = os.fspath(path)
    with open(path, "rb") as stream:
        if (start := stream.read(4)) != b"PK\x03\x04":
            raise ValueError(f"{label} is not a voltplast checkpoint" + ("" if start else ": the file is empty"))
        try:
            with zipfile.ZipFile(stream) as archive:
                return _content(archive, label)
        except (_RefusedError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to meet damage
            raise ValueError(
                f"{label} is cut off or damaged, and cannot be loaded as a checkpoint ({error})"
            ) from error


class _RefusedError(ValueError):
    """The file is whole, but not ours to read."""


def _content(archive: zipfile.ZipFile, label: str) -> dict[str, Any]:
    if _DOCUMENT not in archive.namelist():
        raise _RefusedError(f"{label} is not a voltplast checkpoint: it holds no {_DOCUMENT}")
    require_memory(f"Loading {label}", sum(member.file_size for member in archive.infolist()))
    document = archive.read(_DOCUMENT)
    head = json.loads(document)
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise _RefusedError(f"{label} is not a voltplast checkpoint")
    if head["version"] > VERSION:
        raise _RefusedError(
            f"{label} has checkpoint format version {head['version']}, which is newer than this voltplast's "
            f"{VERSION}. Upgrade voltplast to load it."
        )

    digest = hashlib.sha256(document)

    def resolved(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        digest.update(data := archive.read(entry["$array"]))
        return _array(data)

    content: dict[str, Any] = json.loads(document, object_hook=resolved)
    if digest.hexdigest().encode() != archive.read(_DIGEST):
        raise ValueError("its content does not match its checksum")
    return content


def _array(data: bytes) -> Array:
    """Numbers only, and only the bytes at hand: nothing is unpickled, or allocated on a header's word."""
    buffer = io.BytesIO(data)
    np.lib.format.read_magic(buffer)
    shape, _, dtype = np.lib.format.read_array_header_1_0(buffer)
    if dtype.kind not in "biuf":
        raise ValueError(f"an array holds {dtype}, not numbers")
    return np.frombuffer(data, dtype, math.prod(shape), buffer.tell()).reshape(shape).astype(dtype.newbyteorder("="))
