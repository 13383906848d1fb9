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
from voltplast._readers.text.header import interval_in
from voltplast._readers.text.lines import plain
from voltplast._readers.text.rows import MOST_EMPTY_CELLS, table_in
from voltplast.model.checks.errors import TooLargeError, shown

_FORMULA_WITHOUT_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v>0?</v>)?</c>")
# A library that cannot calculate stores 0 and asks for a calculation. LibreOffice may keep those zeros as they are.
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calcOnSave="(?:0|false)"|appName="Calc"')
_FIRST_ROWS = 1000


class Formula(str):
    """A cell's formula, in place of the result that no spreadsheet has worked out."""

    @property
    def complaint(self) -> str:
        return (
            f"the formula {shown(str(self))} has no stored result, or only the 0 that stands in for one. To have it "
            "worked out, open and save it in a spreadsheet (in LibreOffice, after Recalculate Hard)."
        )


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
        with failing_as(self._path, "as a workbook"):
            sheets = (each for each in self._archive.namelist() if each.startswith("xl/worksheets/"))
            is_in_doubt = any(_FORMULA_WITHOUT_RESULT.search(self._archive.read(each)) for each in sheets)
            zeros_stand_in = _NOT_CALCULATED.search(self._archive.read("xl/workbook.xml")) is not None
        if is_in_doubt:
            _mark_formulas(rows, _rows(self._path, self._loaded(data_only=False)[name]), zeros_stand_in)
        return f"{self._path}, sheet {shown(name)}", rows

    def has_numbers(self, name: str) -> bool:
        return any(any(map(is_number, row)) for row in _rows(self._path, self._values[name], _FIRST_ROWS))

    def _loaded(self, data_only: bool) -> Any:
        openpyxl = import_extra("openpyxl", "excel")
        with failing_as(self._path, "as a workbook"):
            return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)


def _mark_formulas(rows: list[list[str]], written: list[list[str]], zeros_stand_in: bool) -> None:
    """A 0 is a true result in a column where another formula has one that is not 0."""
    formulas = [(i, j) for i, row in enumerate(written) for j, cell in enumerate(row) if cell != rows[i][j]]
    calculated = {j for i, j in formulas if rows[i][j] not in ("", "0")}
    for i, j in formulas:
        if not rows[i][j] or (zeros_stand_in and j not in calculated):
            rows[i][j] = Formula(written[i][j])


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
    value = getattr(value, "text", value)  # of an array formula
    return repr(value) if isinstance(value, int | float) else " ".join(plain(str(value)).split())


def _as_line(cells: list[str], width: int) -> str:
    quoted = ('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)
    return (line := "\t".join(quoted).rstrip("\t")) + "\t" * (width - 1 - line.count("\t")) + "\n"


def _table(source: str, rows: list[list[str]], reading: Reading, of_spikes: bool) -> Table:
    letter_of = import_extra("openpyxl", "excel").utils.get_column_letter
    # A 0 keeps a formula's place in the table, and its column is refused if it is used.
    formulas = {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row) if isinstance(cell, Formula)}
    for i, j in formulas:
        rows[i][j] = "0" if _is_among_values(rows, i, j) else ""
    # A title may stand to the left of the table, so the margin is that of the rows with numbers.
    starts = (next(i for i, cell in enumerate(row) if cell) for row in rows if any(map(is_number, row)))
    margin = min(starts, default=0)
    rows = [row[margin:] if any(row[margin:]) else row for row in rows]
    # Without its empty cells, a first row that lacks a value would pass for a title.
    width = max((len(row) for row in rows[:_FIRST_ROWS] if any(map(is_number, row))), default=0)
    text = "".join(_as_line(row, width if i < _FIRST_ROWS else 0) for i, row in enumerate(rows))
    table = table_in(source, text, reading._replaced({"decimal": reading.decimal or "point"}), of_spikes, "\t")
    flaws: dict[int, str] = {}
    for (i, j), formula in formulas.items():
        is_above = not len(table.rows) or i + 1 < table.rows[0]
        if table.row_word != "line" or (is_above and interval_in([" ".join([*rows[i][: j - margin], "1000"])])):
            raise ValueError(f"{source}, row {i + 1}: {formula.complaint}")
        if not is_above and j - margin not in flaws:
            flaws[j - margin] = f"{source}, row {i + 1}: {formula.complaint}"
    if table.row_word != "line":  # the table lay on its side
        return table
    columns = [
        replace(column, alias=letter_of(margin + column.place + 1), flaw=flaws.get(column.place, ""))
        for column in table.columns
    ]
    return replace(table, columns=columns, row_word="row")


def _is_among_values(rows: list[list[str]], i: int, j: int) -> bool:
    """Unlike a formula in a title or a note, it has a value above or below it, or no text beside it."""

    def is_value(cell: str) -> bool:
        return isinstance(cell, Formula) or is_number(cell)

    neighbours = [cell for k in (i - 1, i + 1) if 0 <= k < len(rows) for cell in rows[k][j : j + 1]]
    return any(map(is_value, neighbours)) or all(is_value(cell) for cell in rows[i] if cell)
