"""Which sign parts a text file's cells, and which marks its decimals."""

import math
import re

from voltplast._readers.cells import UNIT_SUFFIX, is_number, number_in
from voltplast._readers.names import role_of, split_unit, unit_named
from voltplast._readers.options import option
from voltplast._readers.text.lines import is_comment, split

# A space stands for any run of spaces and tabs. A file of one column gets the first.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_WORDY = re.compile(r"[^\W\deE]")
_LABEL = re.compile(r"[^\W\d][^\t;|,]*")
_ONE_OR_TWO = re.compile(r"\s*[+-]?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?\s*")


def separator_of(sample: list[str]) -> str:
    """The one that leaves the most digits standing in numbers."""
    lines = [line[:2000] for line in sample]
    if 2 * len(bare := [line for line in lines if not _WORDY.search(line)]) >= len(lines):
        lines = bare  # or the spaces in one title would outweigh all the rows

    def merit(separator: str) -> tuple[int, bool]:
        cells = [cell for line in lines for cell in split(line, separator) if is_number(cell)]
        return sum(map(str.isdigit, "".join(cells))), 2 * sum(separator in line for line in lines) > len(lines)

    best = max(_SEPARATORS, key=merit)
    if best == " " and (beside := [each for each in _SEPARATORS[:-1] if _sets_off_labels(each, lines)]):
        return beside[0]
    if best == "," and merit(" ") == merit(",") and any(re.search(r",[0-9]{3} [0-9]", line) for line in lines):
        return " "  # 10,043 198.800 is not 10 and 43198.8
    rows = [row for row in (split(line, "\t") for line in lines) if all(is_number(cell) for cell in row if cell)]
    is_aligned = len({len(row) - row.count("") for row in rows}) == 1 and len(set(map(len, rows))) > 1
    return " " if best == "\t" and is_aligned else best


def _sets_off_labels(separator: str, lines: list[str]) -> bool:
    """Whether it parts most lines into numbers and labels. The number in a label such as `cell 2` is no column."""

    def is_parted(line: str) -> bool:
        cells = split(line, separator)
        labels = [cell for cell in cells if cell and not is_number(cell)]
        is_decimal = separator == "," and re.search("[0-9],[0-9]", line)
        has_number = any(map(is_number, cells))
        return bool(labels and has_number and not is_decimal and all(_LABEL.fullmatch(cell) for cell in labels))

    return 2 * sum(map(is_parted, lines)) > len(lines)


def is_one_number(source: str, sample: list[str], head: list[str], decimal: str | None) -> bool:
    """Whether rows such as 10,5 hold one number with a decimal comma, and not two."""
    rows = [line.strip() for line in sample if not _WORDY.search(line) and line[0] != ","]
    if not all(map(_ONE_OR_TWO.fullmatch, rows)) or not any("," in row for row in rows):
        return False
    first = next((i for i, line in enumerate(head) if _ONE_OR_TWO.fullmatch(line)), 0)
    above = [line for line in head[:first] if re.search(r"\w", line)][-2:]
    for line in reversed(above):
        names = split(line.lstrip("#% "), ",")
        if len(names) == 2 and unit_named(names[1]) and role_of(names[0]) == role_of(f"({names[1]})") != "unknown":
            return True  # time, ms
        if len(names) == 2 and (not names[0] or not re.search(r"\s", line) or "unknown" not in map(role_of, names)):
            return False
        if len(names) == 1 and role_of(names[0]) != "unknown" and (split_unit(line)[1] or not is_comment(line)):
            return True
    if any(re.search(r"^[^,]*$|^-|,0[0-9]|[eE]|,[0-9]{9}", row) for row in rows):
        return True
    # Whoever writes decimals to varying lengths writes no zeros at their end.
    tails = [row.partition(",")[2] for row in rows]
    if len(set(map(len, tails))) > 1 and any(len(tail) > 1 and tail.endswith("0") for tail in tails):
        return False
    return _chosen(decimal, f"{source}: {rows[0]!r} may be one number with a decimal comma, or two numbers.") == ","


def decimal_mark(source: str, rows: list[list[str]], separator: str, decimal: str | None) -> str:
    """Only the likes of 1,234 and 1.234 are numbers under both marks."""
    cells = [UNIT_SUFFIX.sub("", cell) for row in rows for cell in row[:50] if is_number(cell)]

    def proves(cell: str, mark: str, other: str) -> bool:
        is_voltage = cell.startswith("-") and other not in cell  # and so has no thousands
        return (
            mark in cell
            and not math.isnan(number_in(cell, mark))
            and (is_voltage or math.isnan(number_in(cell, other)))
        )

    points, commas = (sum(proves(cell, *marks) for cell in cells) for marks in (".,", ",."))
    if points or commas:
        return "," if commas > points else "."
    both = [next((cell for cell in cells if mark in cell), None) for mark in ",."]
    if all(both):
        return _chosen(decimal, f"{source}: of the marks in {both[0]!r} and {both[1]!r}, one must set off thousands.")
    for i in range(min(max(map(len, rows)), 50)):
        column = [row[i] for row in rows if len(row) > i and is_number(row[i])]
        marked = [cell for cell in column if "," in cell or "." in cell]
        is_unusual = any(cell.endswith("0") or ("," in cell) != (separator == ";") for cell in marked)
        if is_unusual and any(cell.isdigit() and len(cell) <= 3 for cell in column):
            return _chosen(decimal, f"{source}: the mark in {marked[0]!r} may set off decimals or thousands.")
    return "," if any("," in cell for cell in cells) else "."


def _chosen(decimal: str | None, doubt: str) -> str:
    if decimal is None:
        raise ValueError(f"{doubt} Give the file's decimal mark with {option('decimal', 'comma', 'point')}.")
    return "," if decimal == "comma" else "."
