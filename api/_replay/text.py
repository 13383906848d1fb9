"""A text file as a table."""

import codecs
import csv
import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from voltplast._replay.cells import MISSING
from voltplast._replay.layout import Layout, layout_of
from voltplast._replay.objects import MOST_COLUMNS
from voltplast._replay.options import Reading
from voltplast._replay.table import Column, Table
from voltplast.model.errors import shown

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_PLAIN_FORMS = [
    *[(end, "\n") for end in ("\r\r\n", "\r\n", "\r", "\u2028", "\x85")],
    *[(minus, "-") for minus in "\u2212\u2013"],
    *[(unseen, "") for unseen in "\ufeff\u200b\x1a\x0c"],
]
_MOST_CELLS = 2 * 10**8


def decoded(data: bytes) -> str | None:
    """The text with plain line ends and minus signs, or None if the bytes are no text."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 3 * data[:2000].count(0) > len(data[:2000]) and data[:2000].rstrip(b"\0").count(0):
        encoding = "utf-16-le" if data[1:2000:2].count(0) > data[:2000:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            return None
        # Digits are the same in every legacy code page, so the choice can change only how a label is spelt.
        text = data.decode("cp1252", "backslashreplace")
    for form, plain in _PLAIN_FORMS:
        if form[0] in text:
            text = text.replace(form, plain)
    text = text.rstrip("\0")
    return None if "\0" in text or re.search(r"[\x01-\x08\x0e-\x1f]", text[:10_000]) else text


def table_in(source: str, text: str, reading: Reading, of_spikes: bool) -> Table:
    layout = layout_of(source, text, reading, of_spikes)
    body = _body(text, layout)
    if not body.strip():
        return Table(source, [Column("", np.empty(0))], np.empty(0, int), "line")
    frame = _parsed(source, body, layout, as_text=of_spikes, ragged=reading.spike_layout is not None)
    cells = [_stripped(frame[name].to_numpy()) for name in frame]
    filled = np.array([~pd.isna(each) for each in cells])
    rows = np.flatnonzero(filled.any(axis=0))
    names = layout.names + [""] * (len(cells) - len(layout.names))
    columns = [
        Column(name, _narrowed(each[rows], i in layout.whole), layout.has_index and i == 0, layout.decimal)
        for i, (name, each) in enumerate(zip(names, cells, strict=False))
        if filled[i].any() or (name and reading.spike_layout is not None)
    ]
    if reading.spike_layout is None and (beyond := filled[layout.width :].any(axis=0)).any():
        raise _too_many_cells(source, layout, int(beyond.argmax()))
    return Table(source, columns or [Column("", np.empty(0))], rows + layout.first_line, "line", True, layout.interval)


def _body(text: str, layout: Layout) -> str:
    """The lines from the first with data. Those that hold none are emptied, so that the others keep their numbers."""
    body = "".join(text.split("\n", layout.first_line - 1)[layout.first_line - 1 :]).rstrip()
    if layout.header and layout.header in body:  # files joined end to end
        body = re.sub(rf"(?m)^{re.escape(layout.header)}$", "", body)
    if "#" in body or "%" in body or "/" in body:
        body = re.sub(rf"(?im)^ *(?!{MISSING})(?:#(?![0-9]+[,;\t|])|%|//).*|(?<=[0-9])[ \t]+# .*", "", body)
    if layout.width == 1 and '""' in body:  # how pandas writes a NaN that stands alone
        body = re.sub(r'(?m)^""$', "NaN", body)
    if layout.separator == " " and "\u00a0" in body:
        body = body.replace("\u00a0", " ")
    for _ in range(10):  # a closing remark
        rest, _, last = body.rstrip().rpartition("\n")
        if re.search("[0-9]", last) or not re.search(r"[^\W\d]{3}", last) or re.search(rf"(?i)\b(?:{MISSING})\b", last):
            break
        body = rest
    return body


def _parsed(source: str, body: str, layout: Layout, as_text: bool, ragged: bool) -> pd.DataFrame:
    width = layout.room
    if ragged:
        width = max(len(layout.cells(line)) for line in body.split("\n")) + layout.room - layout.width
        width = max(
            width, layout.room, *(line.count(layout.separator.strip() or "\0") + 1 for line in body.split("\n"))
        )
    if width > MOST_COLUMNS or width * body.count("\n") > max(_MOST_CELLS, len(body)):
        raise ValueError(
            f"{source} must have at most {MOST_COLUMNS:,} columns and {_MOST_CELLS:,} cells, got {width:,} columns"
        )
    options: dict[str, Any] = {"dtype": object} if as_text else {"float_precision": "round_trip"}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            # The empty first line keeps pandas from taking the surplus cells of a first row as an index.
            frame: pd.DataFrame = pd.read_csv(
                io.BytesIO(b"\n" + body.encode(errors="replace")),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                names=range(width),
                header=None,
                decimal=layout.decimal,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                quoting=csv.QUOTE_MINIMAL,
                **options,
            )
    except (pd.errors.ParserError, OverflowError) as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_cells(source, layout, int(found[1]) - 2) from None
        if found := re.search(r"inside string starting at row (\d+)", str(error)):
            raise ValueError(
                f"{source}, line {layout.first_line + int(found[1]) - 1}: a quote is never closed"
            ) from None
        raise ValueError(f"cannot read {source} as a table: {error}") from None
    return frame.iloc[1:]


def _too_many_cells(source: str, layout: Layout, row: int) -> ValueError:
    return ValueError(
        f"{source}, line {layout.first_line + row}: a row must have {layout.width} "
        f"cell{'s' * (layout.width > 1)} like the others, got more (parted by {shown(layout.separator)}).{layout.hint}"
    )


def _stripped(cells: Any) -> Any:
    if cells.dtype.kind in "iuf":
        return cells
    return np.array([cell.strip() or None if isinstance(cell, str) else cell for cell in cells.tolist()], object)


def _narrowed(cells: Any, written_whole: bool) -> Any:
    """Empty lines make pandas read 1 as 1.0. Whether a number was written whole tells an index from a time."""
    if written_whole and cells.dtype.kind == "f" and (np.abs(cells) < 2**53).all() and (cells == np.rint(cells)).all():
        return cells.astype(np.int64)
    return cells
