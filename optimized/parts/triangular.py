"""Sparse lower-triangular matrices whose entries are numbers, arrays or symbols.

A matrix maps each row's name to its entries by column, with the rows in triangular order. A column that has no row
is *given*: the matrix leaves it as it is. None is an exact 1, which costs no multiplication.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from voltplast.model.arrays import Values

Vector: TypeAlias = dict[Any, Values]
Matrix: TypeAlias = Mapping[Any, Vector]


def _times(a: Values, b: Values) -> Values:
    return b if a is None else a if b is None else a * b


def product(left: Matrix, right: Matrix) -> Matrix:
    result = {}
    for name, row in left.items():
        entries: Vector = {}
        for inner, factor in row.items():
            for column, entry in right[inner].items() if inner in right else [(inner, None)]:
                term = _times(factor, entry)
                entries[column] = entries[column] + term if column in entries else term
        result[name] = entries
    return result


def applied(matrix: Matrix, vector: Vector) -> Vector:
    """The rows of matrix·vector."""
    result = {}
    for name, row in matrix.items():
        total = _times(row[name], vector[name])
        for column, entry in row.items():
            if column != name:
                total = total + _times(entry, vector[column])
        result[name] = total
    return result


def solved(matrix: Matrix, rows: Vector, given: Vector) -> Vector:
    """The vector that has these given columns and that `applied` turns into `rows`, by forward substitution."""
    vector = dict(given)
    for name, row in matrix.items():
        rest = rows[name]
        for column, entry in row.items():
            if column != name:
                rest = rest - _times(entry, vector[column])
        vector[name] = rest if row[name] is None else rest / row[name]
    return vector
