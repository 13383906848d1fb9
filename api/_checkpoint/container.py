"""The file: a ZIP archive of one JSON document and the `.npy` arrays that it refers to, written and read in pieces."""

import contextlib
import hashlib
import io
import itertools
import json
import math
import os
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any, TypeAlias

import numpy as np

from voltplast._files import written_whole
from voltplast.model.arrays import Array
from voltplast.model.checks.memory import require_memory
from voltplast.model.runtime.columns import Column, Lazy, edges_for, pieces_of
from voltplast.model.runtime.ranks import Ranks

FORMAT = "voltplast checkpoint"
VERSION = 3

_DOCUMENT = "checkpoint.json"
_DIGESTS = "sha256.txt"
_READ_BYTES = 2**20

# JSON data, in which arrays may stand for values.
Tree: TypeAlias = Any
# A member's name, and its next bytes.
Chunk: TypeAlias = tuple[str, bytes]


@dataclass(frozen=True)
class _Member:
    """An array in the archive, of which nothing has been read yet."""

    archive: zipfile.ZipFile
    name: str

    def open(self) -> tuple[IO[bytes], tuple[int, ...], np.dtype[Any]]:
        """Numbers only, and only the bytes at hand: nothing is unpickled, or allocated on a header's word."""
        stream = self.archive.open(self.name)
        np.lib.format.read_magic(stream)
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.kind not in "biuf":
            raise ValueError(f"an array holds {dtype}, not numbers")
        if math.prod(shape) * dtype.itemsize != self.archive.getinfo(self.name).file_size - stream.tell():
            raise ValueError("an array is not as long as its header says")
        return stream, shape, dtype

    def lazy(self) -> Lazy:
        stream, shape, dtype = self.open()

        def read(shape: tuple[int, ...]) -> Array:
            data = stream.read(math.prod(shape) * dtype.itemsize)
            return np.frombuffer(data, dtype).reshape(shape).astype(dtype.newbyteorder("="))

        if not shape or len(edges := edges_for(shape)) == 2:
            return read(shape)
        following = 0

        def piece(number: int) -> Array:
            nonlocal stream, following
            if number < following:  # zipfile cannot be relied on to seek while other members are open
                stream, following = self.open()[0], 0
            while following <= number:
                values = read((int(edges[following + 1] - edges[following]), *shape[1:]))
                following += 1
            return values

        return Column(edges, piece)


def opened(tree: Tree) -> Tree:
    """With each stored array ready to be read in pieces."""
    return _mapped(tree, lambda array: array.lazy() if isinstance(array, _Member) else array)


def in_memory(tree: Tree) -> Tree:
    """With a copy of each array."""
    return _mapped(opened(tree), np.array)


def _mapped(tree: Tree, change: Callable[[Any], Any]) -> Tree:
    if isinstance(tree, dict):
        return {key: _mapped(item, change) for key, item in tree.items()}
    if isinstance(tree, list):
        return [_mapped(item, change) for item in tree]
    return change(tree) if isinstance(tree, np.ndarray | Column | _Member) else tree


def packed(tree: Tree, folder: str) -> tuple[Tree, Iterator[Chunk]]:
    """Plain JSON data that refers to the tree's arrays, and those arrays' bytes."""
    arrays: dict[str, Lazy] = {}

    def reference(array: Lazy) -> dict[str, str]:
        arrays[name := f"{folder}/{len(arrays)}.npy"] = array
        return {"$array": name}

    def chunks() -> Iterator[Chunk]:
        for name in list(arrays):
            array, header = arrays.pop(name), io.BytesIO()
            layout = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
            np.lib.format.write_array_header_1_0(header, layout)
            yield name, header.getvalue()
            for _, piece in pieces_of(array if array.ndim else np.atleast_1d(array)):
                yield name, piece.astype(array.dtype, copy=False).tobytes()

    return _mapped(tree, reference), chunks()


def write(path: str | os.PathLike[str], content: Tree, chunks: Iterable[Chunk]) -> None:
    document = json.dumps({"format": FORMAT, "version": VERSION, **content}, indent=1, allow_nan=False)
    members = itertools.groupby(itertools.chain([(_DOCUMENT, document.encode())], chunks), lambda chunk: chunk[0])
    with written_whole(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        lines = []
        for name, its_chunks in members:
            digest = hashlib.sha256()
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as member:
                for _, data in its_chunks:
                    digest.update(data)
                    member.write(data)
            lines.append(f"{digest.hexdigest()}  {name}\n")
        archive.writestr(zipfile.ZipInfo(_DIGESTS), "".join(lines))


@contextlib.contextmanager
def reading(path: str | os.PathLike[str], ranks: Ranks) -> Iterator[Tree]:
    """The content, once the ranks have checked every byte between them. Its arrays can be `opened` in this block."""
    label = os.fspath(path)
    with open(path, "rb") as stream:
        if (start := stream.read(4)) != b"PK\x03\x04":
            raise ValueError(f"{label} is not a voltplast checkpoint" + ("" if start else ": the file is empty"))
        try:
            content = _content(archive := zipfile.ZipFile(stream), label, ranks)
            identity = hashlib.sha256(archive.read(_DIGESTS)).digest()
        except (_RefusedError, MemoryError):
            raise
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to meet damage
            raise ValueError(
                f"{label} is cut off or damaged, and cannot be loaded as a checkpoint ({error})"
            ) from error
        identities = ranks.allgather(identity)  # no rank goes on unless all have found their members whole
        if others := [rank for rank, each in enumerate(identities) if each != identities[0]]:
            raise ValueError(
                f"load: ranks 0 and {others[0]} found different checkpoints under the name {label}. Rank 0 alone "
                "writes one, so save it where all ranks see it, or copy it to each machine."
            )
        yield content


class _RefusedError(ValueError):
    """The file is whole, but not ours to read."""


def _content(archive: zipfile.ZipFile, label: str, ranks: Ranks) -> Tree:
    if _DOCUMENT not in archive.namelist():
        raise _RefusedError(f"{label} is not a voltplast checkpoint: it holds no {_DOCUMENT}")
    require_memory(f"Unpacking {label}", sum(each.file_size - each.compress_size for each in archive.infolist()))
    document = archive.read(_DOCUMENT)
    head = json.loads(document)
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise _RefusedError(f"{label} is not a voltplast checkpoint")
    if head["version"] > VERSION:
        raise _RefusedError(
            f"{label} has checkpoint format version {head['version']}, which is newer than this voltplast's "
            f"{VERSION}. Upgrade voltplast to load it."
        )
    arrays: list[_Member] = []

    def resolved(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        arrays.append(_Member(archive, entry["$array"]))
        return arrays[-1]

    content = json.loads(document, object_hook=resolved)
    names, digests = [_DOCUMENT, *(array.name for array in arrays)], archive.read(_DIGESTS).decode()
    if head["version"] == 1:  # one digest of all members, and every rank will hold them all
        require_memory(f"Loading {label}", sum(each.file_size for each in archive.infolist()))
        checks = [(names, digests)]
    else:
        listed = {name: digest for digest, name in map(str.split, digests.splitlines())}
        checks = [([name], listed[name]) for name in names[ranks.rank :: ranks.size]]
    for members, expected in checks:
        if _digest(archive, members) != expected:
            raise ValueError("its content does not match its checksum")
    return content


def _digest(archive: zipfile.ZipFile, names: list[str]) -> str:
    digest = hashlib.sha256()
    for name in names:
        if name != _DOCUMENT:
            _Member(archive, name).open()[0].close()
        with archive.open(name) as stream:
            while data := stream.read(_READ_BYTES):
                digest.update(data)
    return digest.hexdigest()
