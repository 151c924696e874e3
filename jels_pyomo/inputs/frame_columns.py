"""A frame's columns: which of them are parameters, and their values."""

import contextlib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.catalogue import PART_OF, find, keeps_its_name
from jels_pyomo.inputs.fields import Field, Value, absent
from jels_pyomo.inputs.spelling.cells import is_value, values_in
from jels_pyomo.inputs.spelling.conversion import (
    fields_to_read,
    in_model_units,
    reading_note,
)
from jels_pyomo.inputs.spelling.headers import SETTLED, header_text, meanings_of, require_once
from jels_pyomo.inputs.spelling.meaning import guess, settled
from jels_pyomo.inputs.spelling.names import (
    column_field,
)
from jels_pyomo.inputs.spelling.numbers import Undecided, Unreadable, is_doubtful, is_real
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part

_MOST_NAMED = 50


@dataclass(frozen=True)
class FrameColumns:
    """By position: the parameters' `fields` and `values`, and why each of the `labels` is one."""

    fields: dict[int, Field]
    values: dict[int, pd.Series]
    labels: dict[int, str]
    notes: list[str]

    @classmethod
    def of(
        cls, frame: pd.DataFrame, base: Mapping[str, Value], extra: Sequence[Field] = ()
    ) -> "FrameColumns":
        """The levels of the index that hold parameters come after the columns."""
        width, said = frame.shape[1], frame.attrs.get(SETTLED, {})
        frame = _with_index(frame)
        headers, typed = list(map(header_text, frame.columns)), [c for _, c in frame.items()]
        given = {j: settled(h, said[h], (*extra,)) for j, h in enumerate(headers) if h in said}
        meanings = meanings_of(list(frame.columns), typed, extra, given, range(width, len(typed)))
        fields = fields_to_read(meanings)
        values = read_columns(frame, fields)
        if unread := labels_among(values, fields, base, sure=given):
            values = read_columns(frame, {j: fields[j] for j in fields if j not in unread})
        converted, how = in_model_units(
            {j: column.to_numpy() for j, column in values.items()},
            headers,
            meanings,
            lambda j: typed[j].to_numpy(object),
        )
        values |= {j: pd.Series(column, dtype=column.dtype) for j, column in converted.items()}
        values = {j: column for j, column in values.items() if meanings[j].field}
        labels = {j: unread.get(j, m.remark) for j, m in enumerate(meanings) if j not in values}
        notes = [reading_note(headers[j], meanings[j], how.get(j, "")) for j in values]
        for level in [j for j in values if j >= width]:
            if (own := next(j for j in values if fields[j] is fields[level])) != level:
                if not np.array_equal(as_floats(values[own]), as_floats(values[level]), True):
                    labels[level] = f"the index gives way to the column {headers[own]}"
                del values[level]
        require_once(fields[j] for j in values)
        if not values:
            _refuse_turned(frame)
        notes.append(_label_note([(headers[j], why) for j, why in labels.items()]))
        return cls({j: fields[j] for j in values}, values, labels, list(filter(None, notes)))


def _label_note(labels: list[tuple[str, str]]) -> str:
    named = [f"{header} ({why})" if why else header for header, why in labels]
    if len(named) > _MOST_NAMED:
        named = sorted(named, key=lambda text: not text.endswith(")"))[:_MOST_NAMED]
        named.append(f"and {len(labels) - _MOST_NAMED:,} more")
    note = f"these columns are not parameters and are kept as labels: {', '.join(named)}"
    return note if named else ""


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A level of the index that has a parameter's name and values is a column like any other."""
    levels = []
    for j, name in enumerate(frame.index.names):
        if name is not None and (meaning := guess(str(name))).is_known:
            level = frame.index.get_level_values(j)
            if any(is_value(cell, meaning.field) for cell in level):
                levels.append(pd.Series(level.array, frame.index, name=name))
    return pd.concat([frame, *levels], axis="columns") if levels else frame


def _refuse_turned(frame: pd.DataFrame) -> None:
    names = [name for name in frame.index[:100] if isinstance(name, str) and len(name) > 1]
    if names and all(map(column_field, names)):
        raise InputError(
            f"the frame has parameters such as {names[0]} down its index, and none as a column; "
            "pass frame.T, which has a row for each scenario"
        )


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
        and _is_completed(frame, given, PART_OF[field])
        and any(type(cell) is Undecided for cell in frame.iloc[:, j])
    }
    frame = frame.copy(deep=False)
    for j, column in read_columns(frame, completed).items():
        frame.isetitem(j, column)
    return frame


def _is_completed(frame: pd.DataFrame, base: Mapping[str, Value], part: Part) -> bool:
    """Whether the base has the part, or else all that the frame's columns lack of it."""
    needed = [field for field in map(find, part.needs) if not absent(base.get(field.symbol))]
    in_frame = filter(None, map(column_field, frame.columns))
    return _has_part(base, part) or bool(needed and not part.lacks([*in_frame, *needed]))


def _has_part(base: Mapping[str, Value], part: Part) -> bool:
    return any(not absent(base.get(field.symbol)) for field in part.fields)


def labels_among(
    columns: Mapping[int, pd.Series],
    fields: Mapping[int, Field],
    base: Mapping[str, Value],
    sure: Container[int] = (),
) -> dict[int, str]:
    """The columns that have the name of an added part's parameter and are labels, each with why.

    A table older than the part may have such a label, but its base cannot have the part.
    The `sure` columns are known to be parameters, and so are the others of their part.
    """
    labels = {}
    for part in ADDED:
        own = {j: field for j, field in fields.items() if field in part.fields}
        if _has_part(base, part) or any(j in sure for j in own):
            # A name that the part gained later may still be an older table's label.
            for j, field in own.items():
                is_meant = (
                    j in sure or keeps_its_name(field.name) or not absent(base.get(field.symbol))
                )
                if not (is_meant or columns[j].isna().all() or _has_valid_value(columns[j], field)):
                    labels[j] = _why_none_is_valid(columns[j], field)
            continue
        valid = {j: field for j, field in own.items() if _has_valid_value(columns[j], field)}
        others = [
            f
            for f in map(find, part.needs)
            if f in fields.values() or not absent(base.get(f.symbol))
        ]
        missing = part.lacks([*valid.values(), *others])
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
    if column.dtype == object and any(map(is_doubtful, column)):
        return True
    if field.is_number:
        return bool(field.valid.holds(as_floats(column)).any())
    return any(isinstance(cell, str | tuple) for cell in checked_column(column, field, {}))


def checked_column(column: pd.Series, field: Field, found: dict[int, list[str]]) -> np.ndarray:
    """The column's values. A bad cell is noted, and becomes -1 so that it counts as given."""
    if not field.is_number:
        return _checked_objects(column, field, found)
    numbers = as_floats(column)
    cells = numbers if column.dtype.kind in "fiu" else column.to_numpy(object)
    bad = ~np.isnan(numbers) & ~field.valid.holds(numbers)
    if field.valid.holds(-1.0) and column.dtype.kind not in "fiu":
        # `as_floats` makes -1 of whatever is no number.
        bad |= (numbers == -1) & ~np.array(list(map(is_real, cells)), bool)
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
    if is_real(cell):
        with contextlib.suppress(OverflowError):
            return float(cell)
    return np.nan if cell is None or cell is pd.NA or cell is pd.NaT else -1.0
