"""Numbers as people and spreadsheets write them."""

import contextlib
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from voltplast.model.arrays import Array

MISSING = r"[+-]?(?:nan|inf|infinity)|na|n/a|<na>|null|none|-+|\?|#(?:n/a|nv|div/0!|value!|num!|ref!|name\?)"

UNIT_SUFFIX = re.compile(r"(?<=[0-9.]) ?([muµμ]?[sV])$")

_SPACED_GROUPS = re.compile(r"[+-]?[0-9]{1,3}(?:[ '’\u00a0\u202f\u2009][0-9]{3})+(?:[.,][0-9]*)?")
_GROUPS = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?"),
}
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][+-]?[0-9]+)?") for mark in ".,"
}
_TO_PYTHON = str.maketrans(",dD", ".ee")


def number_in(cell: str, decimal: str) -> float:
    """NaN if the cell is no number with this decimal mark."""
    cell = cell.strip().removeprefix("'")
    if not _PLAIN[decimal].fullmatch(cell):
        if _SPACED_GROUPS.fullmatch(cell):
            cell = re.sub(r"[^0-9.,+-]", "", cell)
        elif _GROUPS[decimal].fullmatch(cell):
            cell = cell.replace("," if decimal == "." else ".", "")
        if not _PLAIN[decimal].fullmatch(cell):
            return math.nan
    return float(cell.translate(_TO_PYTHON))


def is_number(cell: str) -> bool:
    """With either decimal mark, and perhaps a unit."""
    cell = UNIT_SUFFIX.sub("", cell)
    return not (math.isnan(number_in(cell, ".")) and math.isnan(number_in(cell, ",")))


def is_missing(cell: str) -> bool:
    return re.fullmatch(MISSING, cell.strip(), re.IGNORECASE) is not None


def is_padding(cell: Any) -> bool:
    """What fills a column past its end. An infinity or a spreadsheet's error is a value that went wrong."""
    if not isinstance(cell, str):
        return bool(pd.isna(cell))
    return re.fullmatch(r"|[+-]?nan|na|#?n/a|#nv|<na>|null|none|-+", cell.strip(), re.IGNORECASE) is not None


def numbers_of(cells: Array, decimal: str) -> Array:
    if cells.dtype.kind in "iuf":
        return cells.astype(float, copy=False)
    if decimal == ".":
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            if "_" not in "".join(cells):  # Python reads the label 1_2 as twelve
                return cells.astype(float)
    return np.array([_number_of(cell, decimal) for cell in cells], float)


def _number_of(cell: Any, decimal: str) -> float:
    if isinstance(cell, float):
        return cell
    return number_in(cell, decimal) if isinstance(cell, str) else number_in(str(cell), ".")
