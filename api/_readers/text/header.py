"""The lines above the data: names, units and notes."""

import re
from dataclasses import dataclass

from voltplast._readers.cells import is_missing, is_number, number_in
from voltplast._readers.names import MILLISECONDS, MILLIVOLTS, role_of, split_unit, unit_named
from voltplast._readers.text.lines import is_comment, split

_BRACKETED = r"[(\[][^()\[\]]{1,20}[)\]]"
_PHRASE = r"(?:spike times?|membrane (?:potential|voltage)|(?:neuron|synapse|cell|unit|sender) (?:id|index|number))\b"
_SPACED_NAME = re.compile(rf'"[^"]*"|(?:{_PHRASE}|[^\s(\[]+)(?:\s*{_BRACKETED}| (?:in|/) \S+)?|\S+', re.IGNORECASE)
# A number, with its unit before it or after it.
_AMOUNT = r"[ _]?[(\[]?([^\W\d_]*)[)\]]?[^\w\n]{0,5}([0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)[ \t,;]*([^\W\d]*)"
_QUANTITY = re.compile(r"\b[0-9]+ ?(?:k?hz|[mµμ]?s|min|°c|[pn]a)\b", re.IGNORECASE)
_RATE = re.compile(r"\b(?:sampl\w*[ _]?(?:rate|freq[a-z]*)|sampled at|fs|abtastrate)" + _AMOUNT, re.IGNORECASE)
_INTERVAL = re.compile(r"\b(?:sampl\w*[ _]?(?:interval|period)|sampled every|dt|time ?step)" + _AMOUNT, re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """What stands above the data.

    Attributes:
        line: The line that gave the names.
        names: One for each column, with its unit. It is empty where there is none.
        interval: The time between samples in ms, if a note gives it.
    """

    line: str
    names: list[str]
    interval: float | None

    @property
    def has_index(self) -> bool:
        return any(self.names) and not self.names[0]

    @property
    def is_telling(self) -> bool:
        return _tell(self.names)


def header_in(lines: list[str], separator: str, width: int) -> Header:
    lines = [line for line in lines if re.search(r"\w", line)]
    rows = [(line, names) for line in lines[-20:] if (names := _names_in(line, separator, width))]
    units: list[str] = []
    if len(rows) > 1 and rows[-1][0] == lines[-1] and is_units_row(rows[-1][1]) and any(map(unit_named, rows[-1][1])):
        units = rows.pop()[1]
    elif len(lines) > 1 and is_units_row(cells := split(lines[-1], separator)) and rows and rows[-1][0] != lines[-1]:
        units = cells
    # A remark may stand between the header and the data.
    last = [
        row for row in rows[-1:] if not is_comment(row[0]) and row[0] in lines[-2:] and (width > 1 or _tell(row[1]))
    ]
    line, names = (last or [row for row in rows if _tell(row[1])] or [("", [""] * width)])[-1]
    if not units and all(map(unit_named, names)) and unit_named(names[0]) in MILLISECONDS:
        names, units = [""] * len(names), names
    names = [_with_unit(name, unit) for name, unit in zip(names, units + [""] * len(names), strict=False)]
    return Header(line, _with_noted_units(names, lines), interval_in(lines))


def is_units_row(cells: list[str]) -> bool:
    def may_be_unit(cell: str) -> bool:
        return len(cell) <= 6 and not is_number(cell) and role_of(cell) in ("unknown", "label", "index")

    if any(is_missing(cell) and cell.strip("-") for cell in cells):
        return False
    has_unit = any(unit_named(cell) or cell == "-" for cell in cells)
    return has_unit and all(unit_named(cell) or may_be_unit(cell) for cell in cells)


def is_note(line: str) -> bool:
    """Such as `Gain: 10` or `Sampling rate,20000`."""
    return bool(re.match(r"[^\W\d][^,;\t]*[:=]", line) or _RATE.search(line[:500]) or _INTERVAL.search(line[:500]))


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})".strip() if unit_named(unit) else name


def _tell(names: list[str]) -> bool:
    return any(role_of(name) != "unknown" for name in names[:50])


def _names_in(line: str, separator: str, width: int) -> list[str]:
    """Empty if the line does not give one name for each column."""
    bare = re.sub(r"(?i)^ *(?:#+(?![,;\t|])|%+|//) *(?:columns?:)?", "", line)
    names = split(bare, "\t" if width == 1 and separator == " " else separator)
    if _QUANTITY.search(bare[:500]) and "time" not in map(role_of, names[:50] if width > 1 else []):
        return []
    if is_note(bare) and any(map(str.isdigit, bare)) and not any(split_unit(name)[1] for name in names[1:50]):
        return []
    if len(names) == width and (separator != " " or width == 1):
        return names
    if separator != " " and len(names) > width and not is_comment(line) and _tell(names):
        return names if width > 1 or not is_units_row(names[1:]) else [" ".join(names)]
    spaced = [name.strip('"') for name in _SPACED_NAME.findall(bare[:10_000])]
    for other in [*(split(bare, each) for each in "\t,;"), re.split(r"\s{2,}", bare.strip()), spaced]:
        # A title of as many words as there are columns is no header.
        if len(other) == width and "time" in map(role_of, other):
            return other
    for other in (names, spaced):  # R, and a DataFrame that is printed, give their index no name
        if len(other) == width - 1 and line[0] in '" ' and "unknown" not in map(role_of, other):
            return ["", *other]
    return []


def interval_in(notes: list[str]) -> float | None:
    """From a note such as `Sampling rate: 20 kHz` or `dt = 0.05 ms`."""
    text = "\n".join(note[:500] for note in notes)
    for pattern in (_RATE, _INTERVAL):
        for before, amount, after in pattern.findall(text):
            value = number_in(amount, "," if "," in amount and not amount.endswith(",000") else ".")
            if not 1e-12 < value < 1e12:
                continue
            words = {before.lower(), after.lower()}
            if pattern is _RATE and (words & {"hz", "khz"} or value >= 1000):
                return (1.0 if "khz" in words else 1000.0) / value
            if pattern is _INTERVAL:
                sizes = [MILLISECONDS[unit] for unit in map(unit_named, words) if unit in MILLISECONDS]
                return value * (sizes[0] if sizes else 1.0 if value >= 0.005 else 1000.0)
    return None


def _with_noted_units(names: list[str], notes: list[str]) -> list[str]:
    """Takes a unit from a note such as `times in s, voltage in V` where the name has none."""
    text, noted = "\n".join(note[:500] for note in notes), {}
    for role, subject, sizes in [("time", "times?", MILLISECONDS), ("voltage", "voltages?|potentials?|vm", MILLIVOLTS)]:
        found = re.findall(rf"(?i)\b(?:{subject})(?: units?)?(?: (?:is |are )?in | *[:=] *)(\w+)", text)
        if len(units := {unit for unit in map(unit_named, found) if unit in sizes}) == 1:
            noted[role] = units.pop()
    return [
        f"{name} ({noted[role]})" if noted and (role := role_of(name)) in noted and not split_unit(name)[1] else name
        for name in names
    ]
