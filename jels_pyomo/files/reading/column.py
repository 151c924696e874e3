"""One column of a table, and the text of its cells."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jels_pyomo.files.reading.grid import Grid, is_blank

# It looks like a unit, though it may be none that is known.
LIKE_A_RATE = re.compile(r"[^\s=#]*(?:[^\W\d]{2} ?/ ?\w+|/[^\W\d]{2,})|(?:\S+ )?per \w+")


@dataclass(frozen=True)
class Column:
    """`unit` is what the lines above and below the header add to it.

    A `shared` column is one value that is stated outside the table.
    """

    header: str
    unit: str
    cells: np.ndarray
    place: str
    name_cell: Callable[[int], str]
    is_hidden: bool = False
    is_shared: bool = False
    is_past_header: bool = False

    @property
    def full_header(self) -> str:
        return f"{self.header} ({self.unit})" if self.unit else self.header


def text_of(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return str(int(cell) if is_whole else cell).strip()  # type: ignore[call-overload]


def line_text(cells: np.ndarray | list[object]) -> str:
    return ", ".join(dict.fromkeys(text_of(cell) for cell in cells[:50] if not is_blank(cell)))


def cell_name(grid: Grid, lines: np.ndarray, j: int, i: int) -> str:
    return grid.cell_name(int(lines[i]), j)
