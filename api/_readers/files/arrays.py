"""NumPy's .npy and .npz, never with pickle."""

import io
import math
import re
import zipfile

import numpy as np

from voltplast._readers.files.parts import failing_as
from voltplast._readers.files.variables import Variables
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import note, shown

_PICKLED = re.compile(rb"'descr': '\|O'")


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


def arrays_in(path: str, archive: zipfile.ZipFile) -> Array | Variables:
    """A lone array, or variables. Pickled objects beside them, such as a dict of settings, are never opened."""
    with failing_as(path, "as a NumPy archive"):
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    pickled = [name for name, member in members.items() if _PICKLED.search(member[:200])]
    if len(members) == 1 or 0 < len(pickled) == len(members):
        return array_in(path, members.popitem()[1])
    if pickled:
        note(f"{path}: {shown(pickled)} left unread, since pickled objects can run code")
    arrays = {name: array_in(path, member) for name, member in members.items() if name not in pickled}
    texts = {name: str(array) for name, array in arrays.items() if array.dtype.kind == "U" and not array.ndim}
    return Variables(path, arrays | texts)
