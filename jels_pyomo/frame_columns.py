"""A frame's columns: which of them are parameters, and their values."""

import contextlib
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.catalogue import PART_OF
from jels_pyomo.errors import InputError
from jels_pyomo.fields import Field, Value, absent
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part
from jels_pyomo.spelling.cells import Undecided, values_in
from jels_pyomo.spelling.names import (
    added_field_like,
    column_field,
)
from jels_pyomo.spelling.numbers import Unreadable


def read_columns(frame: pd.DataFrame, fields: Mapping[int, Field]) -> dict[int, pd.Series]:
    def name_cell(row: int, column: int) -> str:
        return f"row {row + 1}, {fields[column].title}"

    return values_in({j: frame.iloc[:, j] for j in fields}, fields, ".", name_cell)


def decided(frame: pd.DataFrame, given: Mapping[str, Value]) -> pd.DataFrame:
    """Where the base completes a part, the text that `read_table` left becomes values."""
    completed = {
        j: field
        for j, field in enumerate(map(column_field, frame.columns))
        if field in PART_OF
        and _has_part(given, PART_OF[field])
        and any(type(cell) is Undecided for cell in frame.iloc[:, j])
    }
    frame = frame.copy(deep=False)
    for j, column in read_columns(frame, completed).items():
        frame.isetitem(j, column)
    return frame


def _has_part(base: Mapping[str, Value], part: Part) -> bool:
    return any(not absent(base.get(field.symbol)) for field in part.fields)


def labels_among(
    columns: Mapping[int, pd.Series], fields: Mapping[int, Field], base: Mapping[str, Value]
) -> dict[int, str]:
    """The columns that have the name of an added part's parameter and are labels, each with why.

    A table older than the part may have such a label, but its base cannot have the part.
    """
    labels = {}
    for part in ADDED:
        if _has_part(base, part):
            continue
        own = {j: field for j, field in fields.items() if field in part.fields}
        valid = {j: field for j, field in own.items() if _has_valid_value(columns[j], field)}
        missing = part.lacks(valid.values())
        for j, field in own.items():
            if j not in valid:
                labels[j] = _why_none_is_valid(columns[j], field)
            elif missing:
                labels[j] = f"the part {part.name} also needs {', '.join(missing)}"
    return labels


def _why_none_is_valid(column: pd.Series, field: Field) -> str:
    hints = [] if field.is_number else [c.reason for c in column if isinstance(c, Unreadable)]
    return "; ".join([f"no value in it is {field.valid.text}", *hints[:1]])


def _has_valid_value(column: pd.Series, field: Field) -> bool:
    """A number counts even if its decimal mark is in doubt."""
    if column.dtype == object and any(getattr(cell, "is_ambiguous", False) for cell in column):
        return True
    if field.is_number:
        return bool(field.valid.holds(as_floats(column)).any())
    return any(isinstance(cell, str | tuple) for cell in checked_column(column, field, {}))


def label_text(header: object, reason: str | None) -> str:
    if not reason and (meant := added_field_like(header)) and header != meant.name:
        reason = f"to make it a parameter, name it {meant.name}"
    return f"{header} ({reason})" if reason else str(header)


def checked_column(column: pd.Series, field: Field, found: dict[int, list[str]]) -> np.ndarray:
    """The column's values. A bad cell is noted, and becomes -1 so that it counts as given."""
    if not field.is_number:
        return _checked_objects(column, field, found)
    numbers = as_floats(column)
    cells = numbers if column.dtype.kind in "fiu" else column.to_numpy(object)
    bad = ~np.isnan(numbers) & ~field.valid.holds(numbers)
    for row in np.flatnonzero(bad).tolist():
        cell = cells[row]
        reason = cell.reason if isinstance(cell, Unreadable) else None
        found.setdefault(row, []).append(reason or field.valid.complaint(field.title, cell))
    return np.where(bad, -1.0, numbers) if bad.any() else numbers


def _checked_objects(column: pd.Series, field: Field, found: dict[int, list[str]]) -> np.ndarray:
    values = np.full(len(column), np.nan, object)
    known: dict[str, Value] = {}
    for row, (cell, empty) in enumerate(zip(column, column.isna(), strict=True)):
        try:
            if isinstance(cell, Unreadable):
                raise InputError(cell.reason)
            if isinstance(cell, str):
                if cell not in known:
                    known[cell] = field.valid.check(field.title, cell) if cell.strip() else np.nan
                values[row] = known[cell]
            elif not empty:
                values[row] = field.valid.check(field.title, cell)
        except InputError as error:
            values[row] = -1.0
            found.setdefault(row, []).append(str(error))
    return values


def as_floats(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    return np.array(list(map(_as_float, column.to_numpy(object))), float)


def _as_float(cell: Any) -> float:
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        with contextlib.suppress(OverflowError):
            return float(cell)
    return np.nan if cell is None or cell is pd.NA else -1.0
