"""What each column means, and its cells as values in the model's units."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError
from jels_pyomo.files.formats import FORMULA
from jels_pyomo.files.reading.cells import Found
from jels_pyomo.files.reading.column import Column, text_of
from jels_pyomo.files.reading.grid import is_blank
from jels_pyomo.files.reading.layout import Layout
from jels_pyomo.files.reading.number_format import Formatted, as_label, as_meant, unshown_note
from jels_pyomo.files.reading.place import EXTRA, Names
from jels_pyomo.inputs.catalogue import PART_OF
from jels_pyomo.inputs.frame_columns import as_floats, labels_among
from jels_pyomo.inputs.spelling.cells import is_value, undecided, unreadable, values_in
from jels_pyomo.inputs.spelling.conversion import fields_to_read, in_model_units
from jels_pyomo.inputs.spelling.headers import meanings_of, require_once
from jels_pyomo.inputs.spelling.meaning import Meaning, guess, settled

# The apostrophe with which a CSV file keeps a spreadsheet from reading a label as a formula.
GUARD = re.compile(f"^'(?={FORMULA.pattern})")


def meanings_in(layout: Layout, names: Names, targets: Mapping[str, object]) -> list[Meaning]:
    """`targets` is what the user says that some headers mean."""
    keys = [
        names.key_of(column.header) or names.key_of(column.full_header) for column in layout.columns
    ]
    if unknown := [key for key in targets if key not in keys]:
        headers = ", ".join(repr(column.header) for column in layout.columns[:30] if column.header)
        raise InputError(f"it has no column {unknown[0]!r}; its headers are {headers}")
    given = {}
    for j, (column, key) in enumerate(zip(layout.columns, keys, strict=True)):
        field = guess(column.header, EXTRA, layout.is_turned).field
        if key is not None:
            given[j] = settled(column.full_header, targets[key], EXTRA)
        elif (
            field in PART_OF
            and (column.unit or column.header != field.name)
            and any(is_value(cell, field) for cell in column.cells)
        ):
            given[j] = replace(settled(column.full_header, field.name), is_settled=False)
    return meanings_of(
        [column.full_header for column in layout.columns],
        [column.cells for column in layout.columns],
        EXTRA,
        given,
        {j for j, column in enumerate(layout.columns) if column.is_shared},
    )


@dataclass(frozen=True)
class Values:
    """A table's values by column. The `unsure` are labels, unless a base completes their part."""

    read: dict[int, pd.Series]
    unsure: dict[int, pd.Series]
    lines: np.ndarray
    typed: dict[int, pd.Series]

    @classmethod
    def of(cls, found: Found, meanings: list[Meaning], lines: np.ndarray) -> "Values":
        """Read the values in these lines of the table."""
        columns, fields = found.layout.columns, fields_to_read(meanings)

        def name_cell(row: int, column: int) -> str:
            return f"{columns[column].name_cell(lines[row])} ({columns[column].header})"

        typed = {j: _series(columns[j].cells, lines) for j in fields}
        for j in fields if found.sheet else ():
            meant = as_meant(
                typed[j].to_numpy(), fields[j], meanings[j].unit, partial(name_cell, column=j)
            )
            typed[j] = pd.Series(meant, dtype=object, copy=False)
        read = values_in(typed, fields, found.decimal, name_cell)
        # No older table runs down, or has a unit for one of these, so they are no labels there.
        sure = [
            j
            for j in fields
            if meanings[j].is_settled or found.layout.is_turned or meanings[j].converts
        ]
        unsure = {j: read[j] for j in labels_among(read, fields, {}, sure)}
        if unsure:
            # They must not sway the decimal mark.
            rest = {j: typed[j] for j in typed if j not in unsure}
            read = values_in(rest, fields, found.decimal, name_cell)
        require_once(fields[j] for j in read if meanings[j].field and not columns[j].is_shared)
        return cls(read, unsure, lines, typed)

    def numbers(self, meanings: list[Meaning]) -> dict[int, np.ndarray]:
        """Each parameter's column, with NaN for whatever is no number."""
        floats = {
            j: as_floats(c) for j, c in (self.read | self.unsure).items() if meanings[j].field
        }
        return {j: np.where(numbers == -1, np.nan, numbers) for j, numbers in floats.items()}

    def has_value(self, layout: Layout, meanings: list[Meaning]) -> np.ndarray:
        """Whether each line has a value of its own, if only a doubtful or a wrong one."""
        found = np.zeros(len(self.lines), bool)
        for j, column in (self.read | self.unsure).items():
            if (field := meanings[j].field) and not layout.columns[j].is_shared:
                left, cells = np.flatnonzero(~found), column.to_numpy()
                if cells.dtype.kind in "fiu":
                    found |= ~np.isnan(cells)
                else:
                    found[left] = [is_value(cell, field) for cell in cells[left]]
        return found


def final_columns(
    found: Found, meanings: list[Meaning], values: Values
) -> tuple[dict[int, pd.Series], dict[int, str]]:
    """Every column that the frame has, and what was done to those that were converted."""
    columns, lines = found.layout.columns, values.lines
    converted, how = in_model_units(
        {j: column.to_numpy() for j, column in values.read.items()},
        [column.full_header for column in columns],
        meanings,
        lambda j: values.typed[j].to_numpy(),
    )
    for j in values.read if found.sheet else ():
        if note := unshown_note(columns[j], lines, meanings[j].unit):
            how[j] = ", ".join(filter(None, [how.get(j), note]))
    final = {j: column for j, column in values.read.items() if meanings[j].field}
    final |= {j: pd.Series(column, dtype=column.dtype) for j, column in converted.items()}
    first = next(iter(final or values.unsure), None)
    for j in [j for j in final if columns[j].is_shared]:
        if (own := next(k for k in final if meanings[k].field is meanings[j].field)) != j:
            if columns[own].is_shared and not final[own].equals(final[j]):
                places = f"{columns[own].place} and {columns[j].place}"
                raise InputError(f"{places} both give {columns[j].header}; keep one")
            empty = list(map(is_blank, final[own]))
            final[own] = final[own].mask(empty, final.pop(j)).infer_objects()
            how[j] = ", ".join(filter(None, [how.get(j), f"for the gaps in {columns[own].place}"]))
    for j, column in enumerate(columns):
        if j not in values.read or not meanings[j].field:
            labels = _labels(column, lines, found.separator)
            final[j] = undecided(labels, values.unsure[j]) if j in values.unsure else labels
    if first is not None:
        final[first] = _with_shifted_rows_marked(found, final[first], lines)
    return dict(sorted(final.items())), how


def _series(cells: np.ndarray, lines: np.ndarray) -> pd.Series:
    return pd.Series(
        cells if len(lines) == len(cells) else cells[lines], dtype=cells.dtype, copy=False
    )


def _labels(column: Column, lines: np.ndarray, separator: str) -> pd.Series:
    if column.cells.dtype != object:
        return _series(column.cells, lines)
    cells = column.cells[lines].tolist()
    if separator == "|":  # Markdown is written with no guard.
        return pd.Series(cells)
    if separator:
        return pd.Series([GUARD.sub("", c) if c[:1] == "'" else c for c in cells])
    return pd.Series([cell if type(cell) is str else _as_shown(cell) for cell in cells])


def _as_shown(cell: object) -> object:
    """A workbook holds every number as a float, and every date as a moment."""
    if isinstance(cell, Formatted):
        cell = as_label(cell)
    if type(cell) is datetime.date:
        return datetime.datetime.combine(cell, datetime.time())
    return (
        int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell
    )


def _with_shifted_rows_marked(found: Found, column: pd.Series, lines: np.ndarray) -> pd.Series:
    """A separator inside a value shifts the row, whose numbers then mean something else."""
    beyond = [c.cells[lines] for c in found.layout.columns if c.is_past_header and found.separator]
    for at in {i for cells in beyond for i in np.flatnonzero(cells != "") if cells[i].strip()}:
        column = column.astype(object)
        fault = "has more cells than the header; quote values with commas"
        shown = text_of(column.iloc[at])
        column.iloc[at] = unreadable(shown, f"{found.layout.name_line(lines[at])} {fault}")
    return column
