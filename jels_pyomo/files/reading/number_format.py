"""What a workbook's number format shows, and whether that agrees with the cell and its header."""

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jels_pyomo.files.reading.column import Column
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.cells import doubtful
from jels_pyomo.inputs.spelling.numbers import Percent, takes_percent
from jels_pyomo.inputs.spelling.units import Unit, phrase_of

# Text in quotes, an escaped character, padding or filling, a colour or condition, or a symbol.
_TOKEN = re.compile(r'(?is)"[^"]*"?|[\\_*].|\[[^\]]*\]?|general|e[-+]|.')
_CONDITION = re.compile(r"\[([<>=!]{1,2})\s*(-?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARE |= {"=": operator.eq, "<>": operator.ne, "!=": operator.ne}
_PER_CENT = 0.01
# Beside those that a header may have. A small m may be metres.
_SCALES = {"‰": 1e-3, "M": 1e6, "MM": 1e6, "mn": 1e6, "B": 1e9, "bn": 1e9}


class Look(NamedTuple):
    """The digits shown are the number over `divisor`. The `text` may state a scale or a period."""

    divisor: float = 1.0
    text: str = ""
    scale: float | None = None
    period: str = ""


class Formatted(float):
    """The number that a cell stores, where its format may make it look like another."""

    __slots__ = ("look",)
    look: Look

    @property
    def shown(self) -> str:
        gap = " " if self.look.text[:1].isalpha() else ""
        return f"{self / self.look.divisor:.12g}{gap}{self.look.text}"


class _Section(NamedTuple):
    condition: tuple[str, float] | None
    look: Look | None


def changes_reading(code: str) -> bool:
    return _pads(code) or any(section.look for section in _sections(code))


def formatted(number: float, code: str) -> float | str:
    """A label such as 007 may be the number 7, shown in the format 000."""
    if _pads(code) and float(number).is_integer():
        return str(int(number)).zfill(len(code))
    if look := _look(number, _sections(code)):
        number = Formatted(number)
        number.look = look
    return number


def _pads(code: str) -> bool:
    return len(code) > 1 and not code.strip("0")


def _look(number: float, sections: tuple[_Section, ...]) -> Look | None:
    """Without conditions the second section is for negative numbers."""
    if not any(section.condition for section in sections):
        return sections[1 if number < 0 and len(sections) > 1 else 0].look
    for condition, look in sections:
        if condition is None or _COMPARE.get(condition[0], operator.eq)(number, condition[1]):
            return look
    return None


@lru_cache(maxsize=1024)
def _sections(code: str) -> tuple[_Section, ...]:
    groups: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            groups.append([])
        else:
            groups[-1].append(token)
    return tuple(map(_section, groups))


def _section(tokens: list[str]) -> _Section:
    """Only a bare % multiplies by 100, and only a comma that no digit follows divides by 1000."""
    found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    condition = (found[1], float(found[2])) if found else None
    symbols, text = "", ""
    for token in tokens:
        if token.lower() in ("0", "#", "?", "general"):
            symbols += "0"
        elif token in (".", ",") or token.lower() in ("e+", "e-"):
            symbols += token
        elif token[0] not in "_*[":
            text += token[1:] if token[0] == "\\" else token.strip('"')
    thousands = sum(map(len, re.findall(r"(?<=[0.]),+(?![0,])", symbols)))
    divisor = 1000.0**thousands * _PER_CENT ** tokens.count("%")
    text = text.strip(" ()-+")
    unit, word = phrase_of(text, bare_periods=True).unit, text.strip("$€£¥ ")
    scale = _scale_of(unit) or _SCALES.get(word.upper() if thousands and len(word) == 1 else word)
    look = Look(divisor, text, scale, unit.period)
    return _Section(condition, look if divisor != 1 or scale or unit.period else None)


def _scale_of(unit: Unit) -> float | None:
    if unit.share == "percent":
        return _PER_CENT
    return unit.scale if unit.scale != 1 else None


def as_meant(
    cells: np.ndarray, field: Field, unit: Unit, name_cell: Callable[[int], str]
) -> np.ndarray:
    """The cells, each formatted one as the number that it is under a header with this unit."""
    if Formatted not in set(map(type, cells)):
        return cells
    meant = cells.copy()
    for row, cell in enumerate(cells):
        if type(cell) is not Formatted:
            continue
        if (number := _agreed(cell, field, unit)) is None:
            fault = f"it shows {cell.shown} but holds {cell:.12g}"
            cure = "put the unit that it shows in the header, or else clear its format"
            meant[row] = doubtful(cell.shown, f"{name_cell(row)}: {fault}; {cure}")
        else:
            meant[row] = number
    return meant


def _agreed(cell: Formatted, field: Field, unit: Unit) -> float | None:
    """A Percent, or else a number in the header's unit. None if the three do not agree."""
    look, of_header = cell.look, _scale_of(unit)
    if look.scale == _PER_CENT and not takes_percent(field):
        return Percent(cell / look.divisor / 100)  # It will be refused as any per cent is.
    if cell == 0:
        return 0.0
    if field.per_year and look.period not in ("", unit.period or "year"):
        return None
    if look.scale and of_header and look.scale != of_header:
        return None
    scale = look.scale or of_header
    if scale is None or (look.divisor == 1 and scale == of_header):
        return float(cell)
    if not math.isclose(look.divisor, scale):
        return None
    # The format has scaled the number for show, so the header's scale must not apply again.
    return Percent(cell) if scale == _PER_CENT else cell / (of_header or 1)


def unshown_note(column: Column, lines: np.ndarray, unit: Unit) -> str:
    """Thousands that neither the cell nor its header names are most often named in a title."""
    for line in () if _scale_of(unit) else lines.tolist():
        cell = column.cells[line]
        if type(cell) is Formatted and cell.look.divisor > 1 and not cell.look.scale:
            return (
                f"as stored: {column.name_cell(line)} shows {cell.shown} but holds {cell:.12g}; "
                "if it means what it shows, clear its format and type that"
            )
    return ""


def as_label(cell: Formatted) -> float | str:
    """A label may turn out to be an own parameter, so 0.3 shown as 0.3% must not pass for 0.3."""
    look = cell.look
    return cell.shown if look.scale and not math.isclose(look.divisor, look.scale) else float(cell)
