"""MATLAB's files: through SciPy, and from version 7.3 on through h5py."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from voltplast._extras import import_extra
from voltplast._readers.files import vendors
from voltplast._readers.files.contents import require_size
from voltplast._readers.files.parts import Part, failing_as
from voltplast._readers.files.variables import content_of
from voltplast._readers.options import Reading
from voltplast.model.arrays import Array

_HEADER_BYTES, _PACKED = 128, 15
_NUMERIC = {b"double", b"single", *(f"{sign}int{bits}".encode() for sign in ("", "u") for bits in (8, 16, 32, 64))}

Variables = Iterator[tuple[str, Array]]


def has_header(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[_HEADER_BYTES - 2 : _HEADER_BYTES] in (b"IM", b"MI")


def parts_of(path: str, data: bytes, reading: Reading, of_spikes: bool) -> list[Part]:
    """Fields of structs are named as MATLAB would: data.v, trains{2}."""
    from scipy.io import loadmat

    with failing_as(path, "as a MATLAB file"):
        if data.startswith(b"MATLAB 7.3"):
            variables = _from_hdf5(path, data)
        else:
            require_size(path, _unpacked_size(data) if has_header(data) else 0)
            loaded = loadmat(cast(Any, io.BytesIO(data)), mat_dtype=True)
            variables = {k: v for name in loaded if name[:2] != "__" for k, v in _flattened(name, loaded[name])}
    if any(name.startswith("block.segments") for name in variables):  # Neo wrote it
        return vendors.parts_of(path, of_spikes, "NeoMatlabIO")
    if not variables:
        raise ValueError(f"{path} holds no arrays of numbers. A MATLAB table must first go through table2array.")
    return [Part(lambda: content_of(path, variables, reading, of_spikes))]


def _unpacked_size(data: bytes) -> int:
    """Each variable begins with its kind and its size. A packed one holds such a beginning of its own."""
    tag = struct.Struct("<II" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">II")
    at, total = _HEADER_BYTES, 0
    while at + tag.size <= len(data):
        kind, size = tag.unpack_from(data, at)
        at += tag.size
        total += tag.unpack(zlib.decompressobj().decompress(data[at : at + 4096], 8))[1] if kind == _PACKED else size
        at += size
    return total


def _flattened(name: str, value: Any) -> Variables:
    from scipy.io.matlab import MatlabOpaque

    if not isinstance(value, np.ndarray) or isinstance(value, MatlabOpaque):
        return
    if value.dtype.names:
        for i, record in enumerate(value.ravel("F")):
            for field in value.dtype.names:
                yield from _flattened(f"{name}{f'({i + 1})' * (value.size > 1)}.{field}", record[field])
    elif value.dtype.kind == "O":
        for i, cell in enumerate(value.ravel("F")):
            yield from _flattened(f"{name}{{{i + 1}}}", cell)
    elif value.dtype.kind in "iuf":
        yield name, value


def _from_hdf5(path: str, data: bytes) -> dict[str, Array]:
    h5py = import_extra("h5py", "matlab")
    size = 0

    def flattened(name: str, node: Any) -> Variables:
        nonlocal size
        if isinstance(node, h5py.Group):
            for field in node:
                is_own = isinstance(node.get(field, getlink=True), h5py.HardLink)
                if is_own and field[0] != "#" and "MATLAB_sparse" not in node[field].attrs:
                    yield from flattened(f"{name}.{field}".lstrip("."), node[field])
            return
        require_size(path, size := size + max(node.nbytes, 1000))
        kind = node.attrs.get("MATLAB_class", b"double")
        is_numeric = (kind.encode() if isinstance(kind, str) else kind) in _NUMERIC
        if h5py.check_ref_dtype(node.dtype):
            for i, reference in enumerate(np.ravel(node[()])):
                yield from flattened(f"{name}{{{i + 1}}}", node.file[reference])
        elif is_numeric and node.dtype.kind in "iuf":
            # An empty array is stored as its shape, and any other with its axes reversed.
            yield name, np.empty(0) if node.attrs.get("MATLAB_empty") else np.asarray(node[()]).T

    with h5py.File(io.BytesIO(data), "r") as file:
        return dict(flattened("", file))
