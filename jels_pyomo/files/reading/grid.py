"""A sheet's cells, without its empty rows and columns."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.files.source import MOST_BYTES

# A row and a column, counted from 0.
Address = tuple[int, int]
MOST_COLUMNS = 16_384
MOST_CELLS = 250_000_000


def letters(column: int) -> str:
    """
    >>> letters(0), letters(26), letters(16_383)
    ('A', 'AA', 'XFD')
    """
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def check_extent(rows: int, columns: int, filled: int = MOST_CELLS) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"it has {columns:,} columns, but the limit is {MOST_COLUMNS:,}; split it")
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"it has {rows * columns:,} cells, but the limit is {MOST_CELLS:,}; split it"
        )
    if rows * columns > 100 * filled + 10**6:
        raise InputError(
            f"it has only {filled:,} cells, scattered over {rows:,} rows and {columns:,} columns; "
            "delete those outside the table"
        )


def check_unpacked(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"it unpacks to more than {MOST_BYTES // 10**6:,} MB; split it")


@dataclass(frozen=True)
class Grid:
    """An empty cell is "". `rows` and `columns` say where on the sheet each one lies.

    A *line* is a row of `cells`: a row of the sheet or, once `turned`, a column of it.
    """

    cells: np.ndarray
    rows: np.ndarray
    columns: np.ndarray
    hidden_rows: Set[int] = frozenset()
    hidden_columns: Set[int] = frozenset()
    is_turned: bool = False

    @classmethod
    def of_rows(cls, rows: list[list[object]]) -> "Grid":
        """The rows may differ in length."""
        lengths = np.fromiter(map(len, rows), int, len(rows))
        width = int(lengths.max(initial=0))
        if len(rows) * width > 2 * lengths.sum() + 10_000 or width > MOST_COLUMNS:
            pairs = (
                ((i, j), c) for i, row in enumerate(rows) for j, c in enumerate(row) if c != ""
            )
            return cls.of_cells(dict(pairs))
        for i in np.flatnonzero(lengths < width):
            rows[i] += [""] * (width - len(rows[i]))
        check_extent(len(rows), width)
        cells = np.array(rows, object).reshape(len(rows), width)
        return cls(cells, np.arange(len(rows)), np.arange(width)).trimmed()

    @classmethod
    def of_cells(cls, filled: Mapping[Address, object]) -> "Grid":
        addresses = np.array(list(filled), int).reshape(-1, 2).T
        (rows, i), (columns, j) = (np.unique(each, return_inverse=True) for each in addresses)
        check_extent(len(rows), len(columns), len(filled))
        cells = np.full((len(rows), len(columns)), "", object)
        cells[i, j] = np.fromiter(filled.values(), object, len(filled))
        return cls(cells, rows, columns).trimmed()

    def trimmed(self) -> "Grid":
        filled = self.cells != ""
        rows, columns = filled.any(axis=1), filled.any(axis=0)
        if rows.all() and columns.all():
            return self
        cells = self.cells[np.ix_(rows, columns)]
        return replace(self, cells=cells, rows=self.rows[rows], columns=self.columns[columns])

    def merge(self, ranges: Iterable[tuple[Address, Address]]) -> None:
        """Give each range the value of its first cell. A row that is only such filling is gone."""
        for first, last in ranges:
            i, j = np.searchsorted(self.rows, first[0]), np.searchsorted(self.columns, first[1])
            if (*self.rows[i : i + 1], *self.columns[j : j + 1]) == first:
                bottom = np.searchsorted(self.rows, last[0], "right")
                right = np.searchsorted(self.columns, last[1], "right")
                self.cells[i:bottom, j:right] = self.cells[i, j]

    def turned(self) -> "Grid":
        return replace(self, cells=self.cells.T, is_turned=not self.is_turned)

    @property
    def line_numbers(self) -> np.ndarray:
        return self.columns if self.is_turned else self.rows

    def address(self, line: int, position: int) -> Address:
        i, j = (position, line) if self.is_turned else (line, position)
        return int(self.rows[i]), int(self.columns[j])

    def cell_name(self, line: int, position: int) -> str:
        row, column = self.address(line, position)
        return f"cell {letters(column)}{row + 1}"

    def line_name(self, line: int) -> str:
        number = int(self.line_numbers[line])
        return f"column {letters(number)}" if self.is_turned else f"row {number + 1}"

    def is_hidden(self, lines: Sequence[int] | np.ndarray) -> np.ndarray:
        hidden = self.hidden_columns if self.is_turned else self.hidden_rows
        return np.isin(self.line_numbers[lines], list(hidden))


def is_blank(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None or cell != cell
