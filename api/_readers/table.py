"""Columns of a file, an array or a DataFrame, before it is known what they hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from voltplast._readers.cells import numbers_of
from voltplast._readers.names import Role, role_of, split_unit
from voltplast._readers.options import option
from voltplast.model.arrays import Array
from voltplast.model.checks.errors import shown, unknown_name


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are numbers or text. `is_index` marks what pandas keeps, or has written, as an index."""

    name: str
    cells: Array
    is_index: bool = False
    decimal: str = "."

    @cached_property
    def role(self) -> Role:
        role = role_of(self.name)
        return "index" if self.is_index and not self.name else role

    @property
    def unit(self) -> str | None:
        return split_unit(self.name)[1]

    @cached_property
    def numbers(self) -> Array:
        """NaN where a cell is no number."""
        return numbers_of(self.cells, self.decimal)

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
    def counts_rows(self) -> bool:
        return self.is_whole and bool((np.diff(self.numbers) == 1).all())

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
        interval: The time between samples in ms, if a note above the data gives it.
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
        return column.name or str(self.columns.index(column) + 1)

    def titles(self, columns: list[Column]) -> str:
        return shown([self.title_of(column) for column in columns])

    def chosen(self, keyword: str, wanted: str) -> Column:
        """By its name, with or without the unit, or else by its position from 1."""
        forms: list[Callable[[Column], str]] = [
            lambda column: column.name,
            lambda column: " ".join(split_unit(column.name)[0]),
            lambda column: str(self.columns.index(column) + 1),
        ]
        for form in forms:
            for spelling in (wanted, " ".join(split_unit(wanted)[0])):
                if spelling and len(found := [each for each in self.columns if form(each) == spelling]) == 1:
                    return found[0]
        titles = map(self.title_of, self.columns[:50])
        raise ValueError(unknown_name(f"{self.source}: {option(keyword)}", "column", wanted, titles))

    def finite(self, column: Column, what: str, rows: Array | slice = slice(None)) -> Array:
        """The column's numbers. The first cell that is none is named with its line."""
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
