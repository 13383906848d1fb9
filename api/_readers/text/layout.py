"""How a text file is laid out: what its rows are like, and where they begin."""

import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, replace

from voltplast._readers.cells import is_missing, is_number, number_in
from voltplast._readers.names import role_of, unit_named
from voltplast._readers.options import Reading
from voltplast._readers.text import header, marks
from voltplast._readers.text.lines import first_lines, has_content, split, without_remark

_HEAD_LINES, _SAMPLE_LINES, _SAMPLE_COLUMNS = 1000, 40, 50
_REMARKED = re.compile(r"(?P<before>\D*?)(?<![\w-])(?P<number>[+-]?[0-9][0-9.,]*(?:[eE][+-]?[0-9]+)?)(?P<after>\D*)")
_HEDGE = re.compile(r"(?i)[~≈<>?]|\b(?:about|approx\w*|around|ca|circa|roughly|nearly|maybe|estimated|etwa|environ)\b")


@dataclass(frozen=True)
class Layout:
    """What the start and the end of a file show.

    Attributes:
        first: The first line of data, counted from 0.
        width: The cells in a row of data.
        room: More than that, for separators that trail.
        whole: The columns that are written without a decimal mark.
        doubtful: A line above the data that may as well belong to them.
    """

    separator: str
    decimal: str
    first: int
    width: int
    room: int
    whole: list[int]
    header: header.Header
    doubtful: int | None


def layout_of(source: str, text: str, reading: Reading, of_spikes: bool, separator: str | None) -> Layout | None:
    """None for a header with no rows beneath it."""
    comments = re.match(r"(?:[#%].*\n)*+", text)
    count = _HEAD_LINES + (comments[0].count("\n") if comments else 0)
    head = first_lines(text, count)
    lines = {i: without_remark(line) for i, line in enumerate(head) if has_content(line)}
    start = _after_header(lines)
    lines = {i: line for i, line in lines.items() if i >= start}
    tail = [without_remark(line) for line in text[-1000:].split("\n")[1:] if len(head) == count]
    sample = [line for line in [*lines.values(), *filter(has_content, tail)] if re.search("[0-9]", line)]
    if len(sample) > 3 * _SAMPLE_LINES:
        sample = [*sample[:_SAMPLE_LINES], *sample[_SAMPLE_LINES :: len(sample) // _SAMPLE_LINES], *sample[-10:]]
    if separator is None:
        separator = "\t" if marks.is_one_number(source, sample, head, reading.decimal) else marks.separator_of(sample)

    rows = [cells for line in sample if any(map(is_number, cells := split(line, separator)))]
    if not rows or not lines:
        names = [name for line in head[:20] for name in re.split(r'[\s,;|"]+', line[:1000])]
        if not sample and not any(map(is_missing, lines.values())) and "time" in map(role_of, names):
            return None
        raise ValueError(f"{source} must hold columns of numbers, got none in its first {len(head)} lines")
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    if len(widest := _widest_rows(rows, width)) > 1:
        width = len(widest[0])
    typical = [row for row in rows if len(row) == width]
    numeric = [
        i for i in range(min(width, _SAMPLE_COLUMNS)) if 2 * sum(is_number(r[i]) for r in typical) > len(typical)
    ]
    first = _first_row(head, lines, separator, width, numeric or [0])
    rows_below = lines[first].strip()
    if width > 1 and not of_spikes and rows_below.isdigit() and rows_below == str(text.rstrip().count("\n") - first):
        first += 1  # NEURON writes the number of rows above them
    data = [split(line, separator) for i, line in lines.items() if i >= first][: 5 * _SAMPLE_LINES]
    if separator != " " and _are_column_numbers(source, data, width, of_spikes):
        first, data = first + 1, data[1:]

    above = header.header_in(head[:first], separator, width)
    last_above = [i for i in lines if i < first][-1:]
    if width == 1 and any(lines[i].strip(' "').lower() == "v" for i in last_above) and not _may_be_volts(data):
        above = replace(above, names=["v"])  # the name beneath a title, and not the unit beneath a name
    width = max(width, len(above.names))
    return Layout(
        separator,
        "."
        if separator == "," and '"' not in "".join(sample)
        else marks.decimal_mark(source, rows, separator, reading.decimal),
        first,
        width,
        1 + max(width, *(len(split(line, separator, trim=False)) for line in sample)),
        [i for i in numeric if all(row[i].isdigit() for row in data if len(row) > i)],
        above,
        next((i for i in last_above if width == 1 and _may_be_value(lines[i], data)), None),
    )


def _values(rows: list[list[str]]) -> list[float]:
    return [value for row in rows if row and not math.isnan(value := number_in(row[0].replace(",", "."), "."))]


def _may_be_volts(rows: list[list[str]]) -> bool:
    return all(abs(value) < 1 for value in _values(rows))


def _may_be_value(line: str, rows: list[list[str]]) -> bool:
    """Whether a line above a lone column is a number with a remark, as in `about -70.0`. `Cell 5` is not."""
    found = _REMARKED.fullmatch(line.strip(' \t",;')[:200])
    if found is None or not is_number(number := found["number"]):
        return False
    if _HEDGE.search(remark := f"{found['before']} {found['after']}"):
        return True
    words = re.findall(r"[^\W\d]+", remark)
    if len(words) > 3 or header.is_note(line) or any(unit_named(word) or role_of(word) == "label" for word in words):
        return False
    if not (values := _values(rows)) or not re.search(r"^-|[.,]", number):
        return False
    reach = max(max(values) - min(values), abs(values[0]) / 2)
    return min(values) - reach <= number_in(number.replace(",", "."), ".") <= max(values) + reach


def _widest_rows(rows: list[list[str]], usual: int) -> list[list[str]]:
    """Where columns end one after another, the first rows are wider than most: those rows, if they are all values."""
    of_values = [row for row in rows if all(not cell or is_number(cell) or is_missing(cell) for cell in row[:50])]
    width = len(of_values[0]) if of_values else 0
    return list(itertools.takewhile(lambda row: len(row) == width > usual, of_values))


def _after_header(lines: dict[int, str]) -> int:
    """Notes above a header may look like data, so a line that names a time and holds no number is looked for first."""
    bare_rows = 0
    for i, line in list(lines.items())[:-1][:100]:
        words = re.findall(r'[^\t;|, "]+', line[:1000])
        has_value = any(is_number(word) or is_missing(word) for word in words)
        if len(words) > 1 and not has_value and "time" in map(role_of, words):
            return i + 1
        bare_rows += all(map(is_number, words))
        if bare_rows > 1:  # Axon's text files have one such row above their header
            break
    return 0


def _first_row(head: list[str], lines: dict[int, str], separator: str, width: int, numeric: list[int]) -> int:
    """A damaged row counts as data, so that it is reported and not passed over as a title."""

    def is_value(cell: str) -> bool:
        return is_number(cell) or (is_missing(cell) and not re.fullmatch(r"[-?]+", cell))

    def is_sound(cells: list[str]) -> bool:
        if len(cells) == width:
            return all(is_value(cells[i]) for i in numeric)
        return all(map(is_value, cells))

    def is_damaged(i: int) -> bool:
        cells = split(lines[i], separator, trim=False)
        values = [cells[column] for column in numeric if column < len(cells)]
        if len(values) < len(numeric) or len(split(lines[i], separator)) > width or header.is_note(lines[i]):
            return False
        if header.is_units_row(cells) or any(role_of(cell) != "unknown" for cell in values[:1]):
            return False
        if header.header_in(head[:i], separator, width).is_telling:
            return width > 1 or re.search(r"^\W*[0-9]|[0-9][.,][0-9]+$", values[0]) is not None
        if not values[0]:
            return any(is_number(cell) and not cell.isdigit() for cell in values)
        if separator == " " and re.fullmatch("[1-9][0-9]*", values[0]):  # a title such as "3 cells"
            return False
        is_mistyped = re.fullmatch(r"[+-]?[.,]?[0-9][0-9.,]*[^\W\d]?[0-9.,]*", values[0][:50]) is not None
        has_sample = any(is_number(cell) and re.search("^-|[.,]", cell) for cell in values[1:])
        return is_mistyped or (has_sample and len(values[0].split()) <= 2 and any(map(str.isdigit, values[0])))

    first = next((i for i, line in lines.items() if is_sound(split(line, separator))), min(lines, default=0))
    for i in [i for i in reversed(lines) if i < first][:20]:
        if not is_damaged(i):
            break
        first = i
    return first


def _are_column_numbers(source: str, rows: list[list[str]], width: int, of_spikes: bool) -> bool:
    """pandas heads unnamed columns 0, 1, ..., which could pass for a row of data."""
    if len(rows) < 2 or rows[0] != [str(i) for i in range(width)]:
        return False
    columns = [column for column in zip(*rows[1:], strict=False) if not any(cell.isdigit() for cell in column)]
    if not columns:
        return False
    if not of_spikes or any(re.search(r"[.,]0$|[.,][0-9]{10}", cell) for column in columns for cell in column):
        return True
    raise ValueError(
        f"{source}: its first row, {', '.join(rows[0])}, may be a spike at time 0 or the column numbers that pandas "
        "writes. Write that time as 0.0, or give the columns names such as time and synapse."
    )
