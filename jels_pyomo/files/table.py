"""Tables of scenarios in files, and the record of how one was read."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from jels_pyomo.errors import InputError, Notice
from jels_pyomo.files.reading.cells import Found, find_table
from jels_pyomo.files.reading.column import line_text
from jels_pyomo.files.reading.grid import is_blank
from jels_pyomo.files.reading.layout import TITLE, Layout, LeftOut
from jels_pyomo.files.reading.place import EXTRA, Names
from jels_pyomo.files.reading.rows import EMPTY, RowSorter
from jels_pyomo.files.reading.values import GUARD, Values, final_columns, meanings_in
from jels_pyomo.files.source import Readable, Source, opened
from jels_pyomo.inputs.catalogue import PART_OF
from jels_pyomo.inputs.frames import DECIMAL
from jels_pyomo.inputs.spelling.cells import is_value
from jels_pyomo.inputs.spelling.conversion import reading_note
from jels_pyomo.inputs.spelling.headers import SETTLED
from jels_pyomo.inputs.spelling.meaning import LABEL_MARK, Meaning, guess, settled
from jels_pyomo.inputs.spelling.prose import first_few
from jels_pyomo.inputs.spelling.units import phrase_of

# The name of the labels in a table that runs down, if its corner is empty.
CASE = "case"
SCENARIOS = (".toml", ".json", ".yaml", ".yml")
_MOST_NAMED = 5


class ColumnReading(NamedTuple):
    """`name` is the column's in the frame; None for a value that only fills another's gaps."""

    place: str
    header: str
    name: str | None
    meaning: Meaning
    how: str


@dataclass(frozen=True)
class Reading:
    """`name_row` gives the place in the file of a row of the frame."""

    frame: pd.DataFrame
    source: str
    found: Found
    columns: list[ColumnReading]
    left_out: list[LeftOut]
    notes: list[str]
    name_row: Callable[[int], str]

    def warn(self) -> None:
        for note in self.notes:
            warnings.warn(f"{self.source}: {note}", Notice, stacklevel=3)


def read_table(
    path: Readable,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> pd.DataFrame:
    """A CSV, TSV, xlsx, xls, ods or Parquet file as a frame for `solve_table`.

    `path` may be a file object, or "-" for standard input. `columns` says what a header means, and
    None makes it a label. A cell that cannot be read stays as text, and its row will be `invalid`.

    >>> import io
    >>> read_table(io.StringIO("Teil;Bedarf\\nA;1.200,5"), columns={"Bedarf": "demand"})
      Teil  demand
    0    A  1200.5
    """
    reading = read(opened(path), sheet, encoding, columns)
    reading.warn()
    return reading.frame


def read(
    source: Source,
    sheet: str | None = None,
    encoding: str | None = None,
    targets: Mapping[str, str | None] | None = None,
    one_scenario: bool = False,
) -> Reading:
    """A table of scenarios. `targets` is what the user says that some headers mean."""
    targets = {} if targets is None else targets
    if not (isinstance(targets, Mapping) and all(isinstance(key, str) for key in targets)):
        raise InputError('columns must map headers to parameters, as in {"Bedarf": "demand"}')
    names = Names({key: settled(key, target, EXTRA) for key, target in targets.items()})
    interpret = partial(meanings_in, names=names, targets=targets)
    return read_with(source, names, interpret, sheet, encoding, one_scenario)


def read_with(
    source: Source,
    names: Names,
    interpret: Callable[[Layout], list[Meaning]],
    sheet: str | None,
    encoding: str | None,
    one_scenario: bool = False,
) -> Reading:
    """Find the table among the cells, then read its headers, its rows and its numbers."""
    if source.suffix in (*SCENARIOS, ".numbers"):
        raise InputError(f"{source.name} is not a table that can be read; save it as .xlsx or .csv")
    try:
        found = find_table(source, names, sheet, encoding, one_scenario)
        layout = found.layout
        meanings = interpret(layout)
        values = Values.of(found, meanings, np.arange(len(layout.numbers)))
        has_value = values.has_value(layout, meanings)
        verdicts = RowSorter(layout, values.numbers(meanings), has_value, names).verdicts()
        if dropped := [i for i, verdict in verdicts.items() if not verdict.kept]:
            values = Values.of(found, meanings, np.delete(values.lines, dropped))
        if not len(lines := values.lines):
            raise names.no_rows
        series, how = final_columns(found, meanings, values)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    frame, columns = _framed(layout, meanings, series, how)
    if found.separator and found.decimal != "." and not all(m.field for m in meanings):
        # A label may turn out to be an own parameter, whose numbers are then read from the text.
        frame.attrs[DECIMAL] = found.decimal
    own = [column.cells for column in layout.columns if not column.is_shared]
    left_out = layout.left_out + [
        LeftOut(layout.name_line(i), line_text([cells[i] for cells in own]), verdicts[i].why)
        for i in dropped
        if verdicts[i].why != EMPTY
    ]
    notes = [*found.notes, *_column_notes(layout, columns)]
    notes += _row_notes(layout, lines, left_out, names.vocabulary.verb)
    for remark in dict.fromkeys(verdict for verdict in verdicts.values() if verdict.kept):
        places = [layout.name_line(i) for i, verdict in verdicts.items() if verdict == remark]
        notes.append(f"{listed(places)}: {remark.why}")
    return Reading(
        frame, source.name, found, columns, left_out, notes, lambda i: layout.name_line(lines[i])
    )


def _framed(
    layout: Layout, meanings: list[Meaning], series: dict[int, pd.Series], how: dict[int, str]
) -> tuple[pd.DataFrame, list[ColumnReading]]:
    """Each column gets a name under which `solve_table` reads it as it was read here."""
    named: dict[str, pd.Series] = {}
    said: dict[str, str | None] = {}
    readings = []
    for j, (column, meaning) in enumerate(zip(layout.columns, meanings, strict=True)):
        field, name = meaning.field, GUARD.sub("", column.full_header) or column.place
        if layout.is_turned and not (j or column.header):
            name = CASE
        if not column.header and all(map(is_blank, series[j])):
            continue
        if field and (meaning.is_settled or meaning.converts or field in PART_OF):
            name = field.name
        elif meaning.counts:
            name = f"{meaning.counts}s per year" if not guess(name).counts else name
        elif field and layout.is_turned:
            name = name.replace(":", "")
        elif meaning.is_settled and guess(name, EXTRA).field:
            name += LABEL_MARK
        if j in series:
            name = name if name not in named else f"{name} {column.place.split()[-1]}"
            named[name] = series[j]
            said |= {name: name if field else None} if meaning.is_settled else {}
        own = name if j in series else None
        readings.append(
            ColumnReading(column.place, column.full_header, own, meaning, how.get(j, ""))
        )
    frame = pd.DataFrame(named)
    if said:
        frame.attrs[SETTLED] = said
    return frame, readings


def _column_notes(layout: Layout, readings: list[ColumnReading]) -> Iterator[str]:
    """A synonym keeps its name, and so is noted by whatever solves the frame."""
    for place, header, _, meaning, how in readings:
        if place.startswith("cell") and meaning.field:
            fact = f"{place} gives {meaning.field.title} for every row"
            yield f"{fact}, {how}" if how else fact
        elif how or (meaning.is_settled and meaning.remark):
            yield reading_note(header, meaning, how)
    hidden = {column.place for column in layout.columns if column.is_hidden}
    if read := [each.place for each in readings if each.meaning.field and each.place in hidden]:
        yield f"{listed(read)}: hidden, but read all the same"


def _row_notes(
    layout: Layout, lines: np.ndarray, left_out: list[LeftOut], verb: str
) -> Iterator[str]:
    if hidden := [layout.name_line(i) for i in lines[layout.is_hidden[lines]]]:
        yield f"{listed(hidden)}: hidden or filtered out, but {verb}; delete what is not wanted"
    notable = [
        f"{place} ({why}: {text[:40]!r})"
        for place, text, why in left_out
        if why != TITLE or _may_be_data(text)
    ]
    if notable:
        yield f"left out {listed(notable)}"
    for place, text, _ in left_out[:200]:
        unit = phrase_of(text[:300]).unit
        if unit.period not in ("", "year") or (unit.scale != 1 and "in " in text.lower()):
            yield f"{place} may state a unit, {text[:60]!r}, but only a unit in a header is applied"


def _may_be_data(title: str) -> bool:
    """A title needs no note, unless it has several numbers, or a name with something after it."""
    first, *rest = title.split(", ")
    return sum(map(is_value, [first, *rest])) > 1 or bool(rest and guess(first).field)


def listed(names: Sequence[str]) -> str:
    return first_few(names, _MOST_NAMED)
