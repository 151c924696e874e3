"""Where the table lies among the cells, and whether its names run across or down."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.grid import Grid, is_blank
from jels_pyomo.inputs.catalogue import BY_NAME, PART_OF
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.cells import is_value
from jels_pyomo.inputs.spelling.meaning import Meaning, Rank, guess
from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT, plain

# The header is among this many lines.
TOP = 100
_MOST_WORDS, _WIDEST = 200, 1000
EXTRA = (SPACE_PER_UNIT,)


class Vocabulary(NamedTuple):
    """The names in one kind of table, and the words for it in messages.

    `guess` takes a header and whether the table runs down. A whole table has all that it `needs`.
    """

    guess: Callable[[str, bool], Meaning]
    wanted: str
    example: str
    row: str
    verb: str
    needs: frozenset[Field] = frozenset()


PARAMETERS = Vocabulary(
    lambda text, is_turned: guess(text, EXTRA, is_turned),
    wanted="a parameter, such as demand or h_b",
    example="Bedarf=demand",
    row="scenario",
    verb="solved",
)


@dataclass(frozen=True)
class Names:
    """What a cell would mean as a header. `given` has those that the user has settled."""

    given: Mapping[str, Meaning]
    vocabulary: Vocabulary = PARAMETERS

    @property
    def no_rows(self) -> InputError:
        return InputError(f"it has a header but no rows; add a row for each {self.vocabulary.row}")

    def key_of(self, text: str) -> str | None:
        alike = (key for key in self.given if plain(key) == plain(text) != "")
        return text if text in self.given else next(alike, None)

    def meaning(self, cell: object, is_turned: bool = False) -> Meaning:
        if not isinstance(cell, str):
            return Meaning()
        key = self.key_of(text := cell.strip())
        return self.vocabulary.guess(text, is_turned) if key is None else self.given[key]

    def in_line(
        self, cells: Sequence[object] | np.ndarray, is_turned: bool = False
    ) -> dict[int, Meaning]:
        words = [j for j, c in enumerate(cells) if isinstance(c, str) and re.search(r"[^\W\d]", c)]
        meanings = {j: self.meaning(cells[j], is_turned) for j in words[:_MOST_WORDS]}
        return {j: meaning for j, meaning in meanings.items() if meaning.is_known}


class Header(NamedTuple):
    """`named` has the cells that name a parameter and have values beneath them."""

    line: int
    named: dict[int, str]
    weight: float = 0
    width: int = 0

    @property
    def merit(self) -> tuple[float, ...]:
        """A lone cell may be a title, or a whole line under the wrong separator."""
        return bool(self.named), bool(self.named) and self.width > 1, self.weight, self.width

    @property
    def is_sure(self) -> bool:
        return any(not is_letter(name) for name in self.named.values())


_NONE = Header(-1, {})


def is_letter(name: str) -> bool:
    """A name such as D or Beta may as well be that of a case or a product."""
    return len(plain(name)) == 1 or plain(name) in ("alpha", "beta", "delta")


def find_header(grid: Grid, names: Names) -> Header:
    """The first line that names parameters and has their values beneath. Titles come last."""
    top = grid.cells[: 2 * TOP, :_WIDEST]
    lines = [names.in_line(cells, grid.is_turned) for cells in top[:TOP].tolist()]
    best = _NONE
    for line, known in enumerate(lines):
        if not known:
            continue
        named = {j: top[line, j] for j in known if _heads(top, lines, line, j, known[j].field)}
        filled = len({str(cell) for cell in top[line] if not is_blank(cell)})
        has_numbers = any(map(is_value, top[line, :_MOST_WORDS]))
        if has_numbers and all(map(is_letter, named.values())) and _is_under_words(top, line):
            continue
        if named:
            header = Header(line, named, sum(_weight(known[j]) for j in named), filled)
            if filled > 1:
                return header
        else:
            header = Header(line, {}, sum(map(_weight, known.values())), filled)
        if header.merit > best.merit:
            best = header
    return best


def _is_under_words(top: np.ndarray, line: int) -> bool:
    """Whether it may be a row of data, under a header that is not understood."""
    filled = top[line] != ""
    return any(
        (cells[filled] != "").all() and not any(map(is_value, cells)) for cells in top[:line]
    )


def _heads(
    top: np.ndarray, lines: list[dict[int, Meaning]], line: int, j: int, field: Field | None
) -> bool:
    """Whether the name has a value beneath it, with no better header in between."""
    below = (i for i in range(line + 1, len(top)) if is_value(top[i, j], field))
    if (first := next(below, None)) is None:
        return False
    beside = next((cell for cell in top[line, j + 1 : j + 3] if not is_blank(cell)), None)
    if is_value(beside) and first > line + 1:
        return False
    for between, others in enumerate(lines[line + 1 : first], start=line + 1):
        more = [k for k in others if k not in lines[line]]
        if any(not is_letter(top[between, k]) or is_value(top[first, k]) for k in more):
            return False
        if j in others and _exact(others) > _exact(lines[line]):
            return False
    return True


def _exact(line: Mapping[int, Meaning]) -> int:
    return sum(bool(meaning.field) and meaning.rank is Rank.EXACT for meaning in line.values())


def _weight(meaning: Meaning) -> float:
    """An added part's names may be labels or titles, so they count for less than any other."""
    if meaning.field in PART_OF and not meaning.is_settled:
        return 0.001
    return float(meaning.rank) if meaning.field and not meaning.problem else 0.5


def locate(grid: Grid, names: Names) -> tuple[Grid, Header]:
    """The grid, turned if its names run down, and its header, which may have no line."""
    across, turned = find_header(grid, names), grid.turned()
    if across.is_sure or _has_no_rows(grid, across, names):
        return grid, across
    if not (down := find_header(turned, names)).named:
        return grid, across
    start = across.line + 1 if across.named else 0
    has_value = np.vectorize(is_value, [bool])(grid.cells[start:TOP, down.line : _MOST_WORDS])
    # The line that names the cases may have numbers among its names.
    valued = (np.flatnonzero(has_value.any(axis=1)) + start).tolist()
    unnamed = [i for i in valued if i not in down.named]
    unnamed = [i for i in unnamed if across.named or i > min(down.named) or _is_alone(grid, i)]
    count = sum(start <= i < TOP for i in down.named)
    if down.is_sure:
        full = sum(not is_letter(name) for name in down.named.values())
        is_likely = not (unnamed and across.named) or (full > 1.5 * len(unnamed) and not down.line)
    else:
        is_likely = not unnamed and _are_symbols(turned.cells[down.line, start:])
    if not (is_likely and count) or min(across.named, default=TOP) < down.line:
        return grid, across if across.named or across.width > 1 else _NONE
    if across.named:
        header = grid.cells[across.line]
        is_whole = across.named.keys() >= {*(np.flatnonzero(has_value.any(axis=0)) + down.line)}
        if count == 1 and not down.is_sure and is_whole and _are_symbols(header):
            return grid, across
        is_clear = count > 1 and (not is_whole or (down.is_sure and not _are_symbols(header)))
        if not (is_clear or any(_is_a_case(cell, names) for cell in header[:_WIDEST])):
            raise InputError(
                f"the parameters' names may run across from "
                f"{grid.cell_name(across.line, min(across.named))} or down to "
                f"{turned.cell_name(down.line, max(down.named))}; give the cases names that are "
                "no symbols, or write the names that run across in full"
            )
    return turned, down


def _has_no_rows(grid: Grid, across: Header, names: Names) -> bool:
    """Whether the cells end in a line of several names."""
    if not across.line == len(grid.cells) - 1 >= 0:
        return False
    last = grid.cells[-1, :_WIDEST]
    return len(names.in_line(last)) > 1 and not any(map(is_value, last))


def _is_alone(grid: Grid, line: int) -> bool:
    """Whether it is a label with one number, as in a table of products."""
    filled = [cell for cell in grid.cells[line, :_WIDEST] if not is_blank(cell)]
    return len(filled) == 2 and not str(filled[0]).endswith(":")


def _is_a_case(cell: object, names: Names) -> bool:
    """A letter such as A or B, which is no parameter."""
    is_one_letter = isinstance(cell, str) and cell.strip().isalpha() and len(cell.strip()) == 1
    return is_one_letter and not names.meaning(cell).is_known


def _are_symbols(cells: np.ndarray) -> bool:
    """Whether each letter among these is a symbol as the model writes it."""
    texts = [cell.strip().rstrip(":") for cell in cells[:_WIDEST] if isinstance(cell, str)]
    return all(text in BY_NAME or not text.isascii() for text in texts if is_letter(text))
