"""The cells of a CSV, TSV or Markdown table."""

import contextlib
import csv
import gc
import io
from collections.abc import Iterator
from itertools import islice

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.grid import Grid
from jels_pyomo.files.reading.place import TOP, Names, find_header
from jels_pyomo.files.source import MOST_BYTES
from jels_pyomo.inputs.frames import check_size


def grid_of(text: str, names: Names) -> tuple[Grid, str]:
    """The cells, and the separator under which the header names the most parameters."""
    check_size(max(text.count("\n"), text.count("\r")) - TOP, "it has about")

    def rows(text: str, delimiter: str, strict: bool) -> Iterator[list]:
        lines = io.StringIO(text, newline="")
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def merit(delimiter: str) -> tuple[float, ...]:
        top = Grid.of_rows([row[:500] for row in islice(rows(start, delimiter, False), 2 * TOP)])
        return max(find_header(grid, names).merit for grid in (top, top.turned()))

    start = text[:1_000_000]
    try:
        with _for_a_large_file():
            # In a tie the header has one column, and a comma is then part of a number.
            delimiter = max("\t,;|", key=merit)
            return Grid.of_rows(list(rows(text, delimiter, strict=True))), delimiter
    except csv.Error as error:
        raise InputError(f"{error}; check that every quotation mark is closed") from None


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
