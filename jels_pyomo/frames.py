"""A frame of scenarios, validated a column at a time, and results set beside it."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.catalogue import FIELDS, PART_OF, STANDING_FIELDS, broken_rules
from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.fields import Field, Truths, Value, absent
from jels_pyomo.parameters import Parameters, checked_values
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part
from jels_pyomo.spelling.cells import Undecided, values_in
from jels_pyomo.spelling.names import (
    added_field_like,
    column_field,
    parameter_columns,
    require_once,
)
from jels_pyomo.spelling.numbers import Unreadable

MOST_ROWS = 5_000_000


def check_size(rows: int, subject: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{subject} {rows:,} rows, but the limit is {MOST_ROWS:,}; split the work")


@dataclass(frozen=True)
class Inputs:
    """An array for each symbol, NaN where not given, and what is wrong with each bad row."""

    values: dict[str, np.ndarray]
    complaints: dict[int, str]

    @classmethod
    def of(cls, frame: Any, base: Any, extra: Sequence[Field] = ()) -> "Inputs":
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"the table must be a DataFrame, not {type(frame).__name__}; "
                "for a file use read_table(path)"
            )
        check_size(len(frame), "the table has")
        given = base_values(base)
        defaults = given | {field.symbol: field.default for field in extra}
        fields = parameter_columns(list(frame.columns), extra)
        _require_columns(list(fields.values()), defaults)

        columns = read_columns(frame, fields)
        if unread := labels_among(columns, fields, given):
            columns = read_columns(frame, {j: fields[j] for j in fields if j not in unread})
        require_once(fields[j] for j in columns)
        if labels := [
            _label(name, unread.get(j)) for j, name in enumerate(frame) if j not in columns
        ]:
            note = f"these columns are not parameters and are kept as labels: {', '.join(labels)}"
            warnings.warn(note, Notice, stacklevel=3)
        values = {symbol: _one_cell(value) for symbol, value in defaults.items()}
        found: dict[int, list[str]] = {}
        for j, column in columns.items():
            symbol = fields[j].symbol
            checked = _checked(column, fields[j], found)
            empty = absent(checked)
            values[symbol] = np.where(empty, values[symbol], checked) if empty.any() else checked
        for broken, complaint in broken_rules(values):
            for row in _rows_where(broken, len(frame)):
                found.setdefault(row, []).append(complaint)
        values = {symbol: np.broadcast_to(column, len(frame)) for symbol, column in values.items()}
        return cls(values, {row: ". ".join(texts) for row, texts in found.items()})

    def added_parts(self) -> list[Part]:
        """Those that are on in any row."""
        return [part for part in ADDED if self._is_on(part).any()]

    def refusals(self, subject: str) -> dict[int, str]:
        """For each row that has an added part, why a method without parts cannot take it."""
        size = len(self.values["P"])
        return {
            row: part.refusal(subject)
            for part in ADDED
            for row in _rows_where(self._is_on(part), size)
        }

    def _is_on(self, part: Part) -> np.bool_ | np.ndarray:
        own = {field.symbol: self.values[field.symbol] for field in part.fields}
        columns = {symbol: v[:1] if is_shared(v) else v for symbol, v in own.items()}
        return part.is_on(SimpleNamespace(**columns))


def is_shared(column: np.ndarray) -> bool:
    """Whether it is the base's value, stored once for all the rows."""
    return not any(column.strides)


def _rows_where(truths: Truths, size: int) -> list[int]:
    """`truths` has one for each row, or one for them all."""
    return np.flatnonzero(np.broadcast_to(truths, size)).tolist() if np.any(truths) else []


def read_columns(frame: pd.DataFrame, fields: Mapping[int, Field]) -> dict[int, pd.Series]:
    def name_cell(row: int, column: int) -> str:
        return f"row {row + 1}, {fields[column].title}"

    return values_in({j: frame.iloc[:, j] for j in fields}, fields, ".", name_cell)


def decided(frame: pd.DataFrame, base: object) -> pd.DataFrame:
    """Where the base completes a part, the text that `read_table` left becomes values."""
    given = base_values(base)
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


def _one_cell(value: Value | None) -> np.ndarray:
    return np.fromiter([value], object if isinstance(value, str | tuple) else float)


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
    return any(isinstance(cell, str | tuple) for cell in _checked(column, field, {}))


def _label(header: object, reason: str | None) -> str:
    if not reason and (meant := added_field_like(header)) and header != meant.name:
        reason = f"to make it a parameter, name it {meant.name}"
    return f"{header} ({reason})" if reason else str(header)


def scenario_at(values: Mapping[str, np.ndarray], row: int) -> Parameters:
    given = {field.symbol: values[field.symbol][row] for field in FIELDS}
    return Parameters(**{symbol: value for symbol, value in given.items() if value == value})


def base_values(base: Any) -> dict[str, Any]:
    """The base may be incomplete, but what it holds must be valid."""
    base = base.to_dict() if isinstance(base, Parameters) else {} if base is None else base
    if not isinstance(base, Mapping):
        raise InputError(f"base must be Parameters or a dict of them; got {type(base).__name__}")
    numbers, problems = checked_values(base)
    raise_all([f"in the base, {problem}" for problem in problems])
    return numbers


def _require_columns(columns: list[Field], defaults: dict[str, Any]) -> None:
    given = {k for k, v in defaults.items() if not absent(v)} | {f.symbol for f in columns}
    needed = [
        f for f in STANDING_FIELDS if f.required or (f.symbol == "D" and not given >= {"l", "m"})
    ]
    if missing := [field.title for field in needed if field.symbol not in given]:
        raise InputError(
            f"the table has no column for {', '.join(missing)}; add one, or give a base"
        )


def _checked(column: pd.Series, field: Field, found: dict[int, list[str]]) -> np.ndarray:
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


def beside(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    """The inputs as they are, then the outputs under names that no input has."""
    renamed = outputs.rename(columns=lambda name: free_name(name, inputs.columns))
    return pd.concat([inputs, renamed.set_axis(inputs.index)], axis="columns")


def free_name(name: str, taken: Any) -> str:
    while name in taken:
        name = f"result_{name}"
    return name
