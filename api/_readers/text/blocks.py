"""A text whose sweeps follow one another, each beneath a line that names it, as HEKA's Patchmaster writes them."""

import re
from typing import NamedTuple

from voltplast._readers.cells import is_number
from voltplast._readers.text.lines import is_comment

_HEADING = re.compile(r'(?im)\n[#% "]*((?:sweep|trace|trial|episode)[ _#:]*[0-9]+(?:_[0-9]+)*)(?![0-9.])(.*)')
_ROW = re.compile(r'(?m)^[ \t"]*([-+.0-9][^\s,;|"]*)(.*)')
_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?")
_OF_HEKA = re.compile(r"(?:Sweep|Trace)_([0-9]+_[0-9]+)_([0-9]+)(?:_[0-9]+)?")
_SERIES = re.compile(r'(?m)^[#% "]*Series_[0-9]+_[0-9]+.*')


class Sweep(NamedTuple):
    """`number` is HEKA's own, if the file holds one series.

    It has a block for each channel, or one for all: a text that begins with what stands above all blocks, and the
    count of lines before it with which its rows keep their lines in the file.
    """

    name: str
    number: int | None
    blocks: list[tuple[str, int]]


def sweeps_in(text: str, is_asked_for: bool) -> list[Sweep]:
    """Empty if the text is one table."""
    text, headings = "\n" + text, list[re.Match[str]]()
    for heading in _HEADING.finditer(text):
        if headings and heading.start() == headings[-1].end() and not _OF_HEKA.match(heading[1]):
            return []  # labels in the rows of a table
        headings.append(heading)
    if not headings:
        return []
    above = _SERIES.sub("", text[1 : headings[0].start() + 1])
    bodies = [
        text[a.end() + 1 : b.start() if b else None] for a, b in zip(headings, [*headings[1:], None], strict=True)
    ]
    rows = [_ROW.search(body) for body in bodies]
    if sum(map(bool, rows)) < (1 if _OF_HEKA.match(headings[0][1]) else 2):
        return []
    if any(is_number(row[1]) and not row[2].strip(" \t,;-+.0123456789eE") for row in _ROW.finditer(above)):
        return []
    if not is_asked_for and all(is_comment(each[0][1:]) for each in headings) and _go_on(rows):
        return []

    sweeps: dict[object, Sweep] = {}
    series = {heka[1] for each in headings if (heka := _OF_HEKA.match(each[1]))}
    line, at = -above.count("\n"), 0
    for heading, body, row in zip(headings, bodies, rows, strict=True):
        line, at = line + text.count("\n", at, heading.end()), heading.end()
        heka = _OF_HEKA.match(heading[1])
        new = Sweep(heading[1], int(heka[2]) if heka and len(series) == 1 else None, [])
        sweep = sweeps.setdefault(heka.groups() if heka else heading, new)
        if row or not heka:
            sweep.blocks.append((above + (_SERIES.sub("", body) if heka else body), line))
    return [sweep for sweep in sweeps.values() if sweep.blocks]


def _go_on(rows: list[re.Match[str] | None]) -> bool:
    """Whether the blocks' first times rise, so that comments only mark stretches of one recording."""
    firsts = [[float(cell) for cell in _NUMBER.findall(row[0])[:2]] for row in rows if row]
    return any(starts[0] >= 0 and list(starts) == sorted(set(starts)) for starts in zip(*firsts, strict=False))
