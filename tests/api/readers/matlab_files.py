"""MATLAB's files. A dict is a struct, a tuple of dicts a struct array, and any other tuple a cell array."""

import numpy as np
import pytest
from scipy.io import savemat


def is_struct_array(value):
    return isinstance(value, tuple) and isinstance(value[0], dict)


def save_as_version_7(path, variables, **options):
    def converted(value):
        if isinstance(value, dict):
            return {field: converted(inner) for field, inner in value.items()}
        if not isinstance(value, tuple):
            return value
        array = np.empty(len(value), [(field, object) for field in value[0]] if is_struct_array(value) else object)
        for i, element in enumerate(map(converted, value)):
            array[i] = tuple(element.values()) if is_struct_array(value) else element
        return array

    savemat(path, converted(variables), **options)


def save_as_version_7_3(path, variables):
    """HDF5 behind MATLAB's header, with each array's axes reversed."""
    h5py = pytest.importorskip("h5py")

    def references(group, name, values):
        cells = group.file.require_group("#refs#")
        each = [[write(cells, str(len(cells)), value).ref] for value in values]
        return group.create_dataset(name, data=each, dtype=h5py.ref_dtype)

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif is_struct_array(value):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(node, field, [element[field] for element in value])
        elif isinstance(value, tuple):
            node, kind = references(group, name, value), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([list(map(ord, value))], "u2").T), "char"
        elif not np.size(value):
            node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
            node.attrs["MATLAB_empty"] = 1
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T)
            kind = {"float64": "double", "float32": "single"}.get(node.dtype.name, node.dtype.name)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
