"""Excel's workbooks, through openpyxl. A sheet is read as text is, with its titles, notes and units."""

import functools
import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from voltplast._extras import import_extra
from voltplast._readers.cells import is_number
from voltplast._readers.files.parts import Part, failing_as
from voltplast._readers.options import Reading
from voltplast._readers.table import Table
from voltplast._readers.text.lines import plain
from voltplast._readers.text.rows import MOST_EMPTY_CELLS, table_in
from voltplast.model.checks.errors import TooLargeError, shown

_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_FIRST_ROWS = 1000


def is_workbook(members: list[str]) -> bool:
    return "xl/workbook.xml" in members


def parts_of(path: str, data: bytes, archive: zipfile.ZipFile, reading: Reading, of_spikes: bool) -> list[Part]:
    book = _Book(path, data, archive)

    def table(name: str) -> Table:
        return _table(*book.sheet(name), reading, of_spikes)

    return [Part(functools.partial(table, n), "sheet", n, functools.partial(book.has_numbers, n)) for n in book.names]


def sheets_of(path: str, data: bytes, archive: zipfile.ZipFile) -> Iterator[tuple[str, list[list[str]]]]:
    book = _Book(path, data, archive)
    return map(book.sheet, book.names)


class _Book:
    def __init__(self, path: str, data: bytes, archive: zipfile.ZipFile) -> None:
        self._path, self._data, self._archive = path, data, archive
        self._values = self._loaded(data_only=True)
        self.names = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, name: str) -> tuple[str, list[list[str]]]:
        """What messages call it, and its cells as text."""
        rows = _rows(self._path, self._values[name])
        if _lacks_values(self._path, self._archive):
            # What no spreadsheet has worked out yet would pass for an empty cell. As a formula it gets reported.
            both = zip(rows, _rows(self._path, self._loaded(data_only=False)[name]), strict=True)
            rows = [[value or formula for value, formula in zip(*pair, strict=True)] for pair in both]
        return f"{self._path}, sheet {shown(name)}", rows

    def has_numbers(self, name: str) -> bool:
        return any(any(map(is_number, row)) for row in _rows(self._path, self._values[name], _FIRST_ROWS))

    def _loaded(self, data_only: bool) -> Any:
        openpyxl = import_extra("openpyxl", "excel")
        with failing_as(self._path, "as a workbook"):
            return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)


def _lacks_values(path: str, archive: zipfile.ZipFile) -> bool:
    with failing_as(path, "as a workbook"):
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets)


def _rows(path: str, sheet: Any, most: int | None = None) -> list[list[str]]:
    rows, empty = [], 0
    with failing_as(path, "as a workbook"):
        sheet.reset_dimensions()  # some programs state them wrongly
        for row in itertools.islice(sheet.iter_rows(values_only=True), most):
            if (empty := empty + 1 + row.count(None)) > MOST_EMPTY_CELLS:
                raise TooLargeError(f"{path} must have at most {MOST_EMPTY_CELLS:,} empty cells among those of a sheet")
            rows.append(["" if value is None else _as_cell(value) for value in row])
    return rows


def _as_cell(value: Any) -> str:
    return repr(value) if isinstance(value, int | float) else " ".join(plain(str(value)).split())


def _as_line(cells: list[str], width: int) -> str:
    quoted = ('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)
    return (line := "\t".join(quoted).rstrip("\t")) + "\t" * (width - 1 - line.count("\t")) + "\n"


def _table(source: str, rows: list[list[str]], reading: Reading, of_spikes: bool) -> Table:
    letter_of = import_extra("openpyxl", "excel").utils.get_column_letter
    # A title may stand to the left of the table, so the margin is that of the rows with numbers.
    starts = (next(i for i, cell in enumerate(row) if cell) for row in rows if any(map(is_number, row)))
    margin = min(starts, default=0)
    rows = [row[margin:] if any(row[margin:]) else row for row in rows]
    # Without its empty cells, a first row that lacks a value would pass for a title.
    width = max((len(row) for row in rows[:_FIRST_ROWS] if any(map(is_number, row))), default=0)
    text = "".join(_as_line(row, width if i < _FIRST_ROWS else 0) for i, row in enumerate(rows))
    table = table_in(source, text, reading._replaced({"decimal": reading.decimal or "point"}), of_spikes, "\t")
    if table.row_word != "line":  # the table lay on its side
        return table
    columns = [replace(column, alias=letter_of(margin + column.place + 1)) for column in table.columns]
    return replace(table, columns=columns, row_word="row")
