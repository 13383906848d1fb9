"""How a text file is laid out: its separator, its decimal mark, and where the data begin."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

from voltplast._replay import header
from voltplast._replay.cells import is_missing, is_number, number_in
from voltplast._replay.names import role_of
from voltplast._replay.options import Reading, option

# The last stands for a file of one column.
_SEPARATORS = ("\t", ";", "|", ",", " ", ":", "\x1f")
_HEAD_LINES, _SAMPLE_LINES = 1000, 60


@dataclass
class Layout:
    """Attributes:
    separator: A space stands for any run of spaces and tabs.
    width: The cells in a row of data. `room` allows for separators that trail.
    first_line: The first line of data, counted from 1.
    header: The line that gave the `names`, as it stands.
    whole: The columns that are written without a decimal mark.
    interval: The time between samples in ms, if a note gives it.
    hint: What to add to a message about uneven rows.
    """

    separator: str
    decimal: str = "."
    width: int = 1
    room: int = 1
    first_line: int = 1
    header: str = ""
    names: list[str] = field(default_factory=list)
    has_index: bool = False
    whole: list[int] = field(default_factory=list)
    interval: float | None = None
    hint: str = ""

    def cells(self, line: str) -> list[str]:
        return header.split(line, self.separator)


def layout_of(source: str, text: str, reading: Reading, of_spikes: bool) -> Layout:
    if not text.strip():
        raise ValueError(f"{source} is empty")
    head = text.split("\n", _HEAD_LINES)[:_HEAD_LINES]
    lines = {i: line for i, line in enumerate(head) if line.strip(' \t,;|"') and not header.is_comment(line)}
    start = _after_header(lines)
    below = [line for i, line in lines.items() if i >= start and re.search("[0-9]", line)]
    tail = text[-2000:].split("\n")[1:] if text.count("\n", 0, 10**6) > _HEAD_LINES else []
    sample = below[-_SAMPLE_LINES:] + [line for line in tail if not header.is_comment(line)]
    sample = sample if len(head[-1]) < 10_000 and sum(map(len, sample)) < 10**5 else below[-3:]
    layout = Layout(max(_SEPARATORS, key=lambda separator: _digits_explained(sample, separator)))
    if _is_comma_between_digits(sample):
        above = [line for i, line in enumerate(head) if line.strip() and line not in below and i < max(start, 20)]
        layout.separator = "," if _comma_separates(source, below, above, reading) else "\x1f"

    rows = [cells for line in sample if any(map(is_number, cells := layout.cells(line)))]
    if not rows:
        if not of_spikes or below or any(map(is_missing, lines.values())) or not header.names_a_time(text[:10_000]):
            raise ValueError(f"{source} must hold columns of numbers, got none in its first {len(head)} lines")
        layout.first_line = len(head) + 1
        return layout
    layout.width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    typical = [row for row in rows if len(row) == layout.width]
    numeric = [i for i in range(layout.width) if 2 * sum(is_number(row[i]) for row in typical) >= len(typical)] or [0]
    first = next(
        (i for i, line in lines.items() if i >= start and _is_data(layout.cells(line), numeric, layout.width)), start
    )
    if _are_column_numbers(
        source, [layout.cells(line) for i, line in lines.items() if i >= first][:200], layout, of_spikes
    ):
        first += 1
    data = [layout.cells(line) for i, line in lines.items() if i >= first]

    layout.first_line = first + 1
    layout.room = (
        max(
            len(header.split(line, layout.separator, trim=False))
            for line in [*head[first:], *tail, ""]
            if not header.is_comment(line)
        )
        + 1
    )
    layout.room = max(layout.room, layout.width + 1)
    layout.decimal = _decimal_mark(source, data[:_SAMPLE_LINES] + rows, layout.separator, reading)
    layout.header, layout.names, layout.has_index = header.names_above(head[:first], layout.separator, layout.width)
    layout.width = max(layout.width, len(layout.names))
    layout.room = max(layout.room, layout.width + 1)
    layout.whole = [i for i in numeric if all(row[i].isdigit() for row in data[:_SAMPLE_LINES] if len(row) > i)]
    layout.interval = header.interval_in(head[:first])
    if of_spikes:
        layout.hint = (
            f" If each column or row is one synapse's times, give {option('spike_layout', 'columns', 'rows')}."
        )
    return layout


def _after_header(lines: dict[int, str]) -> int:
    """Notes above a header may look like data, so a line that names a time and holds no number is looked for first."""
    numbered = list(lines.items())[:100]
    for position, (i, line) in enumerate(numbered[:-1]):
        words = [word for word in re.split(r'[\t;|, "]+', line) if word]
        if len(words) > 1 and not any(map(is_number, words)) and any(role_of(word) == "time" for word in words[:20]):
            # Many rows of bare numbers are data, whatever follows them.
            bare = sum(not re.search("[a-df-z]", earlier, re.IGNORECASE) for _, earlier in numbered[:position])
            return i + 1 if bare <= 1 else 0
    return 0


def _digits_explained(lines: list[str], separator: str) -> tuple[int, int]:
    """Best is the separator that leaves most digits in numbers, and then the fewest cells empty."""
    rows = [header.split(line, separator) for line in lines]
    if separator == ":" and any(len(row) != 2 or " " not in line for row, line in zip(rows, lines, strict=True)):
        return -1, 0  # a time of day
    digits = sum(len(re.findall("[0-9]", cell)) for row in rows for cell in row if is_number(cell))
    uneven = separator == "\t" and len({len(row) for row in rows}) > 1 and all("" not in row[:1] for row in rows)
    padded = separator == "\t" and any("" in row[1:] for row in rows) and uneven
    occurs = 2 * sum(separator in line for line in lines) > len(lines) or separator == "\x1f"
    return digits, (occurs and not padded) - (separator == "\x1f") / 2  # type: ignore[return-value]


def _is_comma_between_digits(lines: list[str]) -> bool:
    """Rows such as 10,5, which are one number or two."""
    data = [line.strip() for line in lines if not re.search("[a-df-z]", line, re.IGNORECASE)]
    pattern = r"[+-]?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?"
    return any("," in line for line in data) and all(re.fullmatch(pattern, line) for line in data)


def _comma_separates(source: str, lines: list[str], above: list[str], reading: Reading) -> bool:
    data = [line.strip() for line in lines if not re.search("[a-df-z]", line, re.IGNORECASE)]
    names = header.split(above[-1].lstrip("#% "), ",") if above else []
    if reading.decimal is not None:
        return bool(reading.decimal == "point")
    if len(names) == 2 and (not names[0] or role_of(names[0]) != "unknown") and not header.is_unit(names[1]):
        return True
    if (len(names) == 1 and role_of(names[0]) != "unknown" and not header.is_comment(above[-1])) or any(
        re.search(r"^[^,]*$|^-|,0[0-9]|[eE]|,[0-9]{7}", line) for line in data
    ):
        return False
    if len(names) == 2 and not header.is_comment(above[-1]) and not names[1].startswith(" ") and " " not in above[-1]:
        return True
    raise ValueError(
        f"{source}: {data[0]!r} may be one number with a decimal comma, or two numbers. Say which with "
        f"{option('decimal', 'comma', 'point')}."
    )


def _is_data(cells: list[str], numeric: list[int], width: int) -> bool:
    """A damaged first row must count as data, so that it is reported and not passed over as a title."""
    values = [cells[i] for i in numeric if i < len(cells)]
    if not values:
        return False
    if is_number(values[0]) or (is_missing(values[0]) and not re.fullmatch("-{2,}", values[0])):
        words = [cell for cell in cells if cell and not is_number(cell) and not is_missing(cell)]
        return len(cells) == width or not words
    if len(cells) != width or ":" in values[0] or "=" in values[0]:
        return False
    is_mistyped = re.fullmatch(r"[+-]?[0-9]*[.,]?[0-9]\w*[.,]?\w*", values[0]) is not None
    return is_mistyped or (not values[0] and any(is_number(cell) and not cell.isdigit() for cell in values))


def _are_column_numbers(source: str, rows: list[list[str]], layout: Layout, of_spikes: bool) -> bool:
    """pandas heads unnamed columns 0, 1, ..., which could pass for a row of data."""
    if len(rows) < 2 or rows[0] != [str(i) for i in range(layout.width)] or layout.separator == " ":
        return False
    columns = [column for column in zip(*rows[1:], strict=False) if not any(cell.isdigit() for cell in column)]
    if not columns:
        return not of_spikes and layout.width > 1 and rows[1][0] == "0"
    if not of_spikes or any(re.search(r"[.,]0$|[.,][0-9]{10}", cell) for column in columns for cell in column):
        return True
    raise ValueError(
        f"{source}: its first row, {', '.join(rows[0])}, may be a spike at time 0 or the column numbers that pandas "
        "writes. Write that time as 0.0, or give the columns names such as time and synapse."
    )


def _decimal_mark(source: str, rows: list[list[str]], separator: str, reading: Reading) -> str:
    cells = [cell for row in rows for cell in row if is_number(cell)]
    # Only 1,234 and 1.234 are numbers under both marks. A negative one is a voltage, and so has no thousands.
    votes = {
        mark: sum(
            mark in cell and (math.isnan(number_in(cell, other)) or (cell[0] == "-" and other not in cell))
            for cell in cells
        )
        for mark, other in (".,", ",.")
    }
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    if reading.decimal is not None:
        return "," if reading.decimal == "comma" else "."
    doubtful = [cell for cell in cells if "," in cell]
    if doubtful and separator != ";" and any(cell.isdigit() and len(cell) == 3 for cell in cells):
        raise ValueError(
            f"{source}: the comma in {doubtful[0]!r} may mark decimals or thousands. Give the decimal mark with "
            f"{option('decimal', 'comma', 'point')}."
        )
    return "," if doubtful else "."
