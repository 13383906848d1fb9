"""What a file holds, in the terms of the options that choose from it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voltplast._readers.files.choice import opened
from voltplast._readers.files.parts import Channels, Part
from voltplast._readers.files.variables import Variable, Variables
from voltplast._readers.inputs import voltage_table
from voltplast._readers.options import Reading
from voltplast._readers.table import Column
from voltplast.model.checks.errors import TooLargeError

Row = dict[str, str]
_HEADINGS = ("sheet", "sweep", "column", "name", "unit", "values", "range")
_MOST_ROWS = 36


def listing_of(path: str, reading: Reading) -> list[str]:
    """The lines of a table with a row for each column or channel, of each sheet and sweep or of those chosen."""
    try:
        rows = _rows_of_file(path, reading, of_spikes=False)
    except TooLargeError:
        raise
    except (ValueError, TypeError) as error:
        try:  # it may hold nothing but spikes
            rows = _rows_of_file(path, reading, of_spikes=True)
        except (ValueError, TypeError):
            raise error from None
    for kind in ("sheet", "sweep"):
        wanted = str(getattr(reading, kind))
        rows = [row for row in rows if wanted in row.get(kind, "").split(": ", 1)] or rows
    if reading.column is not None:
        rows = [row for row in rows if reading.column in row.get("name", "")] or rows
    rows, count = _shortened(rows), len(rows)
    headings = [heading for heading in _HEADINGS if any(row.get(heading) for row in rows)]
    lines = [headings, *([_printable(row.get(heading, "")) for heading in headings] for row in rows)]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    rest = f"and {count - len(rows):,} more. To narrow the list, add --sheet, --sweep, or --column with part of a name."
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines] + [rest] * (count > len(rows))


def _shortened(rows: list[Row]) -> list[Row]:
    """To a screenful. Of rows that differ only in their numbers the first and last stay, and of those the longest."""
    if len(rows) <= _MOST_ROWS:
        return rows
    alike = defaultdict(list)
    for i, row in enumerate(rows):
        name = re.sub("[0-9]+", "", row.get("name", ""))
        alike[row.get("sheet"), name, row.get("unit")].append(i)
    kept = sorted({i for same in alike.values() for i in (*same[:2], same[-1])})
    kept = sorted(kept, key=lambda i: -int(rows[i].get("values", 0)))[:_MOST_ROWS]
    return [rows[i] for i in sorted(kept)]


def _rows_of_file(path: str, reading: Reading, of_spikes: bool) -> list[Row]:
    with opened(path, reading, of_spikes) as parts, np.errstate(all="ignore"):
        rows = [
            {part.kind: f"{number}: {part.name}" if part.name else str(number)} | row
            for position, part in enumerate(parts, 1)
            for number in [part.number or position]
            for row in _rows_of_part(path, part)
        ]
    if not rows:
        raise ValueError(f"{path} holds no signal and no spikes")
    return rows


def _rows_of_part(path: str, part: Part) -> list[Row]:
    try:
        content = part.content()
    except ValueError as error:
        if part.kind != "sheet" or isinstance(error, TooLargeError):
            raise
        return [{"range": "no table" + f": {error}" * part.has_numbers()}]
    if isinstance(content, Channels):
        return list(_channels(content))
    if isinstance(content, Mapping | list):
        return list(_trains(content))
    if isinstance(content, Variables):  # with the values as they are stored, before any scale
        sweeps = {number: list(map(_as_stored, vectors)) for number, vectors in content.sweeps().items()}
        whole = [_as_stored(each) for each in content.vectors or content.all if each.text is None]
    else:
        table = voltage_table(path, content).with_steps_named()
        sweeps = {} if part.kind == "sweep" else {i: each.columns for i, each in enumerate(table.sweeps(), 1)}
        whole = table.columns
    if len(sweeps) > 1:
        return [{"sweep": str(number)} | row for number, columns in sweeps.items() for row in _columns(columns)]
    return list(_columns(whole)) or [{"range": "no rows"}]


def _channels(channels: Channels) -> Iterator[Row]:
    for number, each in enumerate(channels, 1):
        span = "at {:.10g} to {:.10g} ms".format(*each.span) + ", a command" * each.is_command
        yield {"column": str(number), "name": each.name, "unit": each.unit, "values": str(each.length), "range": span}


def _trains(trains: Any) -> Iterator[Row]:
    named = trains.items() if isinstance(trains, Mapping) else ((train.name, train) for train in trains)
    for name, train in named:
        yield {"name": f"spike train {name}", "values": str(len(train.cells if isinstance(train, Column) else train))}


def _as_stored(variable: Variable) -> Column:
    return replace(variable.as_column(variable.name, variable.unit), alias=variable.own_text("title"))


def _columns(columns: list[Column]) -> Iterator[Row]:
    for number, column in enumerate(columns, 1):
        known = column.numbers[np.isfinite(column.numbers)]
        yield {
            "column": f"{number}: {column.alias}" if column.alias else str(number),
            "name": column.name,
            "unit": "" if column.unit in (None, "other") else str(column.unit),
            "values": str(column.length),
            "range": f"{known.min():.6g} to {known.max():.6g}" if len(known) else "text" * bool(column.length),
        }


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)
