"""The lines above and below a table, and the values that they state for all its rows."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from jels_pyomo.files.reading.column import (
    LIKE_A_RATE,
    Column,
    cell_name,
    text_of,
)
from jels_pyomo.files.reading.grid import Grid, is_blank
from jels_pyomo.files.reading.place import TOP, Header, Names, is_letter
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.spelling.cells import is_value
from jels_pyomo.inputs.spelling.units import phrase_of

_PAIR = re.compile(r"#?\s*([^:=]+?)\s*[:=]\s*([-+$€£]?\s*[\d.].*?|inf)(?:\s+([^\d%]+))?")


def preamble_of(upright: Grid, down: Header) -> int:
    """How many rows of titles and single values lie above a table that runs down."""
    has_colons = all(name.strip().endswith(":") for name in down.named.values())
    start = 0
    for i, row in enumerate(upright.cells[: max(down.named), :500]):
        filled = list(dict.fromkeys(cell for cell in row if not is_blank(cell)))
        count, name = sum(map(is_value, filled)), text_of(filled[0]) if filled else ""
        names_cases = len(filled) > 1 and not (count or i in down.named or name.endswith(":"))
        if count > 1 or names_cases:
            # It is the table's first row; if it names the cases, all above it is outside.
            return start if i in down.named else i
        if len(filled) == 1 or (name.endswith(":") and not has_colons):
            start = i + 1
    return start


def footer_of(grid: Grid, header: int, names: Names) -> list[int]:
    """The pairs below the table. Without a colon or a gap, `demand,500` may be a scenario."""
    pairs, last = [], len(grid.cells) - 1
    while last > max(header + 1, len(grid.cells) - TOP):
        cells = [cell for cell in grid.cells[last, :500] if not is_blank(cell)]
        numbers = sum(map(is_value, cells))
        found = [column.header for column in pairs_in(grid, last, names, 0)]
        if found and numbers <= 1 and not any(map(is_letter, found)):
            pairs.append((last, numbers == 1 and str(cells[0]).strip().endswith(":")))
        elif numbers:
            break
        last -= 1
    return [i for i, colon in pairs[::-1] if colon or grid.rows[i] - grid.rows[last] > i - last]


def pairs_in(
    grid: Grid, line: int, names: Names, size: int, any_part: bool = False
) -> Iterator[Column]:
    """Each name with its value, and perhaps a unit, in one cell or side by side."""
    filled = [(j, cell) for j, cell in enumerate(grid.cells[line, :500]) if not is_blank(cell)]
    for k, (j, cell) in enumerate(filled):
        if not isinstance(cell, str):
            continue
        after = [value for _, value in filled[k + 1 : k + 4]] + [""] * 3
        joined = "" if is_value(after[0]) else f"{cell.strip(':= ')}:{after[0]}"
        if pair := _PAIR.fullmatch(cell.strip()) or _PAIR.fullmatch(joined):
            name, value, unit = pair[1], pair[2], pair[3] or ""
        else:
            name, value, unit = cell.strip().rstrip(":= "), after[0], after[1]
            j = filled[min(k + 1, len(filled) - 1)][0]
            # That cell may begin the next pair, or be a remark.
            is_unit = isinstance(unit, str) and (
                phrase_of(unit[:200], bare_periods=True).unit or LIKE_A_RATE.fullmatch(unit.strip())
            )
            unit = unit if is_unit and not names.meaning(unit).is_known else ""
        meaning = names.meaning(name, any_part)
        is_name = name in BY_NAME or meaning.is_settled or not is_letter(name) or len(name) > 1
        if meaning.is_known and is_name and (is_value(value, meaning.field) or _is_error(value)):
            place = grid.cell_name(line, j)
            yield Column(
                name,
                unit.strip(" ()[]"),
                np.fromiter([value] * size, object, size),
                place,
                partial(cell_name, grid, np.full(size, line), j),
                is_shared=True,
            )


def _is_error(cell: object) -> bool:
    return isinstance(cell, str) and cell.startswith(("#", "="))
