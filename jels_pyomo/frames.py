"""A frame of scenarios, validated a column at a time, and results set beside it."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jels_pyomo.catalogue import FIELDS, broken_rules
from jels_pyomo.errors import InputError, Notice, raise_all
from jels_pyomo.fields import Field
from jels_pyomo.parameters import Parameters, checked_values
from jels_pyomo.spelling.cells import numbers_in
from jels_pyomo.spelling.names import parameter_columns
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
        defaults = _base_values(base) | {field.symbol: field.default for field in extra}
        fields = parameter_columns(list(frame.columns), extra)
        _require_columns(list(fields.values()), defaults)
        if labels := [str(name) for j, name in enumerate(frame.columns) if j not in fields]:
            note = f"these columns are not parameters and are kept as labels: {', '.join(labels)}"
            warnings.warn(note, Notice, stacklevel=3)

        def name_cell(row: int, column: int) -> str:
            return f"row {row + 1}, {fields[column].title}"

        values = {k: np.broadcast_to(np.float64(v), len(frame)) for k, v in defaults.items()}
        found: dict[int, list[str]] = {}
        for j, column in numbers_in({j: frame.iloc[:, j] for j in fields}, ".", name_cell).items():
            symbol = fields[j].symbol
            numbers = _checked(column, fields[j], found)
            empty = np.isnan(numbers)
            values[symbol] = np.where(empty, values[symbol], numbers) if empty.any() else numbers
        for broken, complaint in broken_rules(values):
            for row in np.flatnonzero(broken).tolist():
                found.setdefault(row, []).append(complaint)
        return cls(values, {row: ". ".join(texts) for row, texts in found.items()})


def scenario_at(values: Mapping[str, np.ndarray], row: int) -> Parameters:
    given = {field.symbol: float(values[field.symbol][row]) for field in FIELDS}
    return Parameters(**{symbol: value for symbol, value in given.items() if not np.isnan(value)})


def _base_values(base: Any) -> dict[str, Any]:
    """The base may be incomplete, but what it holds must be valid."""
    base = base.to_dict() if isinstance(base, Parameters) else {} if base is None else base
    if not isinstance(base, Mapping):
        raise InputError(f"base must be Parameters or a dict of them; got {type(base).__name__}")
    numbers, problems = checked_values(base)
    raise_all([f"in the base, {problem}" for problem in problems])
    return numbers


def _require_columns(columns: list[Field], defaults: dict[str, Any]) -> None:
    given = {k for k, v in defaults.items() if not np.isnan(v)} | {f.symbol for f in columns}
    needed = [f for f in FIELDS if f.required or (f.symbol == "D" and not given >= {"l", "m"})]
    if missing := [field.title for field in needed if field.symbol not in given]:
        raise InputError(
            f"the table has no column for {', '.join(missing)}; add one, or give a base"
        )


def _checked(column: pd.Series, field: Field, found: dict[int, list[str]]) -> np.ndarray:
    """The column as floats. A bad cell is noted, and becomes -1 so that it counts as given."""
    if column.dtype.kind in "fiu":
        cells = numbers = column.to_numpy(float, na_value=np.nan)
    else:
        cells = column.to_numpy(object)
        numbers = np.array(list(map(_as_float, cells)), float)
    bad = ~np.isnan(numbers) & ~field.valid.holds(numbers)
    for row in np.flatnonzero(bad).tolist():
        cell = cells[row]
        reason = cell.reason if isinstance(cell, Unreadable) else None
        found.setdefault(row, []).append(reason or field.valid.complaint(field.title, cell))
    return np.where(bad, -1.0, numbers) if bad.any() else numbers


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
