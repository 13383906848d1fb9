"""Named arrays, as NumPy's archives and MATLAB's files hold them, as one table."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._readers import objects
from voltplast._readers.names import role_of
from voltplast._readers.options import Reading
from voltplast._readers.table import Column
from voltplast._readers.text.header import interval_in
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown

_OF_SAMPLING = re.compile(r"(?i)fs|sr|rate|dt|si|interval|time_?step|sampl\w*(?:rate|freq\w*|interval|period)\w*")


def content_of(path: str, variables: Mapping[str, Array], reading: Reading, of_spikes: bool) -> Any:
    """Each vector is a column, whichever way it lies. A matrix is several, and a number may give the sampling."""
    numbers = {name: array for name, array in variables.items() if array.size == 1}
    arrays = {name: array for name, array in variables.items() if name not in numbers}
    if of_spikes:  # a lone spike is a number too
        arrays = {
            name: array
            for name, array in variables.items()
            if name in arrays
            or not arrays
            or role_of(name) in ("time", "label")
            or name == reading.spike_column
            or (reading.spike_layout is not None and not _OF_SAMPLING.fullmatch(name))
        }
    if not arrays or any(array.squeeze().ndim > 2 for array in arrays.values()):
        shapes = shown({name: array.shape for name, array in variables.items()})
        raise ValueError(f"{path} must hold vectors or matrices of numbers, got {shapes}")
    if len(arrays) == 1 and not _is_vector(matrix := next(iter(arrays.values())).squeeze()):
        if of_spikes:
            return matrix
        table = objects.table_of_matrix(path, matrix)
    else:
        table = objects.table_of_ragged(path, _columns(path, arrays), any_lengths=of_spikes)
    return replace(table, interval=_interval(numbers))


def _is_vector(array: Array) -> bool:
    return not array.dtype.names and (array.squeeze().ndim < 2 or not array.size)


def _columns(path: str, arrays: Mapping[str, Array]) -> list[Column]:
    lengths = {array.size for array in arrays.values() if _is_vector(array)}
    columns = []
    for name, array in arrays.items():
        if array.dtype.names:
            columns += objects.table_of_array(path, array).columns
        elif _is_vector(array):
            columns.append(objects.plain_column(path, "" if re.fullmatch(r"arr_\d+", name) else name, array.ravel()))
        else:
            matrix = array.squeeze()
            # Time runs along the side that is as long as a vector, or else along the longer one.
            along = max((0, 1), key=lambda axis: (matrix.shape[axis] in lengths, matrix.shape[axis]))
            unnamed = objects.table_of_array(path, np.moveaxis(matrix, along, 0)).columns
            columns += [replace(column, name=f"{name} {i + 1}") for i, column in enumerate(unnamed)]
    return columns


def _interval(numbers: Mapping[str, Array]) -> float | None:
    """In ms. NaN if a number is named like the sampling and its unit cannot be told."""
    named = {name.rpartition(".")[2]: array.item() for name, array in numbers.items() if array.dtype.kind in "iuf"}
    notes = [f"{name} = {value:.15g}" for name, value in named.items()]
    return interval_in(notes) or (math.nan if any(map(_OF_SAMPLING.fullmatch, named)) else None)
