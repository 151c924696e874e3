"""The table's columns, each with its header and the unit that other lines add to it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from jels_pyomo.files.reading.column import (
    LIKE_A_RATE,
    Column,
    cell_name,
    line_text,
    text_of,
)
from jels_pyomo.files.reading.grid import Grid, is_blank
from jels_pyomo.files.reading.outside import footer_of, pairs_in, preamble_of
from jels_pyomo.files.reading.place import TOP, Header, Names
from jels_pyomo.inputs.spelling.cells import is_value
from jels_pyomo.inputs.spelling.meaning import Meaning
from jels_pyomo.inputs.spelling.synonyms import PARTIES, bag
from jels_pyomo.inputs.spelling.units import phrase_of

TITLE = "outside the table"
_DASH = re.compile(r"[(\[]?[-\N{EN DASH}\N{EM DASH}][)\]]?")
_NO_UNIT = re.compile(r"[-\N{EN DASH}\N{EM DASH}=:+_\s]*|[(\[][-1][)\]]|1")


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
    start = preamble_of(sideways, header) if turned else 0
    known = [j for j in names.in_line(cells[at], turned) if j >= start]
    below = range(at + 1, len(cells))
    near = below[:TOP] if turned else _until_a_value(cells, below, known)
    unit_lines = [i for i in near if _states_units(cells[i], cells[at], known, names)]
    dashes = [i for i in near[:1] if not turned and _has_dashes_for_units(cells[i], known)]
    unit_lines += dashes
    footer = [] if turned else footer_of(grid, at, names)
    body = np.setdiff1d(np.arange(at + 1, len(cells)), unit_lines + footer, assume_unique=True)
    if not len(body):
        raise names.no_rows
    table = cells[at + 1 :] if len(body) == len(below) else cells[body]
    headers = list(map(text_of, cells[at]))
    above = _qualifiers(cells, at, headers, names) if at else {}
    hidden = sideways.is_hidden(range(len(headers)))
    last = max(j for j, text in enumerate(headers) if text)
    columns = []
    left_out = [LeftOut(grid.line_name(i), line_text(cells[i]), "no units") for i in dashes]
    for j, text in list(enumerate(headers))[start:]:
        if turned and j not in known and all(is_blank(c) or c == text for c in table[:, j]):
            if text:
                left_out.append(LeftOut(sideways.line_name(j), text, "a note"))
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
                partial(cell_name, grid, body, j),
                bool(hidden[j]),
                is_past_header=j > last,
            )
        )
    upright, outside = (sideways, range(start)) if turned else (grid, [*range(at), *footer])
    for i in outside:
        columns += (shared := list(pairs_in(upright, i, names, len(body), turned)))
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
        return bool(unit and not words) or bool(LIKE_A_RATE.fullmatch(text))

    return any(is_unit(j, text) for j, text in said.items())


def _has_dashes_for_units(line: np.ndarray, positions: list[int]) -> bool:
    """As under counts. Beside a label that is no unit, dashes are a scenario's faulty cells."""
    texts = {j: text for j, cell in enumerate(line[:500]) if (text := text_of(cell))}
    others = {j: phrase_of(t[:200], True) for j, t in texts.items() if not _DASH.fullmatch(t)}
    return any(j in texts for j in positions) and all(
        j not in positions and phrase.unit and not phrase.words for j, phrase in others.items()
    )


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
