"""Columns of a file, an array or a DataFrame, before it is known what they hold."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from voltplast._readers.cells import is_padding, numbers_of
from voltplast._readers.names import Role, composed, role_of, split_unit
from voltplast._readers.options import option
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown, unknown_name
from voltplast.model.checks.units import as_typed

OFFSETS = ("time_offset", "offsets")
SWEEP_NUMBER = re.compile(r"(?i)\b(?:trace|sweep|episode)[ _#]*([0-9]{1,9})")
OF_SWEEPS = re.compile(r"(?i)(?:sweep|trial|episode)[ _]?(?:number|no|nr|id|index|#)?")


T = TypeVar("T")
C = TypeVar("C", bound="Column")


def foremost(items: Iterable[T], rank: Callable[[T], Any]) -> list[T]:
    """All that share the highest rank."""
    ranked = [(rank(item), item) for item in items]
    highest = max((its for its, _ in ranked), default=None)
    return [item for its, item in ranked if its == highest]


def answering(columns: Sequence[C], wanted: str, *other_names: Callable[[C], Iterable[str | None]]) -> list[C]:
    """By name, with or without the unit, or else by position from 1 or by another name. A sole answer comes first."""
    positions, several = {column: str(i + 1) for i, column in enumerate(columns)}, list[C]()
    forms: list[Callable[[C], Iterable[str | None]]] = [
        lambda column: [column.name],
        lambda column: [" ".join(split_unit(column.name)[0])],
        lambda column: [positions[column]],
    ]
    for form in [*forms, *other_names]:
        for spelling in map(composed, (wanted, " ".join(split_unit(wanted)[0]))):
            found = [column for column in columns if spelling in map(composed, filter(None, form(column)))]
            if len(found) == 1:
                return found
            several = several or found
    return several


def numbered(names: Iterable[str]) -> str:
    """For a message that asks for one of them by name or by number."""
    listed = [f"{i + 1}: {shown(name)}" for i, name in enumerate(names)]
    return ", ".join(listed[:20]) + f" and {len(listed) - 20} more" * (len(listed) > 20) or "(none)"


def no_such_sweep(source: str, sweeps: int | Iterable[int]) -> str:
    """`sweeps` is their count, or their numbers."""
    numbers = list(range(1, sweeps + 1)) if isinstance(sweeps, int) else sorted(sweeps)
    if numbers == [1]:
        return f"{source} holds one recording, and no sweeps to choose among with {option('sweep')}"
    count, which = len(numbers), "from 1" if numbers[-1] == len(numbers) else f"of {shown(numbers)}"
    return f"{source} holds {count} sweep{'s' * (count > 1)}. Choose one, {which}, with {option('sweep')}."


def rises(numbers: Array) -> bool:
    """Like a clock, but for a few faults, which are then reported."""
    known = numbers[np.isfinite(numbers)]
    up, down = np.count_nonzero(known[1:] > known[:-1]), np.count_nonzero(known[1:] < known[:-1])
    return bool(up > 0 and 2 * up >= len(known) - 1 and down <= max(1, len(known) // 10))


def is_clock(numbers: Array) -> bool:
    """A ramp of the voltage rises too, but stays below zero."""
    return rises(numbers) and bool(np.nanmax(numbers) > 0)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are numbers or text.

    Attributes:
        is_index: pandas keeps it, or has written it, as an index.
        place: Its position in a text, from 0, with empty columns counted.
        alias: A second name: its letter in a sheet, or its signal in Axon's text.
        stated_unit: Its unit, if the file gives that apart from its name.
        flaw: Why its cells are not what they seem. It is raised when the column is used.
    """

    name: str
    cells: Array
    is_index: bool = False
    decimal: str = "."
    place: int = 0
    alias: str = ""
    stated_unit: str | None = None
    flaw: str = ""

    def __post_init__(self) -> None:
        if not self.cells.dtype.isnative:  # pandas takes only this machine's order of bytes
            object.__setattr__(self, "cells", self.cells.astype(self.cells.dtype.newbyteorder("=")))

    def require_sound(self) -> None:
        if self.flaw:
            raise ValueError(self.flaw)

    @cached_property
    def role(self) -> Role:
        role = role_of(self.name)
        return "index" if self.is_index and not self.name else role

    @property
    def unit(self) -> str | None:
        return self.stated_unit or split_unit(self.name)[1]

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell is no number."""
        return numbers_of(self.cells, self.decimal)

    @cached_property
    def length(self) -> int:
        """Without the padding at its end."""
        if self.cells.dtype.kind != "O":
            return len(np.trim_zeros(~np.isnan(self.cells), "b"))
        padding = sum(1 for _ in itertools.takewhile(is_padding, self.cells[::-1]))
        return len(self.cells) - padding

    @property
    def is_numeric(self) -> bool:
        return bool(np.isfinite(self.numbers).any()) or not len(self.cells)

    @cached_property
    def is_whole(self) -> bool:
        known = self.numbers[np.isfinite(self.numbers)]
        return bool(len(known) and (known == np.rint(known)).all())

    @property
    def is_numbering(self) -> bool:
        return self.is_whole and not (self.numbers < 0).any()

    @property
    def holds_ids(self) -> bool:
        return self.is_numbering and 2 * len(np.unique(self.numbers)) <= len(self.cells)

    @property
    def counts_rows(self) -> bool:
        return self.is_whole and bool((np.diff(self.numbers) == 1).all())

    @property
    def runs_like_time(self) -> bool:
        return is_clock(self.numbers)

    @property
    def is_written_whole(self) -> bool:
        """True of 1 and 2, and not of 1.0 and 2.0."""
        if self.cells.dtype.kind != "O":
            return self.cells.dtype.kind in "iu"
        return self.is_whole and all(str(cell).strip().isdigit() for cell in self.cells[:1000])


@dataclass(frozen=True)
class Table:
    """Columns of one length.

    Attributes:
        source: What messages call it.
        rows: Each row's line in a text file, or else its index.
        is_file: Plain numbers in Python are in ms like all others; in a file they may be in anything.
        interval: The time between samples in ms, if a note gives it. NaN if it does so without a clear unit.
    """

    source: str
    columns: list[Column]
    rows: Array
    row_word: str = "index"
    is_file: bool = False
    interval: float | None = None

    def where(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {self.rows[row]}"

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def title_of(self, column: Column) -> str:
        is_own = column.name and sum(each.name == column.name for each in self.columns) == 1
        return column.name if is_own else str(self.columns.index(column) + 1)

    def titles(self, columns: list[Column]) -> str:
        return shown([self.title_of(column) for column in columns[:50]])

    def chosen(self, keyword: str, wanted: str) -> Column:
        if len(found := answering(self.columns, wanted, lambda column: [column.alias])) == 1:
            return found[0]
        if found and len(self.sweeps()) > 1:
            raise ValueError(no_such_sweep(self.source, len(self.sweeps())))
        titles = map(self.title_of, self.columns[:50])
        raise ValueError(unknown_name(f"{self.source}: {option(keyword)}", "column", wanted, titles))

    def sweeps(self) -> list["Table"]:
        """Columns that repeat their names, or are named as in `Trace #2`, are so many sweeps. The others serve all."""
        names = [
            (SWEEP_NUMBER.sub("", column.name), column.alias * (self.row_word != "row")) for column in self.columns
        ]
        counts, seen = Counter(names), Counter[tuple[str, str]]()
        own: list[int | None] = []
        for column, name in zip(self.columns, names, strict=True):
            seen[name] += 1
            stated = SWEEP_NUMBER.search(column.name)
            own.append(int(stated[1]) if stated else seen[name] if column.name and counts[name] > 1 else None)
        numbers = sorted({number for number in own if number is not None})
        return [
            replace(
                self, columns=[column for column, its in zip(self.columns, own, strict=True) if its in (None, number)]
            )
            for number in numbers
        ] or self._stacked()

    def _stacked(self) -> list["Table"]:
        """Sweeps beneath one another: a column numbers them, or the times begin anew for each."""
        numbering = [each for each in self.columns if OF_SWEEPS.fullmatch(each.name) and each.is_numbering]
        if numbering and np.isfinite(numbers := numbering[0].numbers).all():
            order = np.argsort(numbers, kind="stable")
            groups = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
        elif len(self.columns) > 1 and not self.having("label"):
            clock = (self.having("time") or self.columns)[0]
            starts = np.flatnonzero(np.diff(clock.numbers) < 0) + 1
            may_be_senders = clock.role != "time" and clock.is_whole and len(self.columns) > 2
            is_time = clock.role == "time" or (clock.role in ("unknown", "index") and clock.runs_like_time)
            if may_be_senders or not is_time or (clock.numbers[starts] != clock.numbers[:1]).any():
                return [self]
            groups = np.split(np.arange(len(self.rows)), starts)
        else:
            return [self]
        if len(groups) == 1 or min(map(len, groups)) < 3:
            return [self]
        columns = [each for each in self.columns if each not in numbering[:1]]
        return [
            replace(self, columns=[replace(each, cells=each.cells[group]) for each in columns], rows=self.rows[group])
            for group in groups
        ]

    def with_steps_named(self) -> "Table":
        """NEST gives `offsets` beside its times only when those count steps."""
        if not any(column.name in OFFSETS for column in self.columns):
            return self
        in_steps = [column for column in self.having("time") if column.unit is None and column.is_whole]
        columns = [replace(each, name=f"{each.name} (steps)") if each in in_steps else each for each in self.columns]
        return replace(self, columns=columns)

    def milliseconds(self, clock: Column, rows: Array | slice, size: float) -> Array:
        """The times of a column whose unit is `size` ms. NEST's offsets count back from the end of a step."""
        is_coarse = clock.cells.dtype in (np.float32, np.float16)
        times = as_typed(clock.cells[rows], size) if is_coarse else clock.numbers[rows] * size
        found = [column for column in self.columns if column.name in OFFSETS and clock.unit == "steps"]
        return times - self.finite(found[0], "offset", rows) if found else times

    def finite(self, column: Column, what: str, rows: Array | slice = slice(None)) -> Array:
        """The column's numbers. The first cell that is none is named with its line."""
        column.require_sound()
        numbers = column.numbers[rows]
        if not (good := np.isfinite(numbers)).all():
            row = np.arange(len(self.rows))[rows][good.argmin()]
            cell = column.cells[row]
            got = "NaN or an empty cell" if pd.isna(cell) else shown(cell if isinstance(cell, str) else float(cell))
            raise ValueError(f"{self.where(row)}: the {what} must be a finite number, got {got}")
        return numbers

    def size_of_unit(
        self, column: Column, sizes: Mapping[str, float], keyword: str, given: float | None
    ) -> float | None:
        """In ms or mV, from the column's name or from the option. None if neither says."""
        unit = column.unit
        if unit is None or (unit not in sizes and given is not None):
            return given
        if unit == "steps" and "ms" in sizes:
            raise ValueError(
                f"{self.source}: {shown(column.name)} counts steps. Give a step's length in ms, as in "
                f"{option(keyword, '0.1')}."
            )
        if unit not in sizes:
            raise ValueError(f"{self.source}: {shown(column.name)} must be in one of {', '.join(sizes)}")
        if given is not None and given != sizes[unit]:
            raise ValueError(f"{self.source}: {shown(column.name)} is in {unit}, which {option(keyword)} contradicts")
        return sizes[unit]
