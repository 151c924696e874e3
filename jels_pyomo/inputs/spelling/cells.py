"""A table's columns of parameters, from text to values."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import COUNT, WHOLE, Duration, Field, Pairs, Words, in_years
from jels_pyomo.inputs.spelling.lists import AS_TIME, is_time, number_texts, read_pairs
from jels_pyomo.inputs.spelling.numbers import (
    AmbiguousNumberError,
    Percent,
    Undecided,
    Unreadable,
    decimal_mark,
    is_doubtful,
    mark_of_counts,
    not_a_percent,
    plain_number,
    read_number,
    takes_percent,
    with_leading_minus,
)


def values_in(
    columns: Mapping[int, pd.Series],
    fields: Mapping[int, Field],
    decimal: str | None,
    name_cell: Callable[..., str],
) -> dict[int, pd.Series]:
    """The columns with each text read as a number or as plain pairs, or marked as Unreadable.

    The decimal mark is decided once, from all of them. `name_cell` takes `row` and `column`.
    """
    textual = {
        j: _as_objects(column, fields[j])
        for j, column in columns.items()
        if column.dtype.kind not in "fiub"
    }
    kinds = {j: set(map(type, cells)) for j, cells in textual.items()}
    texts = {
        j: cells.tolist() if kinds[j] == {str} else [cell for cell in cells if type(cell) is str]
        for j, cells in textual.items()
        if str in kinds[j]
    }
    if decimal != "." or any("," in "".join(some) for some in texts.values()):
        typed = (
            some if fields[j].is_number else [n for t in set(some) for n in numerals(t, fields[j])]
            for j, some in texts.items()
        )
        decimal = decimal_mark(chain.from_iterable(typed), decimal)
    counts = [j for j in texts if fields[j].valid in (WHOLE, COUNT)]
    of_counts = mark_of_counts(chain.from_iterable(texts[j] for j in counts), decimal)
    read = dict(columns)
    for j, cells in textual.items():
        field, mark = fields[j], of_counts if j in counts else decimal
        usual = {str, float, int, Percent} if takes_percent(field) else {str, float, int}
        plain = field.is_number and kinds[j] <= usual
        values = _plain_numbers(cells, texts.get(j, []), mark) if plain else None
        if values is None:
            values = _cell_by_cell(cells, field, mark, partial(name_cell, column=j))
        read[j] = pd.Series(values, index=columns[j].index, dtype=values.dtype, copy=False)
    return read


def _as_objects(column: pd.Series, field: Field) -> np.ndarray:
    if column.dtype.kind == "m":
        return column.astype(object).where(column.notna(), np.nan).to_numpy()
    cells = column.to_numpy(object)
    if not _may_be_negative(field):
        return cells
    signed = {text: with_leading_minus(text) for text in {c for c in cells if type(c) is str}}
    return np.fromiter((signed[c] if type(c) is str else c for c in cells), object, len(cells))


def _may_be_negative(field: Field) -> bool:
    """Elsewhere (1) is more likely the mark of a footnote."""
    return field.is_number and bool(field.valid.holds(-1.0))


def is_value(cell: object, field: Field | None = None) -> bool:
    """Whether the cell holds a number or, for a parameter that is no number, what that takes."""
    if is_doubtful(cell) or (field and field.is_time and isinstance(cell, Duration)):
        return True
    if field and isinstance(cell, str) and _may_be_negative(field):
        cell = with_leading_minus(cell)
    if field is None or field.is_number:
        return plain_number(cell) is not None
    if isinstance(field.valid, Words):
        return isinstance(cell, str) and field.valid.holds(cell.strip().lower())
    return is_time(cell) or any(plain_number(text) is not None for text in number_texts(cell))


def numerals(value: object, field: Field | None) -> Iterator[str]:
    """The texts in a value that may tell which decimal mark is in use."""
    if field and isinstance(field.valid, Pairs):
        yield from number_texts(value)
    elif isinstance(value, str) and (not field or field.is_number):
        yield value


def _cell_by_cell(
    cells: np.ndarray, field: Field, decimal: str | None, name_cell: Callable
) -> np.ndarray:
    known = {text: _read(text, field, decimal) for text in {c for c in cells if type(c) is str}}
    read = cells.copy()
    for row, cell in enumerate(cells):
        if type(cell) is str and isinstance(error := known[cell], InputError):
            read[row] = unreadable(cell, f"{name_cell(row)}: {error}")
            read[row].is_ambiguous = isinstance(error, AmbiguousNumberError)
        elif type(cell) is str:
            read[row] = known[cell]
        elif type(cell) is Undecided:
            read[row] = cell.value
        elif type(cell) is Percent and takes_percent(field):
            read[row] = float(cell)
        elif type(cell) is Percent:
            shown = f"{100 * cell:.12g}%"
            read[row] = doubtful(shown, f"{name_cell(row)}: {not_a_percent(shown, field)}")
        elif field.is_time and isinstance(cell, Duration):
            years = in_years(cell)
            read[row] = cell if np.isnan(years) and not pd.isna(cell) else years
        elif isinstance(field.valid, Pairs) and not isinstance(cell, str) and is_time(cell):
            read[row] = unreadable(cell, f"{name_cell(row)}: {AS_TIME}")
    return read.astype(float) if all(type(cell) in (float, int) for cell in read) else read


def unreadable(text: object, reason: str) -> Unreadable:
    marked = Unreadable(text)
    marked.reason = reason
    return marked


def doubtful(text: str, reason: str) -> Unreadable:
    """A cell that has a number, and so makes its column a parameter's, but cannot be used."""
    marked = unreadable(text, reason)
    marked.is_ambiguous = True
    return marked


def undecided(cells: pd.Series, values: pd.Series) -> pd.Series:
    """The cells as they were typed, each with its value."""

    def marked(cell: object, value: object) -> object:
        if type(cell) is not str:
            return cell
        text = Undecided(cell)
        text.value = value
        return text

    return pd.Series(list(map(marked, cells, values)), cells.index, object)


def _plain_numbers(cells: np.ndarray, texts: list[str], decimal: str | None) -> np.ndarray | None:
    """The quick way, for a column of bare numbers and empty cells."""
    joined = "".join(texts)
    if decimal in (",", None) and ("." in joined or (decimal is None and "," in joined)):
        return None
    if decimal == "," and "," in joined:
        cells = np.array([c.replace(",", ".") if type(c) is str else c for c in cells], object)
    empty = cells == "" if "" in texts else False
    try:
        values = (np.where(empty, np.nan, cells) if np.any(empty) else cells).astype(float)
    except (ValueError, OverflowError):
        return None
    return None if (np.isnan(values) != empty).any() else values


def _read(text: str, field: Field, decimal: str | None) -> float | str | InputError:
    if isinstance(field.valid, Words):
        return text
    reader = partial(read_number, field=field) if field.is_number else read_pairs
    try:
        return reader(text, decimal) if text.strip() else np.nan
    except InputError as error:
        return error
