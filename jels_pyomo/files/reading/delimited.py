"""The cells of a CSV, TSV or Markdown table."""

import contextlib
import csv
import gc
import io
import re
from collections.abc import Iterator
from itertools import islice

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.grid import MOST_CELLS, MOST_COLUMNS, Grid
from jels_pyomo.files.reading.place import TOP, Names, find_header
from jels_pyomo.files.source import MOST_BYTES
from jels_pyomo.inputs.frames import check_size

_START = 1_000_000
_RULE = re.compile(r"(?m)^[ \t]*\|?(?:[ \t]*[-:]{2,}[ \t]*\|)+(?:[ \t]*[-:]{2,})?[ \t]*\r?$")
_MARKDOWN_CELL = re.compile(r"((?:\\.|[^|])*+)\|?")
_ESCAPED = re.compile(r"\\([!-/:-@\[-`{-~])")


def grid_of(text: str, names: Names) -> tuple[Grid, str]:
    """The cells, and the separator under which the header names the most parameters."""
    check_size(max(text.count("\n"), text.count("\r")) - TOP, "it has about")

    def rows(text: str, delimiter: str, strict: bool) -> Iterator[list]:
        lines = io.StringIO(text, newline="")
        if delimiter == "|" and _RULE.search(start):
            return map(_markdown_cells, lines)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def merit(delimiter: str) -> tuple[float, ...]:
        top = Grid.of_rows([row[:500] for row in islice(rows(start, delimiter, False), 2 * TOP)])
        return max(find_header(grid, names).merit for grid in (top, top.turned()))

    start = text[:_START]
    try:
        with _for_a_large_file():
            # In a tie the header has one column, and a comma is then part of a number.
            delimiter = max("\t,;|", key=merit)
            if len(text) > len(start):
                _check_ahead(text, delimiter, rows(start, delimiter, False))
            return Grid.of_rows(list(rows(text, delimiter, strict=True))), delimiter
    except csv.Error as error:
        raise InputError(f"{error}; check that every quotation mark is closed") from None


def _check_ahead(text: str, delimiter: str, first_rows: Iterator[list[str]]) -> None:
    """Parsing a table past the limits would take minutes, and all the memory."""
    widths = [len(row) - row.count("") for row in first_rows]
    if max(widths) > MOST_COLUMNS:
        raise InputError(f"it has over {MOST_COLUMNS:,} columns, which is the limit; split it")
    # The start tells how many of the separators part cells that are not empty.
    share = sum(widths) / (text.count(delimiter, 0, _START) + len(widths))
    if share * (text.count(delimiter) + text.count("\n")) > MOST_CELLS:
        raise InputError(f"it has over {MOST_CELLS:,} cells, which is the limit; split it")


def _markdown_cells(line: str) -> list[str]:
    """Markdown has backslashes where CSV has quotation marks."""
    cells = _MARKDOWN_CELL.findall(line.strip())[:-1]
    return [_ESCAPED.sub(r"\1", cell.strip()) for cell in cells]


@contextlib.contextmanager
def _for_a_large_file() -> Iterator[None]:
    """A result's list may be a long cell, and the collector would scan the rows many times."""
    usual_limit, collecting = csv.field_size_limit(MOST_BYTES), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        csv.field_size_limit(usual_limit)
        if collecting:
            gc.enable()
