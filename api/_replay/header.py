"""The lines above the data: names, units and notes."""

import csv
import re

from voltplast._replay.cells import is_missing, is_number, number_in
from voltplast._replay.names import MILLISECONDS, MILLIVOLTS, role_of, split_unit, unit_named

_BRACKETED = r"[(\[][^()\[\]]{1,20}[)\]]"
_PHRASE = r"(?:spike times?|membrane (?:potential|voltage)|(?:neuron|synapse|cell|unit|sender) (?:id|index|number))\b"
_SPACED_NAME = re.compile(rf'"[^"]*"|(?:{_PHRASE}|[^\s(\[]+)(?:\s*{_BRACKETED}| (?:in|/) \S+)?|\S+', re.IGNORECASE)
_AMOUNT = r"[^0-9\n(\[]{0,12}(?:[(\[](\w+)[)\]])?[^0-9\w]{0,5}([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)[\s,;]*(\w*)"
_RATE = re.compile(r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampled at|fs|abtastrate)" + _AMOUNT, re.IGNORECASE)
_INTERVAL = re.compile(r"\b(?:sampl\w*[ _]?(?:interval|period)|sampled every|dt|time ?step)" + _AMOUNT, re.IGNORECASE)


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


def is_comment(line: str) -> bool:
    return re.match(r" *(?:#(?![0-9]+[,;\t|])|%|//)", line) is not None and not is_missing(
        re.split(r"[\s,;|]", line)[0]
    )


def is_unit(cell: str) -> bool:
    return unit_named(cell) in (*MILLISECONDS, *MILLIVOLTS) and cell.lower() != "v"


def names_a_time(text: str) -> bool:
    return any(role_of(word) in ("time", "label") for word in re.split(r'[\s,;|"]+', text)[:200])


def names_above(lines: list[str], separator: str, width: int) -> tuple[str, list[str], bool]:
    """The header's line, the columns' names with their units, and whether the first column is an index."""
    lines = _joined(lines)
    rows = [(line, _names_in(line, separator, width)) for line in lines if re.search(r"\w", line)]
    rows = [(line, names) for line, names in rows[-20:] if names]
    units = [""] * width
    if len(rows) > 1 and _is_units_row(rows[-1][1]):
        units = rows.pop()[1]
    # A remark may stand between the header and the data.
    telling = [row for row in rows if any(role_of(name) != "unknown" for name in row[1])]
    plain = [row for row in rows if not is_comment(row[0]) and row[0] == lines[-1]]
    line, names = (plain or telling or rows or [("", [""] * width)])[-1]
    if not line or (len(names) > 1 and not telling and is_comment(line)):
        names = [""] * width
    elif _is_units_row(names) and all(names) and not any(units) and any(map(is_unit, names)) and "v" not in names:
        names, units = [""] * len(names), names
    units = units + [""] * len(names)
    names = [
        f"{name} ({unit.strip('()[]')})".strip() if unit_named(unit) else name
        for name, unit in zip(names, units, strict=False)
    ]
    has_index = len(names) > 1 and not names[0] and any(names)
    return line, [_with_noted_unit(name, lines) for name in names], has_index


def interval_in(notes: list[str]) -> float | None:
    """The time between samples in ms, from a note such as `Sampling rate: 20 kHz` or `dt = 0.05 ms`."""
    text = "\n".join(note[:500] for note in notes)
    for pattern in (_RATE, _INTERVAL):
        for before, amount, after in pattern.findall(text):
            unit = (before or after).lower()
            value = number_in(amount, "," if "," in amount and not re.search(",000$", amount) else ".")
            if not 0 < value < 1e12:
                continue
            if pattern is _RATE and (unit in ("hz", "khz") or (not unit and value >= 1000)):
                return (1.0 if unit == "khz" else 1000.0) / value
            if (
                pattern is _INTERVAL
                and (symbol := unit_named(unit or ("ms" if value >= 0.005 else "s"))) in MILLISECONDS
            ):
                return value * MILLISECONDS[symbol]
    return None


def _joined(lines: list[str]) -> list[str]:
    """Without blank lines, and with those rejoined that a spreadsheet broke inside quotes."""
    joined: list[str] = []
    for line in lines:
        if joined and joined[-1].count('"') % 2 and '"' in line:
            joined[-1] += " " + line
        elif line.strip(" \t,;|"):
            joined.append(line)
    return joined


def _names_in(line: str, separator: str, width: int) -> list[str]:
    """Empty if the line does not give one name for each column."""
    bare = re.sub(r"(?i)^ *(?:#+(?![,;\t|])|%+|//) *(?:columns?:)?", "", line)
    if width == 1:
        names = split(bare, separator if separator != " " else "\x1f")
        return [" ".join(names)] if names and not _RATE.search(bare) and not _INTERVAL.search(bare) else []
    if separator != " " and len(names := split(bare, separator)) >= width:
        return names if len(names) == width or not is_comment(line) else []
    if separator != " " and len(names) == width - 1 and line.startswith('"') and not is_comment(line) and width > 2:
        return ["", *names]  # R names no column of row names
    spaced = [name.strip('"') for name in _SPACED_NAME.findall(bare[:10_000])]
    for names in [*(split(bare, other) for other in "\t,;"), re.split(r"\s{2,}", bare.strip()), spaced]:
        # A title of as many words as there are columns is no header.
        if len(names) == width and (names is not spaced or any(role_of(name) == "time" for name in names)):
            return names
    if len(spaced) == width - 1 and line[:1].isspace() and all(role_of(name) != "unknown" for name in spaced):
        return ["", *spaced]  # a printed DataFrame
    return []


def _is_units_row(cells: list[str]) -> bool:
    known = [bool(unit_named(cell)) for cell in cells]
    return any(known) and all(
        is_known or (role_of(cell) in ("unknown", "label", "index") and not is_number(cell) and len(cell) <= 6)
        for cell, is_known in zip(cells, known, strict=True)
    )


def _with_noted_unit(name: str, notes: list[str]) -> str:
    """Takes the unit from a note such as `times in s, voltage in V` where the name has none."""
    role = role_of(name)
    if role not in ("time", "voltage") or split_unit(name)[1] is not None:
        return name
    subject, sizes = ("times?", MILLISECONDS) if role == "time" else ("voltages?|potentials?|vm", MILLIVOLTS)
    found = re.findall(rf"(?i)\b(?:{subject})(?: units?)?(?: (?:is |are )?in | *[:=] *)(\w+)", "\n".join(notes))
    units = {unit for unit in map(unit_named, found) if unit in sizes}
    return f"{name} ({units.pop()})" if len(units) == 1 else name
