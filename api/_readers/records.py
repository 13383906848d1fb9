"""A small table of words and numbers under known headings, from text or a workbook."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from voltplast._readers.files import workbooks
from voltplast._readers.files.contents import archive_in, bytes_of, require_file
from voltplast._readers.text.lines import decoded, first_lines, has_content, split

_MOST_ROWS = 100_000


@dataclass(frozen=True)
class Records:
    """`names` are in lower case, with underscores. Each row has its place in the file, and its cells by name."""

    names: list[str]
    rows: list[tuple[str, dict[str, str]]]
    decimal: str


def records_in(path: str, required: Sequence[str]) -> Records:
    """The rows beneath the first that has the `required` headings."""
    nearest: list[str] = []
    for place, rows, decimal in _candidates(path):
        for i, row in enumerate(rows[:1000]):
            names = [re.sub(r"[\s-]+", "_", cell.lower().strip("#- ")) for cell in row]
            nearest = max(nearest, [name for name in required if name in names], key=len)
            if len(nearest) == len(required):
                return Records(names, _rows(place, names, rows, i), decimal)
    lacking = ", ".join(name for name in required if name not in nearest)
    raise ValueError(f"{path} must have a row of headings with {', '.join(required)}; it lacks {lacking}")


def _candidates(path: str) -> Iterator[tuple[str, list[list[str]], str]]:
    """Each sheet, or the text under each separator: what a row is called, the rows, and the likely decimal mark."""
    require_file(path)
    data = bytes_of(path)
    if data.startswith(b"PK\x03\x04") and workbooks.is_workbook((archive := archive_in(path, data)).namelist()):
        for source, rows in workbooks.sheets_of(path, data, archive):
            yield f"{source}, row", rows, "."
        return
    if (text := decoded(data)) is None:
        raise ValueError(f"{path} must be text or a workbook of the kind .xlsx")
    if text.count("\n") > _MOST_ROWS:
        raise ValueError(f"{path} must have at most {_MOST_ROWS:,} lines, got {text.count(chr(10)):,}")
    lines = [line if has_content(line) else "" for line in first_lines(text, _MOST_ROWS + 1)]
    for separator in "\t;,| ":
        yield f"{path}, line", [split(line, separator) for line in lines], "," if separator == ";" else "."


def _rows(place: str, names: list[str], rows: list[list[str]], header: int) -> list[tuple[str, dict[str, str]]]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"{place} {header + 1}: the heading {twice[0]} must stand once, got it twice")
    found = []
    for number, row in enumerate(rows[header + 1 :], header + 2):
        if any(row[len(names) :]):
            raise ValueError(f"{place} {number}: a row must have at most the {len(names)} cells of the headings")
        for name, cell in zip(names, row, strict=False):
            if isinstance(cell, workbooks.Formula) and name and not name.startswith(("note", "comment", "remark")):
                raise ValueError(f"{place} {number}: {cell.complaint}")
        if any(row) and row != rows[header]:
            found.append(
                (f"{place} {number}", {name: cell.removeprefix("'") for name, cell in zip(names, row, strict=False)})
            )
    if not found:
        raise ValueError(f"{place} {header + 1}: there are no rows beneath these headings")
    return found
