"""From a file's bytes to its lines, and from a line to its cells."""

import codecs
import csv
import re

from voltplast._readers.cells import MISSING

# A comment, but not a spreadsheet's #N/A nor a label such as #3 in a row of data. Also a line that is only drawn.
COMMENT = rf"[ \t]*(?!(?:{MISSING})(?:$|[\s,;|]))(?:#(?![0-9]+[,;\t|])|%|//)"
DRAWN = r"[ \t,;|+:]*(?:---|===|___|```|\*\*\*)[-=_`*+:,;| \t]*$"

_BYTE_ORDER_MARKS = [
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


def decoded(data: bytes) -> str | None:
    """The plain text, or None if the bytes are no text."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    start = data[:2000].rstrip(b"\0")
    if encoding is None and 4 * start.count(0) > len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            return None
        # Digits are the same in every legacy code page, so the choice can change only how a label is spelt.
        loose = data[:100_000].decode(errors="replace")
        is_mostly_utf8 = 2 * loose.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", loose))
        text = data.decode("utf-8" if is_mostly_utf8 else "cp1252", "backslashreplace")
    text = plain(text).rstrip("\0")
    return None if "\0" in text or re.search(r"[\x01-\x08\x0e-\x1f]", text[:10_000]) else text


def plain(text: str) -> str:
    """With plain line ends, digits and minus signs."""
    for form, usual in _PLAIN_FORMS:
        if form[0] in text:
            text = text.replace(form, usual)
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        text = re.sub("[\u00a0\u202f](?![0-9]{3}(?![0-9]))|(?<![0-9])[\u00a0\u202f]", " ", text)
    return text


def first_lines(text: str, count: int) -> list[str]:
    """Where a cell goes on over a line's end, within quotes, its row stands whole and empty lines follow."""
    lines = text.split("\n", count)[:count]
    for i in range(len(lines)):
        if lines[i].count('"') % 2:
            ends = [j + 1 for j in range(i + 1, min(i + 10, len(lines))) if lines[j].count('"') % 2]
            if ends:
                lines[i : ends[0]] = [" ".join(lines[i : ends[0]]), *[""] * (ends[0] - i - 1)]
    return lines


def is_comment(line: str) -> bool:
    return re.match(COMMENT, line, re.IGNORECASE) is not None


def has_content(line: str) -> bool:
    return bool(line.strip(" \t,;|")) and not is_comment(line) and not re.match(DRAWN, line[:1000])


def split(line: str, separator: str, trim: bool = True) -> list[str]:
    """A line's cells, by default without the empty ones at its end."""
    if '"' not in line:
        cells = line.split(None if separator == " " else separator)
    else:
        spaced = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([spaced], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while trim and cells and not cells[-1]:
        cells.pop()
    return cells


def without_remark(line: str) -> str:
    return re.sub(r"(?<=[0-9])[ \t]+# .*", "", line) if "#" in line else line
