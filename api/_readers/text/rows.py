"""A text file as a table."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from voltplast._readers.cells import MISSING, UNIT_SUFFIX, is_number
from voltplast._readers.names import role_of, unit_named
from voltplast._readers.objects import MOST_COLUMNS
from voltplast._readers.options import Reading, option
from voltplast._readers.table import Column, Table
from voltplast._readers.text.layout import Layout, layout_of
from voltplast._readers.text.lines import COMMENT, DRAWN, first_lines, has_content, is_comment, split, without_remark
from voltplast._readers.text.marks import separator_of
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import note, shown

MOST_EMPTY_CELLS = 5 * 10**7


def table_in(
    source: str, text: str, reading: Reading, of_spikes: bool, separator: str | None = None, lines_before: int = 0
) -> Table:
    if not text or text.isspace():
        raise ValueError(f"{source} is empty")
    ragged = of_spikes and reading.spike_layout is not None
    if not ragged and (turned := _turned(text, most_rows=1 if of_spikes else 2)):
        return replace(_table(source, turned, reading, of_spikes, ragged, None, 0), row_word="value")
    return _table(source, text, reading, of_spikes, ragged, separator, lines_before)


def _turned(text: str, most_rows: int) -> str | None:
    """A vector that was saved as one row, or times and voltages as two, with a line for each value."""
    head = first_lines(text, 20)
    lines = [line.strip(" []()") for line in head if has_content(line)]
    if not 0 < len(lines) <= most_rows or len(head) == 20:
        return None
    separator = separator_of(lines)
    rows = [split(line, separator) for line in lines]
    comments = [split(line.lstrip("#% "), separator) for line in head if is_comment(line)]
    if any(len(names) == len(rows[0]) and "time" in map(role_of, names) for names in comments):
        return None  # one row of a table
    are_long = len(set(map(len, rows))) == 1 and len(rows[0]) >= 2 + most_rows
    if not are_long or not all(is_number(cell) for row in rows for cell in row[:3]):
        return None
    return "".join(";".join(cells) + ";\n" for cells in zip(*rows, strict=True))


def _table(
    source: str, text: str, reading: Reading, of_spikes: bool, ragged: bool, separator: str | None, lines_before: int
) -> Table:
    layout = layout_of(source, text, reading, of_spikes, separator)
    body = "" if layout is None else _body(text, layout)
    if layout is None or not body or body.isspace():
        return Table(source, [], np.empty(0, int))
    if (i := layout.doubtful) is not None:
        raise ValueError(
            f"{source}, line {lines_before + i + 1}: {shown(first_lines(text, i + 1)[i])} may be a title or the "
            "first value. Put # before a title, or leave nothing but the number."
        )
    name = layout.header.line if layout.width == 1 and not of_spikes else ""  # with times, sweeps show by themselves
    if name and (count := f"\n{text}".count(f"\n{name}\n")) > 1:
        note(f"{source}: the {count} blocks headed {shown(name)} are joined. Lines such as 'Sweep 1' would part them.")
    layout = replace(layout, first=lines_before + layout.first)
    if ragged:
        width = max(len(split(line, layout.separator, trim=False)) for line in body.split("\n"))
        layout = replace(layout, width=max(width, layout.width), room=max(width + 1, layout.room))
    cells = _cells(source, body, layout, of_spikes)
    filled = np.array([~pd.isna(each) for each in cells])
    if (beyond := filled[layout.width :].any(axis=0)).any():
        raise _too_many_cells(source, layout, int(beyond.argmax()), of_spikes)
    rows, header = np.flatnonzero(filled.any(axis=0)), layout.header
    columns = [
        Column(name, _narrowed(each[rows], i in layout.whole), header.has_index and i == 0, layout.decimal, i)
        for i, (name, each) in enumerate(zip(header.names + [""] * len(cells), cells, strict=False))
        if filled[i].any() or (name and (ragged or role_of(name) in ("time", "voltage")))
    ]
    table = Table(source, _with_units_of_cells(columns), rows + layout.first + 1, "line", True, header.interval)
    if layout.separator == " " and (reading.spike_layout == "columns" or not of_spikes):
        _require_full_rows(table)
    return table


def _require_full_rows(table: Table) -> None:
    """Between spaces, the value of a longer column moves into the place of one that has ended."""
    alike = [column for column in table.columns if column.is_numeric and column.role != "other"]
    if len(alike) > 1 and (empty := pd.isna(alike[-1].cells)).any():
        raise ValueError(
            f"{table.where(int(empty.argmax()))}: the row has too few cells, and between spaces one cannot tell which "
            "column lacks its value. Write NaN there, or part the columns by commas or tabs."
        )


def _body(text: str, layout: Layout) -> str:
    """The lines from the first with data. Those that hold none are emptied, so that the others keep their numbers."""
    body = "".join(text.split("\n", layout.first)[layout.first :]).rstrip()
    if (header := layout.header.line) and re.search(r"[^\W\d]", header) and header in body:  # files joined end to end
        body = f"\n{body}\n".replace(f"\n{header}\n", "\n\n")[1:-1]
    if any(sign in body for sign in ("#", "%", "/", "---", "=", "___", "`", "*")):
        body = without_remark(re.sub(rf"(?im)^(?:{COMMENT}.*|{DRAWN})", "", body))
    if layout.width == 1 and '""' in body:  # how pandas writes a NaN that stands alone
        body = re.sub(r'(?m)^""$', "NaN", body)
    if layout.separator == " ":
        body = body.replace("\u00a0", " ")
    for _ in range(10):
        rest, _, last = body.rstrip().rpartition("\n")
        if not _is_closing_remark(last, layout):
            break
        body = rest
    return body


def _is_closing_remark(line: str, layout: Layout) -> bool:
    cells = split(line, layout.separator, trim=False)
    is_row = layout.width > 1 and layout.separator != " " and len(cells) >= layout.width
    has_value = re.search(rf"(?i)[0-9]|\b(?:{MISSING})\b", line) is not None
    return not is_row and not has_value and re.search(r"[^\W\d]{3}", line) is not None


def _cells(source: str, body: str, layout: Layout, of_spikes: bool) -> list[Array]:
    """By column, with a row for each line. A spike file is kept as text, for the sake of its labels."""
    if layout.room > MOST_COLUMNS or layout.room * body.count("\n") > 2 * len(body) + MOST_EMPTY_CELLS:
        raise ValueError(
            f"{source} must have at most {MOST_COLUMNS:,} columns and {MOST_EMPTY_CELLS:,} empty cells, got rows of "
            f"{layout.room - 1:,} cells"
        )
    # A full first row keeps pandas from taking the surplus cells of a longer one as an index.
    full_row = layout.separator.join("0" * layout.room) + "\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame = pd.read_csv(
                io.BytesIO((full_row + body).encode(errors="replace")),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                header=None,
                dtype=object if of_spikes else None,
                decimal=layout.decimal,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
            )
    except (pd.errors.ParserError, OverflowError) as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_cells(source, layout, int(found[1]) - 2, of_spikes) from None
        if found := re.search(r"inside string starting at row (\d+)", str(error)):
            raise ValueError(f"{source}, line {layout.first + int(found[1])}: a quote is never closed") from None
        raise ValueError(f"cannot read {source} as a table: {error}") from None
    return [_stripped(frame[name].to_numpy()[1:]) for name in frame]


def _too_many_cells(source: str, layout: Layout, row: int, of_spikes: bool) -> ValueError:
    hint = f" If each column or row is one synapse's times, give {option('spike_layout', 'columns', 'rows')}."
    return ValueError(
        f"{source}, line {layout.first + 1 + row}: a row must have no more cells than the others ({layout.width}, "
        f"parted by {shown(layout.separator)}).{hint * of_spikes}"
    )


def _stripped(cells: Array) -> Array:
    if cells.dtype.kind in "iuf":
        return cells
    return np.array([cell.strip() or None if isinstance(cell, str) else cell for cell in cells.tolist()], object)


def _narrowed(cells: Array, written_whole: bool) -> Array:
    """Empty lines make pandas read 1 as 1.0. Whether a number was written whole tells an index from a time."""
    if written_whole and cells.dtype.kind == "f" and (np.abs(cells) < 2**53).all() and (cells == np.rint(cells)).all():
        return cells.astype(np.int64)
    return cells


def _with_units_of_cells(columns: list[Column]) -> list[Column]:
    """Moves a unit that follows every number of a column, in its cell or in the next, into the column's name."""
    kept: list[Column] = []
    for column in columns:
        first = str(column.cells[0]) if len(column.cells) and column.cells.dtype.kind == "O" else ""
        suffix = UNIT_SUFFIX.search(first)
        if kept and unit_named(first) and column.role != "label" and (column.cells == first).all():
            kept[-1] = replace(kept[-1], name=f"{kept[-1].name} ({first})".strip())
        elif suffix and is_number(first) and all(str(cell).endswith(suffix[0]) for cell in column.cells):
            cells = np.array([cell.removesuffix(suffix[0]) for cell in column.cells], object)
            is_label = column.role == "label"
            kept.append(
                column if is_label else replace(column, name=f"{column.name} ({suffix[1]})".strip(), cells=cells)
            )
        else:
            kept.append(column)
    return kept
