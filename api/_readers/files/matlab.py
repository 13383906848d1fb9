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
from voltplast._readers.files.variables import Variables
from voltplast.model.arrays import Array

_HEADER_BYTES, _PACKED = 128, 15
_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}

Named = Iterator[tuple[str, Array | str]]


def has_header(data: bytes) -> bool:
    return data.startswith(b"MATLAB") and data[_HEADER_BYTES - 2 : _HEADER_BYTES] in (b"IM", b"MI")


def parts_of(path: str, data: bytes, of_spikes: bool) -> list[Part]:
    """Fields of structs are named as MATLAB would: data(2).v, trains{2}."""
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
    if all(isinstance(value, str) for value in variables.values()):
        raise ValueError(f"{path} holds no arrays of numbers. A MATLAB table must first go through table2array.")
    return [Part(lambda: Variables(path, variables))]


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


def _flattened(name: str, value: Any) -> Named:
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
    elif value.dtype.kind == "U" and value.size == 1:
        yield name, str(value.item())


def _from_hdf5(path: str, data: bytes) -> dict[str, Array | str]:
    h5py = import_extra("h5py", "matlab")
    size = 0

    def class_of(node: Any) -> str:
        kind = node.attrs.get("MATLAB_class", "")
        return kind.decode() if isinstance(kind, bytes) else str(kind)

    def are_references(node: Any) -> bool:
        return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None

    def contents(node: Any) -> Array:
        nonlocal size
        require_size(path, size := size + max(node.nbytes, 1000))
        return np.asarray(node[()])

    def of_struct(name: str, group: Any) -> Named:
        own = [field for field in group if isinstance(group.get(field, getlink=True), h5py.HardLink)]
        fields = {field: group[field] for field in own if field[0] != "#" and "MATLAB_sparse" not in group[field].attrs}
        # In a struct array each field is a list of references, which unlike a cell array has no class.
        if name and all(are_references(node) and not class_of(node) for node in fields.values()):
            elements = list(zip(*(contents(node).ravel() for node in fields.values()), strict=True))
            for i, references in enumerate(elements):
                for field, reference in zip(fields, references, strict=True):
                    yield from flattened(f"{name}{f'({i + 1})' * (len(elements) > 1)}.{field}", group.file[reference])
        else:
            for field, node in fields.items():
                yield from flattened(f"{name}.{field}".lstrip("."), node)

    def flattened(name: str, node: Any) -> Named:
        kind = class_of(node) or "double"
        if isinstance(node, h5py.Group):
            yield from of_struct(name, node)
        elif are_references(node):
            for i, reference in enumerate(contents(node).ravel()):
                yield from flattened(f"{name}{{{i + 1}}}", node.file[reference])
        elif node.attrs.get("MATLAB_empty"):  # it is stored as its shape
            yield from [(name, np.empty(0))] * (kind in (*_NUMERIC, "canonical empty"))
        elif kind in _NUMERIC and node.dtype.kind in "iuf":
            yield name, contents(node).T  # its axes are stored in reverse
        elif kind == "char" and node.size in node.shape and node.size < 1000:
            yield name, "".join(map(chr, contents(node).ravel()))

    with h5py.File(io.BytesIO(data), "r") as file:
        return dict(flattened("", file))
