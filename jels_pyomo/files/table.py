"""Tables of scenarios in CSV, TSV and xlsx files."""

import contextlib
import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl.utils import get_column_letter

from jels_pyomo.catalogue import PART_OF
from jels_pyomo.errors import InputError, Notice
from jels_pyomo.fields import Field, Words
from jels_pyomo.files.formats import FORMULA
from jels_pyomo.files.text import check_file, read_text
from jels_pyomo.frame_columns import labels_among
from jels_pyomo.frames import MOST_ROWS, check_size
from jels_pyomo.spelling.cells import numerals, undecided, unreadable, values_in
from jels_pyomo.spelling.names import (
    SPACE_PER_UNIT,
    column_field,
    field_misspelt,
    parameter_columns,
    require_once,
)
from jels_pyomo.spelling.numbers import is_number

Row = list[Any]

_MOST_BYTES = 2 * 10**9
_TITLE_ROWS = 100
_TOTAL = r"(?i)(?:grand |sub-?)?(?:totals?|sum|summe|gesamt):?"
# The apostrophe with which a CSV file keeps a spreadsheet from reading a label as a formula.
_GUARD = re.compile(f"^'(?={FORMULA.pattern})")


def read_table(
    path: str | os.PathLike, *, sheet: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """A CSV, TSV or xlsx file as a frame for `solve_table`: parameters as numbers, labels as text.

    A cell that cannot be read stays as text, and its row will come back as `invalid`.
    """
    path = Path(path)
    if path.suffix.lower() in (".xls", ".ods", ".numbers", ".toml", ".json"):
        raise InputError(f"{path} is not a table that can be read; save it as .xlsx or .csv")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _frame_of(path, _sheet_rows(path, sheet), ".", delimited=False)
    text, guess = read_text(path, _MOST_BYTES, encoding)
    if guess:
        note = f"{path} is not Unicode and was read as {guess}; if labels look wrong, set encoding"
        warnings.warn(note, Notice, stacklevel=2)
    check_size(max(text.count("\n"), text.count("\r")) - _TITLE_ROWS, f"{path} has about")

    def rows_split_by(delimiter: str, strict: bool = False) -> Iterator[Row]:
        lines = io.StringIO(text if strict else text[:100_000], newline="")
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    usual_limit = csv.field_size_limit(_MOST_BYTES)  # A result's list may be longer.
    try:
        # In a tie the header has one column, and a comma is then part of a number.
        delimiter = max(
            "\t,;|", key=lambda d: _find_header(islice(rows_split_by(d), _TITLE_ROWS))[0]
        )
        # Where commas do not separate cells, the file may come from a land of decimal commas.
        decimal = "." if delimiter == "," else None
        return _frame_of(path, rows_split_by(delimiter, strict=True), decimal, delimited=True)
    except csv.Error as error:
        raise InputError(f"{path}: {error}; check that every quotation mark is closed") from None
    finally:
        csv.field_size_limit(usual_limit)


def _find_header(rows: Iterable[Row]) -> tuple[float, int]:
    """How many parameters the likeliest header names, and its position.

    An added part's names may be labels or titles, so they count for less than any other. But a
    row of their table may have a label such as D, which must not pass for a header.
    """
    rows = list(rows) or [[]]
    words = [[(j, c) for j, c in enumerate(row) if _is_word(c)][:200] for row in rows]
    weights = [{j: _weight(word) for j, word in row} for row in words]
    scores = [sum(row.values()) for row in weights]
    best = scores.index(max(scores))
    added = [{j: f for j, c in row if (f := column_field(c.strip())) in PART_OF} for row in words]
    other = added.index(max(added, key=len))
    named = [j for j, weight in weights[best].items() if weight]
    below = (c for row in rows[best + 1 :] for j in named for c in row[j : j + 1])
    has_values = any(map(_is_value, below))
    if added[other] and (other < best or not named):
        beneath = ((c, field) for j, field in added[other].items() for c in rows[best][j : j + 1])
        if not has_values or any(_is_value(*pair) for pair in beneath):
            return len(added[other]) / 1000, other
    return scores[best] if has_values or len(named) > 1 else scores[best] / 1e6, best


def _is_value(cell: object, field: Field | None = None) -> bool:
    if not isinstance(cell, str):
        return cell is not None
    if field and isinstance(field.valid, Words):
        return field.valid.holds(cell.strip().lower())
    return any(map(is_number, numerals(cell, field)))


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.search(r"[^\W\d]", cell))


def _weight(word: str) -> int:
    field = column_field(word)
    return 0 if field in PART_OF else 2 if field else bool(field_misspelt(word))


def _frame_of(
    path: Path, rows: Iterable[Row], decimal: str | None, delimited: bool
) -> pd.DataFrame:
    rows = iter(rows)
    top = list(islice(rows, _TITLE_ROWS))
    score, position = _find_header(top)
    if not score:
        raise InputError(f"{path} has no header that names a parameter, such as demand or h_b")
    header = [str(cell).strip() for cell in top[position]]
    body, numbers = [], []
    for number, row in enumerate(chain(top[position + 1 :], rows), start=position + 2):
        if any(cell.strip() if isinstance(cell, str) else True for cell in row):
            body.append(row)
            numbers.append(number)
    if not body:
        raise InputError(f"{path} has a header but no rows; add a row for each scenario")
    check_size(len(body), f"{path} has")
    width = max(len(header), max(map(len, body)))
    for row in body:
        row += [""] * (width - len(row))
    cells = pd.DataFrame(body, dtype=object)
    fields = parameter_columns(header, [SPACE_PER_UNIT])

    def name_cell(row: int, column: int) -> str:
        return f"cell {get_column_letter(column + 1)}{numbers[row]} ({header[column]})"

    columns = values_in({j: cells[j] for j in fields}, fields, decimal, name_cell)
    labels = labels_among(columns, fields, {})
    sure = [j for j in fields if j not in labels]
    require_once(fields[j] for j in sure)
    # A base may yet complete a part, so its values are kept; but they must not sway the rest.
    unsure = {j: columns[j] for j in labels}
    if labels:
        columns = values_in({j: cells[j] for j in sure}, fields, decimal, name_cell)
    for j in cells.columns.drop(sure):
        columns[j] = cells[j].map(lambda c: _GUARD.sub("", c) if delimited else c)
    columns |= {j: undecided(columns[j], values) for j, values in unsure.items()}
    for at, fault in _faulty_rows(cells, header, sure, delimited).items():
        for j in sure[:1] or unsure:
            columns[j] = columns[j].astype(object)
            columns[j].iloc[at] = unreadable(cells.iat[at, j], f"row {numbers[at]} {fault}")
    names: dict[int, str] = {}
    for j in cells.columns:
        name = header[j] if j < len(header) else ""
        if name or (columns[j].astype(str).str.strip() != "").any():
            name = _GUARD.sub("", name) or f"column {get_column_letter(j + 1)}"
            names[j] = name if name not in names.values() else f"{name} {get_column_letter(j + 1)}"
    return pd.DataFrame({name: columns[j] for j, name in names.items()})


def _faulty_rows(
    cells: pd.DataFrame, header: Row, parameters: list[int], delimited: bool
) -> dict[int, str]:
    """Rows whose numbers would read well and mean something else."""
    faults: dict[int, str] = {}
    named = max(j for j, name in enumerate(header) if name) + 1
    for j in cells.columns.drop(parameters):
        texts = cells[j].astype(str).str.strip()
        faults |= dict.fromkeys(texts.index[texts.str.fullmatch(_TOTAL)], "is a total; delete it")
        if delimited and j >= named:  # A separator inside a value has shifted the row.
            fault = "has more cells than the header; quote values with commas"
            faults |= dict.fromkeys(texts.index[texts != ""], fault)
    return faults


def _sheet_rows(path: Path, sheet: str | None) -> list[Row]:
    from openpyxl import load_workbook

    check_file(path, _MOST_BYTES)
    with contextlib.ExitStack() as cleanup, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles, which do not matter here.
        try:
            stream = cleanup.enter_context(path.open("rb"))
            values, formulas = (
                load_workbook(stream, read_only=True, data_only=saved) for saved in (True, False)
            )
            name = _choose_sheet(path, values, sheet)
            for book in (values, formulas):
                book[name].reset_dimensions()  # Some programs record them wrongly.
            pairs = zip(values[name].iter_rows(), formulas[name].iter_rows(), strict=True)
            return [list(map(_cell_value, *pair)) for pair in islice(pairs, MOST_ROWS)]
        except InputError:
            raise
        except Exception as error:  # A damaged workbook fails in zipfile, XML or openpyxl.
            raise InputError(
                f"{path} is not a readable workbook ({error}); save it again"
            ) from None


def _choose_sheet(path: Path, book: Any, sheet: str | None) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is not None:
        if sheet not in names:
            raise InputError(f"{path} has no sheet {sheet!r}; it has {', '.join(names)}")
        return sheet
    scores = {
        name: _find_header(map(list, islice(book[name].values, _TITLE_ROWS)))[0]
        for name in names
        if book[name].sheet_state == "visible"
    }
    tables = [name for name in scores if scores[name] >= 1] or list(filter(scores.get, scores))
    if len(tables) > 1:
        raise InputError(f"{path} has tables on the sheets {', '.join(tables)}; set sheet to one")
    return (tables or names)[0]


def _cell_value(saved: Any, written: Any) -> Any:
    """A formula that was never calculated stays as text, so it is not taken for an empty cell."""
    if saved.value is None:
        return "" if written.value is None or saved.data_type == "str" else str(written.value)
    if type(saved.value) is int:
        padded = re.fullmatch("00+", saved.number_format or "")
        return str(saved.value).zfill(len(padded[0])) if padded else saved.value
    return saved.value
