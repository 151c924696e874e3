"""A table's columns of parameters, from text to values."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field, Pairs, Words
from jels_pyomo.inputs.spelling.lists import AS_TIME, is_time, number_texts, read_pairs
from jels_pyomo.inputs.spelling.numbers import (
    AmbiguousNumberError,
    Unreadable,
    decimal_mark,
    plain_number,
    read_number,
)


class Undecided(str):
    """A cell's text, which is a label unless a base completes its part. Then it is `value`."""

    value: object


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
        j: column.to_numpy(object)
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
    read = dict(columns)
    for j, cells in textual.items():
        plain = fields[j].is_number and kinds[j] <= {str, float, int}
        values = _plain_numbers(cells, texts.get(j, []), decimal) if plain else None
        if values is None:
            values = _cell_by_cell(cells, fields[j], decimal, partial(name_cell, column=j))
        read[j] = pd.Series(values, index=columns[j].index, dtype=values.dtype, copy=False)
    return read


def is_value(cell: object, field: Field | None = None) -> bool:
    """Whether the cell holds a number or, for a parameter that is no number, what that takes."""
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
        elif isinstance(field.valid, Pairs) and not isinstance(cell, str) and is_time(cell):
            read[row] = unreadable(cell, f"{name_cell(row)}: {AS_TIME}")
    return read.astype(float) if all(type(cell) in (float, int) for cell in read) else read


def unreadable(text: object, reason: str) -> Unreadable:
    marked = Unreadable(text)
    marked.reason = reason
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
    reader = read_number if field.is_number else read_pairs
    try:
        return reader(text, decimal) if text.strip() else np.nan
    except InputError as error:
        return error
