"""Opening a file by what it is, and choosing its sweep or sheet."""

import contextlib
import functools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from voltplast._readers.files import arrays, axon_text, foreign, matlab, nwb, vendors, workbooks
from voltplast._readers.files.contents import archive_in, bytes_of, require_file
from voltplast._readers.files.parts import Channels, Part, by_position
from voltplast._readers.files.variable_spikes import spikes_in
from voltplast._readers.files.variable_voltage import voltage_in
from voltplast._readers.files.variables import Variables
from voltplast._readers.names import composed
from voltplast._readers.objects import table_of_ragged
from voltplast._readers.options import Reading, option
from voltplast._readers.table import Table, no_such_sweep, numbered
from voltplast._readers.text import blocks
from voltplast._readers.text.lines import decoded
from voltplast._readers.text.rows import table_in
from voltplast.model.checks.errors import shown

_PICKLES = (".pkl", ".pickle", ".p", ".joblib")


def is_path(given: Any) -> bool:
    return isinstance(given, str | os.PathLike)


def read(path: str, reading: Reading, of_spikes: bool, one_serves_all: bool = False) -> tuple[Any, Reading]:
    """A table, an array or spike trains, and the options that remain to be applied to them.

    With `one_serves_all`, a file of one sweep goes with whichever sweep was chosen from another file.
    """
    with opened(path, reading, of_spikes) as parts:
        kind = parts[0].kind
        if kind == "sheet":
            content = _sheet(path, parts, reading, of_spikes)
        elif not kind or (one_serves_all and len(parts) == 1):
            content = parts[0].content()
        else:
            content = _sweep(path, parts, reading).content()
        if isinstance(content, Variables):
            return (spikes_in if of_spikes else voltage_in)(content, reading)
        used = {kind: None} if kind else {}
        if isinstance(content, Channels):
            content, used = content.voltage(path, reading.column), {**used, "column": None}
    return content, reading._replaced(used)


@contextlib.contextmanager
def opened(path: str, reading: Reading, of_spikes: bool) -> Iterator[list[Part]]:
    """At least one part. Their contents can be read until the block ends."""
    suffix = Path(path).suffix.lower()
    require_file(path)
    with contextlib.ExitStack() as to_close:
        if suffix == ".nwb":
            parts = nwb.parts_of(path, of_spikes, to_close)
        elif suffix in vendors.READERS:
            parts = vendors.parts_of(path, of_spikes)
        else:
            if Path(path).is_file():  # a pipe can be read only once
                with open(path, "rb") as stream:
                    foreign.refuse_binary(path, stream.read(512))
            parts = _parts_in(path, suffix, bytes_of(path), reading, of_spikes)
        if not parts:
            raise ValueError(f"{path} holds no {'spike trains' if of_spikes else 'recording'}")
        yield parts


def _parts_in(path: str, suffix: str, data: bytes, reading: Reading, of_spikes: bool) -> list[Part]:
    if suffix in _PICKLES or data[:2] in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"):
        raise ValueError(f"{path} is a pickle, which is never read since it can run code. Save it as CSV or .npy.")
    if data.startswith(b"\x93NUMPY"):
        return [Part(lambda: arrays.array_in(path, data))]
    if data.startswith(b"PK\x03\x04") or suffix == ".npz":
        names = (archive := archive_in(path, data)).namelist()
        if workbooks.is_workbook(names):
            return workbooks.parts_of(path, data, archive, reading, of_spikes)
        if suffix == ".npz" or all(name.endswith(".npy") for name in names):
            return [Part(lambda: arrays.arrays_in(path, archive))]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(
            f"{path} is an archive, or a spreadsheet that is locked or not of the kind .xlsx. Unpack it, or save the "
            "table as .xlsx or CSV."
        )
    text = None if matlab.has_header(data) else decoded(data)
    if text is None:
        foreign.refuse_binary(path, data[:512])
    if text is None and (matlab.has_header(data) or suffix == ".mat"):
        return matlab.parts_of(path, data, of_spikes)
    if text is None:
        others = ", ".join([".npy", ".npz", ".xlsx", ".mat", ".nwb", *vendors.READERS])
        raise ValueError(f"{path} is not text, nor one of the formats {others}")
    return _parts_of_text(path, text, reading, of_spikes)


def _parts_of_text(path: str, text: str, reading: Reading, of_spikes: bool) -> list[Part]:
    foreign.refuse_octaves_text(path, text)
    if axon_text.is_one(text):
        return [Part(lambda: axon_text.table_of(path, text, reading, of_spikes))]

    def table(sweep: blocks.Sweep) -> Table:
        each = [table_in(path, block, reading, of_spikes, None, before) for block, before in sweep.blocks]
        if len(each) == 1:
            return each[0]
        columns = [column for its in each for column in its.columns]
        return replace(table_of_ragged(f"{path}, {sweep.name}", columns, any_lengths=True), is_file=True)

    sweeps = blocks.sweeps_in(text, is_asked_for=reading.sweep is not None)
    parts = [Part(functools.partial(table, sweep), "sweep", sweep.name, number=sweep.number) for sweep in sweeps]
    return parts or [Part(lambda: table_in(path, text, reading, of_spikes))]


def _sweep(path: str, sweeps: list[Part], reading: Reading) -> Part:
    by_number = {sweep.number or i + 1: sweep for i, sweep in enumerate(sweeps)}
    if reading.sweep is not None:
        found = [sweep for number, sweep in by_number.items() if number == reading.sweep]
    elif len(sweeps) > 1 and reading.column is not None and isinstance(sweeps[0].content(), Channels):
        # NWB gives each sweep's channels names of their own.
        contents = [(sweep, sweep.content()) for sweep in sweeps]
        found = [s for s, c in contents if any(each.is_named(reading.column) for each in c)]
    else:
        found = sweeps
    if len(found) != 1:
        raise ValueError(no_such_sweep(path, by_number))
    return found[0]


def _sheet(path: str, sheets: list[Part], reading: Reading, of_spikes: bool) -> Table:
    wanted: str | None = reading.sheet
    if wanted is None:
        found = [sheet for sheet in sheets if sheet.has_numbers()] if len(sheets) > 1 else sheets
    else:
        found = [sheet for sheet in sheets if composed(sheet.name).strip().lower() == composed(wanted).strip().lower()]
        found = found or by_position(sheets, wanted)
    if len(found) != 1:
        lacking = "" if wanted is None else f", and not {shown(wanted)}"
        raise ValueError(
            f"{path} holds the sheets {numbered(sheet.name for sheet in sheets)}{lacking}. Choose one with "
            f"{option('spike_sheet' if of_spikes else 'sheet')}, by name or by that number."
        )
    return found[0].content()
