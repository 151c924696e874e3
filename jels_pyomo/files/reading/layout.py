"""The table's columns: each one's header with its unit, and the values stated once for all rows."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from jels_pyomo.catalogue import BY_NAME
from jels_pyomo.files.reading.grid import Grid, is_blank
from jels_pyomo.files.reading.place import TOP, Header, Names, is_letter
from jels_pyomo.spelling.cells import is_value
from jels_pyomo.spelling.meaning import Meaning
from jels_pyomo.spelling.synonyms import PARTIES, bag
from jels_pyomo.spelling.units import phrase_of

TITLE = "outside the table"
_PAIR = re.compile(r"#?\s*([^:=]+?)\s*[:=]\s*([-+$€£]?\s*[\d.].*?|inf)(?:\s+([^\d%]+))?")
# It looks like a unit, though it may be none that is known.
_RATE = re.compile(r"[^\s=#]*(?:[^\W\d]{2} ?/ ?\w+|/[^\W\d]{2,})|(?:\S+ )?per \w+")
_NO_UNIT = re.compile(r"[-\N{EN DASH}\N{EM DASH}=:+_\s]*|[(\[][-1][)\]]|1")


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
    shown_as_percent: Callable[[], np.ndarray | bool] = bool
    is_hidden: bool = False
    is_shared: bool = False
    is_past_header: bool = False

    @property
    def full_header(self) -> str:
        return f"{self.header} ({self.unit})" if self.unit else self.header


class LeftOut(NamedTuple):
    place: str
    text: str
    why: str


@dataclass
class Layout:
    """`numbers` has the place of each line on the sheet, and `left_out` the lines around them."""

    columns: list[Column]
    numbers: np.ndarray
    name_line: Callable[[int], str]
    is_hidden: np.ndarray
    header: str = ""
    is_turned: bool = False
    left_out: list[LeftOut] = field(default_factory=list)


def layout_of(grid: Grid, header: Header, names: Names) -> Layout:
    cells, at, turned, sideways = grid.cells, header.line, grid.is_turned, grid.turned()
    start = _preamble(sideways, header) if turned else 0
    known = [j for j in names.in_line(cells[at], turned) if j >= start]
    below = range(at + 1, len(cells))
    near = below[:TOP] if turned else _until_a_value(cells, below, known)
    unit_lines = [i for i in near if _states_units(cells[i], cells[at], known, names)]
    footer = [] if turned else _footer(grid, at, names)
    body = np.setdiff1d(np.arange(at + 1, len(cells)), unit_lines + footer, assume_unique=True)
    if not len(body):
        raise names.no_rows
    table = cells[at + 1 :] if len(body) == len(below) else cells[body]
    headers = list(map(text_of, cells[at]))
    above = _qualifiers(cells, at, headers, names) if at else {}
    hidden = sideways.is_hidden(range(len(headers)))
    last = max(j for j, text in enumerate(headers) if text)
    columns, left_out = [], []
    for j, text in list(enumerate(headers))[start:]:
        if turned and j not in known and all(is_blank(c) or c == text for c in table[:, j]):
            left_out += [LeftOut(sideways.line_name(j), text, "a note")] * bool(text)
            continue
        said = [above.get(j, ""), *(text_of(cells[i, j]) for i in unit_lines)]
        said = [
            each.strip("()[]") for each in said if each != text and not _NO_UNIT.fullmatch(each)
        ]
        columns.append(
            Column(
                text,
                "" if turned and j not in known else ", ".join(said),
                table[:, j],
                sideways.line_name(j),
                partial(_cell_name, grid, body, j),
                partial(_percent_cells, grid, body, j),
                bool(hidden[j]),
                is_past_header=j > last,
            )
        )
    upright, outside = (sideways, range(start)) if turned else (grid, [*range(at), *footer])
    for i in outside:
        columns += (shared := list(_pairs_in(upright, i, names, len(body), turned)))
        if not (shared or (above and not turned and i == at - 1)):
            left_out.append(LeftOut(upright.line_name(i), line_text(upright.cells[i]), TITLE))
    if turned:
        before = [i for i in range(at) if any(is_value(cell) for cell in cells[i, known])]
        left_out += [LeftOut(grid.line_name(i), line_text(cells[i]), TITLE) for i in before]
    return Layout(
        columns,
        grid.line_numbers[body],
        lambda i: grid.line_name(body[i]),
        grid.is_hidden(body),
        grid.line_name(at),
        turned,
        left_out,
    )


def text_of(cell: object) -> str:
    is_whole = isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
    return str(int(cell) if is_whole else cell).strip()  # type: ignore[call-overload]


def line_text(cells: np.ndarray | list[object]) -> str:
    return ", ".join(dict.fromkeys(text_of(cell) for cell in cells[:50] if not is_blank(cell)))


def _until_a_value(cells: np.ndarray, lines: range, positions: list[int]) -> list[int]:
    """With the first line that has a value, since that may be a 1 among units."""
    has_values = [any(map(is_value, cells[i, positions])) for i in lines[:3]]
    return list(lines[: has_values.index(True) + 1] if any(has_values) else lines[:3])


def _states_units(line: np.ndarray, header: np.ndarray, positions: list[int], names: Names) -> bool:
    """A line of units, or of the same parameters' symbols. Descriptions are neither."""
    said = {j: text for j in positions if not _NO_UNIT.fullmatch(text := text_of(line[j]))}
    if any(is_value(line[j], names.meaning(header[j]).field) for j in said):
        return False

    def is_unit(j: int, text: str) -> bool:
        words, _, unit = phrase_of(text[:200], bare_periods=True)
        own, meant = names.meaning(header[j]), names.meaning(text)
        if meant.field and meant.field in (own.doubt.fields if own.doubt else [own.field]):
            return text != text_of(header[j])
        return bool(unit and not words) or bool(_RATE.fullmatch(text))

    return any(is_unit(j, text) for j, text in said.items())


def _qualifiers(cells: np.ndarray, at: int, headers: list[str], names: Names) -> dict[int, str]:
    """What the line above adds to a header: whose cost it is, or a unit that changes its values."""
    found: dict[int, str] = {}
    for j, cell in enumerate(cells[at - 1, :500]):
        if is_value(cell):
            return {}
        own, text = names.meaning(headers[j]), text_of(cell)
        words, _, unit = phrase_of(text[:200])
        is_party = own.doubt and len(words) == 1 and bag(words) <= {*PARTIES}
        is_its_own = own.is_known and (not words or names.meaning(text).field is own.field)
        if is_party or (is_its_own and Meaning(unit=unit).converts):
            found[j] = text
    return found


def _preamble(upright: Grid, down: Header) -> int:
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


def _footer(grid: Grid, header: int, names: Names) -> list[int]:
    """The pairs below the table. Without a colon or a gap, `demand,500` may be a scenario."""
    pairs, last = [], len(grid.cells) - 1
    while last > max(header + 1, len(grid.cells) - TOP):
        cells = [cell for cell in grid.cells[last, :500] if not is_blank(cell)]
        numbers = sum(map(is_value, cells))
        found = [column.header for column in _pairs_in(grid, last, names, 0)]
        if found and numbers <= 1 and not any(map(is_letter, found)):
            pairs.append((last, numbers == 1 and str(cells[0]).strip().endswith(":")))
        elif numbers:
            break
        last -= 1
    return [i for i, colon in pairs[::-1] if colon or grid.rows[i] - grid.rows[last] > i - last]


def _pairs_in(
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
                phrase_of(unit[:200], bare_periods=True).unit or _RATE.fullmatch(unit.strip())
            )
            unit = unit if is_unit and not names.meaning(unit).is_known else ""
        meaning = names.meaning(name, any_part)
        is_name = name in BY_NAME or meaning.is_settled or not is_letter(name) or len(name) > 1
        if meaning.is_known and is_name and (is_value(value, meaning.field) or _is_error(value)):
            place = grid.cell_name(line, j)
            yield Column(
                name,
                unit.strip(" ()[]"),
                np.full(size, value, object),
                place,
                partial(_cell_name, grid, np.full(size, line), j),
                partial(_percent_cells, grid, np.array([line]), j),
                is_shared=True,
            )


def _is_error(cell: object) -> bool:
    return isinstance(cell, str) and cell.startswith(("#", "="))


def _cell_name(grid: Grid, lines: np.ndarray, j: int, i: int) -> str:
    return grid.cell_name(int(lines[i]), j)


def _percent_cells(grid: Grid, lines: np.ndarray, j: int) -> np.ndarray | bool:
    shown = grid.shown_as_percent()
    return bool(shown) and np.array([grid.address(i, j) in shown for i in lines])
