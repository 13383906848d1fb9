"""A table with a row for each protocol, or for each of its voltages, as `voltplast fit` takes it."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from voltplast._fitting.protocol import Protocol
from voltplast._readers.cells import is_number, is_padding, number_in
from voltplast._readers.names import composed
from voltplast._readers.options import ReadingOptions
from voltplast._readers.records import records_in
from voltplast.model.checks.errors import note, shown, unknown_name

_REQUIRED = ("voltage", "spikes", "measured")
_COLUMNS = (*_REQUIRED, "repeats", "error", "name", "protocol", *ReadingOptions.__annotations__)
_CHOICES = ("sweep", "column", "time_column", "neuron", "sheet", "spike_sheet", "spike_column", "synapse_column")
_OF_ALL_ROWS = ("measured", "error")
_HOW_TO_JOIN = "Rows are the voltages of one protocol if they have the same entry in a column named protocol."
_IGNORED = re.compile(r"notes?|comments?|remarks?|unnamed.*|index|")


def protocols_in(path: str, defaults: Mapping[str, Any]) -> list[Protocol]:
    """Files are found from the table's own folder. `defaults` are the reading options of cells that are left empty."""
    records = records_in(path, _REQUIRED)
    for name in records.names:
        if name not in _COLUMNS and not _IGNORED.fullmatch(name):
            raise ValueError(unknown_name(path, "column", name, [*_COLUMNS, "note"]))
    ratios = "".join(cells.get(name, "") for _, cells in records.rows for name in ("measured", "error"))
    decimal = next((mark for mark in ",." if mark in ratios), records.decimal)
    groups: dict[str, list[tuple[str, dict[str, str]]]] = {}
    for where, cells in records.rows:
        shared = "" if is_padding(entry := cells.pop("protocol", "")) else composed(entry)
        groups.setdefault(shared or where, []).append((where, cells | ({"name": shared} if shared else {})))
    protocols = [_of_rows(Path(path).parent, rows, defaults, decimal) for rows in groups.values()]
    results = Counter((each.name.lower().strip(". "), each.measured) for each in protocols if each.name)
    if twice := [name for (name, _), count in results.items() if count > 1]:
        note(f"{path}: the rows named {shown(twice[0])} are fitted as separate protocols. {_HOW_TO_JOIN}")
    return protocols


def _of_rows(
    folder: Path, rows: list[tuple[str, dict[str, str]]], defaults: Mapping[str, Any], decimal: str
) -> Protocol:
    """Each row is one of its voltages. What was measured may stand in any of them, or in all."""
    filled = {name: [cells[name] for _, cells in rows if not is_padding(cells.get(name, ""))] for name in _OF_ALL_ROWS}
    shared = {name: cells[0] for name, cells in filled.items() if cells}
    parts: list[Protocol] = []
    for where, cells in rows:
        own = {name: cell for name, cell in cells.items() if name not in shared or not is_padding(cell)}
        try:
            parts.append(part := _protocol(folder, shared | own, defaults, decimal))
            for name in _OF_ALL_ROWS:
                if not math.isclose(getattr(part, name) or 0, getattr(parts[0], name) or 0):
                    raise ValueError(f"the rows of one protocol must agree in {name}, got {shown(filled[name])}")
            if len(parts) > 1:
                parts[0]._extend(part)
        except (ValueError, TypeError, OSError) as error:
            raise ValueError(f"{where}: {str(error).removeprefix('Protocol: ')}") from None
    return parts[0]


def _protocol(folder: Path, cells: Mapping[str, str], defaults: Mapping[str, Any], decimal: str) -> Protocol:
    given: dict[str, Any] = {
        name: cell
        for name, cell in cells.items()
        if name in _COLUMNS and (cell if name == "name" else not is_padding(cell))
    }
    for name in _REQUIRED:
        if name not in given:
            hint = f". {_HOW_TO_JOIN}" * (name == "measured")
            raise ValueError(f"the column {name} must have a value, got {shown(cells.get(name, ''))}{hint}")
    for name, cell in given.items():
        if name in ("measured", "error", "repeats", "sample_interval") or (
            name.endswith("time_unit") and is_number(cell)
        ):
            given[name] = _number(name, cell, decimal)
        elif name == "from_start":
            given[name] = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}.get(
                cell.lower(), cell
            )
        elif name in _CHOICES:
            # A column with empty cells comes out of pandas as 2.0.
            whole = re.fullmatch(r"([1-9][0-9]*)(?:[.,]0+)?", cell)
            given[name] = int(whole[1]) if whole else cell
    spikes, times = given.pop("spikes"), re.split(r"[\s;]+|,\s+", cells["spikes"].strip("[]() "))
    if all(re.fullmatch(r"[0-9.,]+", time) or is_number(time) for time in times):
        if decimal == "." and any("," in time for time in times):
            raise ValueError(
                f"a comma in the spikes {shown(spikes)} may part two times, or belong to one. Part times by spaces, "
                "and write them with a decimal point like the other numbers."
            )
        if decimal == "," and any(re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", time) for time in times):
            raise ValueError(
                f"a point in the spikes {shown(spikes)} may set off decimals or thousands. Write them with a decimal "
                "comma like the other numbers, and no other mark."
            )
        spikes = [_number("spikes", time, decimal) for time in times]
        given.setdefault("spike_time_unit", defaults.get("spike_time_unit") or "ms")
    else:
        spikes = _file(folder, spikes)
    return Protocol(_file(folder, given.pop("voltage")), spikes, **{**defaults, **given})


def _number(name: str, cell: str, decimal: str) -> float:
    is_percent = cell.endswith("%") and name in ("measured", "error")
    text = cell.removesuffix("%") if is_percent else cell
    # No number here has thousands but a count, and that has no decimals.
    if name != "repeats" and re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text.strip()):
        decimal = "," if "," in text else "."
    if math.isnan(number := number_in(text, decimal)) and math.isnan(
        number := number_in(text, ".,".replace(decimal, ""))
    ):
        raise ValueError(f"{name} must be a number, got {shown(cell)}")
    return number / 100 if is_percent else number


def _file(folder: Path, name: str) -> Path:
    """A table from Windows may part its folders by backslashes, and macOS may store an accent apart from its letter."""
    parted = name.replace("\\", "/")
    spellings = [name, parted, *(unicodedata.normalize(form, parted) for form in ("NFC", "NFD"))]
    return next((folder / each for each in spellings if (folder / each).exists()), folder / parted)
