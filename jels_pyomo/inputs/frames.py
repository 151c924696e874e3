"""A frame of scenarios, validated a column at a time, and results set beside it."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.inputs.catalogue import (
    BY_NAME,
    FIELDS,
    STANDING_FIELDS,
    broken_rules,
    supplied,
    with_supplied,
)
from jels_pyomo.inputs.fields import Field, Truths, Value, absent
from jels_pyomo.inputs.frame_columns import FrameColumns, checked_column
from jels_pyomo.inputs.spelling.row import row_values
from jels_pyomo.inputs.spelling.synonyms import SUMS
from jels_pyomo.parameters import Parameters, checked_values
from jels_pyomo.parts import ADDED
from jels_pyomo.parts.part import Part

MOST_ROWS = 5_000_000
# In a catalogue, text in this column says why the row lacks its estimates.
NOT_FITTED = "not_fitted"
# Among a table's values, an own parameter's name has this before it.
OWN = "m."
# The key in a frame's attrs for the decimal mark of its file, where that need not be a point.
DECIMAL = "decimal"


def check_size(rows: int, subject: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{subject} {rows:,} rows, but the limit is {MOST_ROWS:,}; split the work")


@dataclass(frozen=True)
class Inputs:
    """An array for each symbol, NaN where not given, and what is wrong with each bad row.

    `from_columns` are the parameters that have a column.
    """

    values: dict[str, np.ndarray]
    complaints: dict[int, str]
    from_columns: tuple[Field, ...]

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
        read = FrameColumns.of(frame, given, extra)
        fields = read.fields
        for note in read.notes + _total_note(frame, read):
            warnings.warn(note, Notice, stacklevel=3)
        _require_columns(list(fields.values()), defaults)
        values = {symbol: _one_cell(value) for symbol, value in defaults.items()}
        found: dict[int, list[str]] = {}
        for j, column in read.values.items():
            symbol = fields[j].symbol
            checked = checked_column(column, fields[j], found)
            empty = absent(checked)
            values[symbol] = np.where(empty, values[symbol], checked) if empty.any() else checked
        values, notes = with_supplied(values)
        for note in notes:
            warnings.warn(note, Notice, stacklevel=3)
        for broken, complaint in broken_rules(values):
            for row in _rows_where(broken, len(frame)):
                found.setdefault(row, []).append(complaint)
        values = {symbol: np.broadcast_to(column, len(frame)) for symbol, column in values.items()}
        complaints = {row: ". ".join(texts) for row, texts in found.items()} | _unfitted(frame)
        return cls(values, complaints, tuple(fields.values()))

    def added_parts(self) -> list[Part]:
        """The added parts that are on in any row."""
        return [part for part in ADDED if rows_with(part, self.values).any()]


def _unfitted(frame: pd.DataFrame) -> dict[int, str]:
    """These rows must not take the base's values in place of their own."""
    reasons = frame[NOT_FITTED] if list(frame.columns).count(NOT_FITTED) == 1 else ()
    return {
        row: f"Not fitted ({reason}). To solve it, fill in its values and empty {NOT_FITTED}."
        for row, reason in enumerate(reasons)
        if isinstance(reason, str) and reason.strip()
    }


def rows_with(part: Part, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Whether the part is on in each row."""
    own = {field.symbol: values[field.symbol] for field in part.fields}
    columns = {symbol: v[:1] if is_shared(v) else v for symbol, v in own.items()}
    return np.broadcast_to(part.is_on(SimpleNamespace(**columns)), len(values["P"]))


def taken(
    values: Mapping[str, np.ndarray], rows: np.ndarray, fields: Iterable[Field] | None = None
) -> dict[str, np.ndarray]:
    """These rows of these columns, or of all. A value that all rows share is not copied."""
    columns = values if fields is None else {f.symbol: values[f.symbol] for f in fields}
    return {k: v[: len(rows)] if is_shared(v) else v[rows] for k, v in columns.items()}


def _total_note(frame: pd.DataFrame, read: FrameColumns) -> list[str]:
    """A frame keeps all its rows, though `read_table` would leave this one out."""
    last = frame.iloc[-1:, [j for j in read.labels if j < frame.shape[1]]]
    texts = [cell for cell in (*last.index, *last.to_numpy(object).flat) if isinstance(cell, str)]
    totals = [text for text in texts if re.fullmatch(rf"(?i)\s*{SUMS}\W*", text)]
    return [
        f"the last row, {text!r}, is solved too; if it is a total, drop it" for text in totals[:1]
    ]


def is_shared(column: np.ndarray) -> bool:
    """Whether it is the base's value, stored once for all the rows."""
    return not any(column.strides)


def _rows_where(truths: Truths, size: int) -> list[int]:
    """`truths` has one for each row, or one for them all."""
    return np.flatnonzero(np.broadcast_to(truths, size)).tolist() if np.any(truths) else []


def _one_cell(value: Value | None) -> np.ndarray:
    return np.fromiter([value], object if isinstance(value, str | tuple) else float)


def scenario_at(values: Mapping[str, np.ndarray], row: int) -> Parameters:
    given = {field.symbol: values[field.symbol][row] for field in FIELDS}
    return Parameters(**{symbol: value for symbol, value in given.items() if value == value})


def base_values(base: Any) -> dict[str, Any]:
    """The base may be incomplete, but what it holds must be valid."""
    base = base.to_dict() if isinstance(base, Parameters) else {} if base is None else base
    base = row_values(base) if isinstance(base, pd.Series) else base
    if not isinstance(base, Mapping):
        raise InputError(f"base must be Parameters or a dict of them; got {type(base).__name__}")
    numbers, problems = checked_values(base)
    raise_all([f"in the base, {problem}" for problem in problems])
    return numbers


def _require_columns(columns: list[Field], defaults: dict[str, Any]) -> None:
    given = {k for k, v in defaults.items() if not absent(v)} | {f.symbol for f in columns}
    # Stand-ins for the values show which parameters the parts would work out.
    stand_ins = {f.symbol: 1.0 if f.symbol in given else np.nan for f in FIELDS}
    given |= {field.symbol for field, *_ in supplied(stand_ins)}
    needed = [
        f for f in STANDING_FIELDS if f.required or (f.symbol == "D" and not given >= {"l", "m"})
    ]
    if missing := [field.title for field in needed if field.symbol not in given]:
        raise InputError(
            f"the table has no column for {', '.join(missing)}; add one, or give a base"
        )


def beside(inputs: pd.DataFrame, outputs: pd.DataFrame) -> pd.DataFrame:
    """The inputs as they are, then the outputs under names that no input has."""
    taken = [*inputs.columns, *(name for name in inputs.index.names if name in BY_NAME)]
    renamed = outputs.rename(columns=lambda name: free_name(name, taken))
    return pd.concat([inputs, renamed.set_axis(inputs.index)], axis="columns")


def free_name(name: str, taken: Any) -> str:
    while name in taken:
        name = f"result_{name}"
    return name
