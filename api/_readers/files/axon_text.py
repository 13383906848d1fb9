"""Axon's text files (.atf): a count of records, the records, a row of names, and the samples."""

import re
from dataclasses import replace

from voltplast._readers.options import Reading
from voltplast._readers.table import Table
from voltplast._readers.text.lines import split
from voltplast._readers.text.rows import table_in

_START = re.compile(r"ATF[\t ,]+[0-9.]+[\t ,]*\n *([0-9]{1,4})[\t ,]+[0-9]+[\t ,]*\n")


def is_one(text: str) -> bool:
    return _START.match(text) is not None


def table_of(path: str, text: str, reading: Reading, of_spikes: bool) -> Table:
    """Each column after the time also answers to the name of its signal."""
    start = _START.match(text)
    assert start is not None
    *lines, rest = text[start.end() :].split("\n", int(start[1]))
    if not all("=" in line for line in lines):  # someone has edited the file, and its count no longer holds
        return table_in(path, text, reading, of_spikes)
    table = table_in(path, "\n" * (2 + len(lines)) + rest, reading, of_spikes)
    for line in lines:
        cells = split(line, "\t" if "\t" in line else ",")
        if cells[0] == "Signals=" and len(cells) == len(table.columns):
            signals = [replace(column, alias=name) for column, name in zip(table.columns[1:], cells[1:], strict=True)]
            return replace(table, columns=[table.columns[0], *signals])
    return table
