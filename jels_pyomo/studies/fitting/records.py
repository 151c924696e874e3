"""A frame of records, as checked arrays."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.fields import Field
from jels_pyomo.inputs.spelling.cells import values_in
from jels_pyomo.inputs.spelling.dates import Dates, dates_in
from jels_pyomo.inputs.spelling.headers import header_text
from jels_pyomo.inputs.spelling.names import plain
from jels_pyomo.inputs.spelling.numbers import Unreadable, plain_number
from jels_pyomo.inputs.spelling.prose import first_few
from jels_pyomo.inputs.spelling.records import DATE, PRICE, PRODUCT_HEADER, QUANTITY, Kind
from jels_pyomo.inputs.spelling.synonyms import SUMS


@dataclass(frozen=True)
class Sheet:
    """Records from a file, whose rows are named by their place in it."""

    frame: pd.DataFrame
    source: str
    name_row: Callable[[int], str]


@dataclass(frozen=True)
class Records:
    """An empty cell is NaN, or NaT, and so is one of the `faults`, which has each bad row's.

    `period` is the one in the quantity's header, and `dated_by` the one in the date's, if any.
    """

    columns: dict[Field, np.ndarray]
    name_row: Callable[[int], str]
    faults: dict[int, str]
    period: str
    dated_by: str
    notes: list[str]

    def among(self, rows: np.ndarray) -> "Records":
        """These rows, under their own names."""
        bad = (
            [k for k, row in enumerate(rows.tolist()) if row in self.faults] if self.faults else []
        )
        return replace(
            self,
            columns={field: column[rows] for field, column in self.columns.items()},
            name_row=lambda k: self.name_row(rows[k]),
            faults={k: self.faults[rows[k]] for k in bad},
        )

    def require_sound(self) -> None:
        if self.faults:
            raise InputError(self.faults[min(self.faults)])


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
    faults: dict[int, str] = {}
    columns = {
        field: _numbers(read[j], meanings[j].unit.scale, field, sheet.name_row, faults)
        for j, field in fields.items()
    }
    dates = _dates(sheet, at[DATE], headers[at[DATE]]) if DATE in at else None
    if dates:
        columns[DATE] = dates.days
        faults = dates.faults | faults
    notes = [
        f"the column {header!r} is not used; if it is the price of a unit, name it price"
        for header in headers
        if PRICE in kind.fields and PRICE not in at and "price" in header.lower()
    ]
    period = meanings[at[QUANTITY]].unit.period if QUANTITY in at else ""
    notes += dates.notes if dates else []
    return Records(columns, sheet.name_row, faults, period, dates.period if dates else "", notes)


def products_in(sheet: Sheet, column: object) -> tuple[np.ndarray, list[Hashable]]:
    """Each row's place among the products, or -1 if it names none, and their names."""
    cells = sheet.frame[column]
    codes, names = pd.factorize(cells)
    # Spaces around a name make no other product.
    again, keys = pd.factorize(np.array([product_key(name) or None for name in names], object))
    first = {
        k: name.strip() if isinstance(name, str) else name
        for k, name in reversed(list(zip(again, names, strict=True)))
    }
    return np.append(again, -1)[codes], [first[k] for k in range(len(keys))]


def product_key(name: object) -> str:
    """The same for a code that one file holds as a number and another as text."""
    if pd.isna(name):
        return ""
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    return unicodedata.normalize("NFC", text.strip())


def look_alike_notes(names: list[Hashable]) -> list[str]:
    """Codes may differ only in case or punctuation on purpose, so they are not merged."""
    groups = defaultdict(list)
    for name in map(product_key, names):
        groups[re.sub(r"\W", "", unicodedata.normalize("NFKC", name).casefold())].append(name)
    alike = [" and ".join(map(repr, group)) for group in groups.values() if len(group) > 1]
    if not alike:
        return []
    return [
        f"{first_few(alike, 3)} are taken as different products; if they are one, spell them "
        "alike, since each now has only a share of the records"
    ]


def total_notes(names: list[Hashable], sums: np.ndarray) -> list[str]:
    """A group that is named like a total, or that is the sum of all the others."""
    is_sum = np.isclose(2 * sums, sums.sum(), 1e-9, 0) & (np.count_nonzero(sums) > 2)
    return [
        f"{name!r} looks like a total of the others, which would count them twice; delete its rows"
        for name, adds_up in zip(map(str, names), is_sum, strict=True)
        if adds_up or re.fullmatch(rf"(?i)(?:{SUMS}|all(?: products| items)?)\W*", name)
    ]


def pooling_notes(sheet: Sheet, amounts: np.ndarray) -> list[str]:
    """`fit` takes all the rows as one product's."""
    for column in sheet.frame.columns[~sheet.frame.columns.duplicated(keep=False)]:
        if PRODUCT_HEADER.fullmatch(plain(header_text(column))):
            codes, names = products_in(sheet, column)
            if len(names) > 1:
                note = (
                    f"the {len(names):,} products under {column!r} are pooled into one; for a row "
                    f'each, use --by "{column}", or fit_table'
                )
                return [note, *total_notes(names, sums_by(codes, amounts, len(names)))]
    return []


def sums_by(codes: np.ndarray, amounts: np.ndarray, count: int) -> np.ndarray:
    return np.bincount(codes[codes >= 0], np.nan_to_num(amounts[codes >= 0]), count)


def _emptied(column: pd.Series) -> pd.Series:
    """The column with NaN for each of pandas' ways to say that a cell is empty."""
    return (
        column
        if column.dtype.kind in "fiu"
        else column.astype(object).where(column.notna(), np.nan)
    )


def _numbers(
    column: pd.Series,
    scale: float,
    field: Field,
    name_row: Callable[[int], str],
    faults: dict[int, str],
) -> np.ndarray:
    """A bad cell is NaN, and is added to the `faults`."""
    if column.dtype.kind not in "fiu":
        cells = column.to_numpy(object, copy=True)
        for i, cell in enumerate(cells):
            if isinstance(cell, Unreadable):
                cure = "; correct the cell, or empty it" if ";" not in cell.reason else ""
                faults.setdefault(i, cell.reason + cure)
                cells[i] = np.nan
            elif type(cell) is not float and plain_number(cell) is None:
                faults.setdefault(i, f"{name_row(i)}: {field.valid.complaint(field.name, cell)}")
                cells[i] = np.nan
        column = pd.Series(cells)
    numbers = column.to_numpy(float, na_value=np.nan)
    numbers = numbers if scale == 1 else np.round(numbers * scale, 6)
    bad = ~(field.valid.holds(numbers) | np.isnan(numbers))
    for i in np.flatnonzero(bad).tolist():
        complaint = field.valid.complaint(field.name, float(numbers[i]))
        faults.setdefault(i, f"{name_row(i)}: {complaint}")
    return np.where(bad, np.nan, numbers)


def _dates(sheet: Sheet, j: int, header: str) -> Dates:
    cells = sheet.frame.iloc[:, j]
    filled = np.flatnonzero(cells.notna() & (cells != ""))
    days = np.full(len(cells), "NaT", "datetime64[D]")
    if not len(filled):
        return Dates(days, {}, "", [])
    dates = dates_in(cells.iloc[filled], header, lambda i: sheet.name_row(filled[i]))
    days[filled] = dates.days
    return dates._replace(days=days, faults={int(filled[i]): f for i, f in dates.faults.items()})


def some_rows(records: Records, chosen: np.ndarray) -> str:
    """The first of the chosen rows by name, and how many more there are."""
    more = int(chosen.sum()) - 1
    first = records.name_row(int(chosen.argmax()))
    return f"{first} and {more:,} more" if more > 0 else first
