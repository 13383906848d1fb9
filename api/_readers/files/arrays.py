"""NumPy's .npy and .npz, never with pickle."""

import io
import math
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np

from voltplast.model.arrays import Array


def array_in(path: str, data: bytes) -> Array:
    stream, formats = io.BytesIO(data), np.lib.format
    try:
        is_old = formats.read_magic(stream)[0] == 1
        shape, _, dtype = (formats.read_array_header_1_0 if is_old else formats.read_array_header_2_0)(stream)
        if dtype.hasobject:
            raise ValueError("it holds pickled objects, which can run code; save an array of numbers")
        if not dtype.itemsize > 0 or math.prod(shape) * dtype.itemsize > len(data) or max(shape, default=0) > len(data):
            raise ValueError(f"it is cut off, and too short for its shape {shape}")
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy parses the header as Python, and passes on whatever that raises
        raise ValueError(f"cannot read {path} as a NumPy array: {error}") from None


def arrays_in(path: str, data: bytes, require_size: Callable[[str, int], None]) -> Any:
    """A lone array, or columns by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            require_size(path, sum(member.file_size for member in archive.infolist()))
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except Exception as error:  # each method of compression has errors of its own
        raise ValueError(f"cannot read {path} as a NumPy archive: {error}") from None
    arrays = {name: array_in(path, member) for name, member in members.items()}
    if len(arrays) == 1:
        return arrays.popitem()[1]
    if not arrays or any(array.ndim != 1 for array in arrays.values()) or len(set(map(len, arrays.values()))) > 1:
        raise ValueError(f"{path} must hold one array, or columns of one length, got {', '.join(arrays) or 'none'}")
    return np.rec.fromarrays(list(arrays.values()), names=list(arrays))  # type: ignore[call-overload]
