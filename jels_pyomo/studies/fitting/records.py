"""A frame of records, as checked arrays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.cells import values_in
from jels_pyomo.inputs.spelling.dates import days_in
from jels_pyomo.inputs.spelling.headers import header_text
from jels_pyomo.inputs.spelling.numbers import Unreadable, plain_number
from jels_pyomo.inputs.spelling.records import DATE, PRICE, QUANTITY, Kind


@dataclass(frozen=True)
class Sheet:
    """Records from a file, whose rows are named by their place in it."""

    frame: pd.DataFrame
    source: str
    name_row: Callable[[int], str]


@dataclass(frozen=True)
class Records:
    """An empty cell is NaN, or NaT. `period` is the one in the quantity's header, if any."""

    columns: dict[Field, np.ndarray]
    name_row: Callable[[int], str]
    period: str
    notes: list[str]


def sheet_of(given: object, kind: Kind) -> Sheet:
    if isinstance(given, Sheet):
        return given
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            f"{kind.name} must be a DataFrame with the columns "
            f"{' and '.join(field.name for field in kind.needs)}, not {type(given).__name__}; "
            "for a file use pandas.read_csv(path), or the command jels fit"
        )
    frame = given
    if DATE in kind.fields and isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        has_dates = any(kind.guess(header_text(name)).field is DATE for name in frame)
        frame = frame if has_dates else frame.reset_index(names=DATE.name)
    return Sheet(frame, kind.name, lambda i: f"row {given.index[i]}")


def records_in(sheet: Sheet, kind: Kind) -> Records:
    headers = list(map(header_text, sheet.frame.columns))
    meanings = list(map(kind.guess, headers))
    at = kind.positions(headers, meanings)
    fields = {j: field for field, j in at.items() if field is not DATE}
    typed = {j: _emptied(sheet.frame.iloc[:, j]) for j in fields}
    read = values_in(
        typed, fields, ".", lambda row, column: f"{sheet.name_row(row)} ({headers[column]})"
    )
    columns = {
        field: _numbers(read[j], meanings[j].unit.scale, field, sheet.name_row)
        for j, field in fields.items()
    }
    if DATE in at:
        columns[DATE] = _days(sheet, at[DATE], headers[at[DATE]])
    notes = [
        f"the column {header!r} is not used; if it is the price of a unit, name it price"
        for header in headers
        if PRICE in kind.fields and PRICE not in at and "price" in header.lower()
    ]
    period = meanings[at[QUANTITY]].unit.period if QUANTITY in at else ""
    return Records(columns, sheet.name_row, period, notes)


def _emptied(column: pd.Series) -> pd.Series:
    """The column with NaN for each of pandas' ways to say that a cell is empty."""
    return (
        column
        if column.dtype.kind in "fiu"
        else column.astype(object).where(column.notna(), np.nan)
    )


def _numbers(
    column: pd.Series, scale: float, field: Field, name_row: Callable[[int], str]
) -> np.ndarray:
    if column.dtype.kind not in "fiu":
        for i, cell in enumerate(column):
            if isinstance(cell, Unreadable):
                cure = "; correct the cell, or empty it" if ";" not in cell.reason else ""
                raise InputError(cell.reason + cure)
            if cell == cell and plain_number(cell) is None:
                raise InputError(f"{name_row(i)}: {field.valid.complaint(field.name, cell)}")
    numbers = column.to_numpy(float, na_value=np.nan)
    numbers = numbers if scale == 1 else np.round(numbers * scale, 6)
    for i in np.flatnonzero(~(field.valid.holds(numbers) | np.isnan(numbers)))[:1]:
        raise InputError(f"{name_row(i)}: {field.valid.complaint(field.name, float(numbers[i]))}")
    return numbers


def _days(sheet: Sheet, j: int, header: str) -> np.ndarray:
    cells = sheet.frame.iloc[:, j]
    filled = np.flatnonzero(cells.notna() & (cells != ""))
    days = np.full(len(cells), "NaT", "datetime64[D]")
    if len(filled):
        days[filled] = days_in(cells.iloc[filled], header, lambda i: sheet.name_row(filled[i]))
    return days


def some_rows(records: Records, chosen: np.ndarray) -> str:
    """The first of the chosen rows by name, and how many more there are."""
    more = int(chosen.sum()) - 1
    first = records.name_row(int(chosen.argmax()))
    return f"{first} and {more:,} more" if more > 0 else first
