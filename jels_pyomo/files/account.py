"""How a table was read, in words: in short for every run, and in full for `jels check`."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from jels_pyomo.files.formats import cell_text
from jels_pyomo.files.table import ColumnReading, Reading, listed
from jels_pyomo.files.terminal import in_rows
from jels_pyomo.inputs.catalogue import FIELDS, PART_OF
from jels_pyomo.inputs.fields import Field, Value, absent
from jels_pyomo.inputs.frame_columns import FrameColumns
from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT
from jels_pyomo.inputs.spelling.prose import counted

_MOST_LINES = 20


def in_short(
    reading: Reading, read: FrameColumns, base: Mapping[str, Value], own: Sequence[str] = ()
) -> str:
    """`own` are the columns of own parameters."""
    names = ", ".join([*(field.name for field in read.fields.values()), *own]) or "nothing"
    from_base = ", ".join(_from_base(read, base))
    left_out = [line.place for line in reading.left_out]
    lines = [opening(reading), f"  From the table: {names}"]
    if from_base:
        lines.append(f"  From the base: {from_base}")
    if left_out:
        lines.append(f"  Left out: {listed(left_out)}")
    return "\n".join(lines)


def in_full(
    reading: Reading,
    read: FrameColumns,
    base: Mapping[str, Value],
    complaints: Mapping[int, str],
    width: int,
) -> str:
    def paragraph(text: str, indent: str = "") -> str:
        return (
            textwrap.fill(text, width, initial_indent=indent, subsequent_indent=f"{indent}  ")
            + "\n"
        )

    def listing(title: str, lines: list[str]) -> str:
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more"]
        return f"{title}\n" + "".join(paragraph(line, "  ") for line in lines) if lines else ""

    positions = {name: j for j, name in enumerate(reading.frame.columns)}
    rows, remarks = [], []
    for column in reading.columns:
        j = positions.get(column.name, -1)
        field = read.fields.get(j) if column.name else column.meaning.field
        meaning = field.title if field else "a label"
        if field is SPACE_PER_UNIT:
            meaning += ", for products"
        rows.append((column.place, column.header, meaning, _unit(column, field)))
        if remark := column.how or column.meaning.remark or read.labels.get(j):
            remarks.append(f"{column.header}: {remark}")
    given = {*read.fields.values(), *(field for field in FIELDS if not absent(base[field.symbol]))}
    defaults = [
        f"{field.name} = {cell_text(field.default)}"
        for field in FIELDS
        if field not in given and field not in PART_OF and field.default is not None
    ]
    from_base = [f"{name} = {cell_text(value)}" for name, value in _from_base(read, base).items()]
    sections = [
        paragraph(opening(reading)),
        in_rows(pd.DataFrame(rows, columns=["place", "header", "read as", "unit"])),
        listing("Remarks:", remarks),
        paragraph(f"From the base: {', '.join(from_base)}.") if from_base else "",
        paragraph(f"Left at the default: {', '.join(defaults)}.") if defaults else "",
        listing(
            "Left out:",
            [f"{at}, {why}: {cell_text(text)[:80]}" for at, text, why in reading.left_out],
        ),
        listing(
            "Invalid:", [f"{reading.name_row(i)}: {why}" for i, why in sorted(complaints.items())]
        ),
    ]
    return "\n".join(filter(None, sections))


def opening(reading: Reading) -> str:
    layout, sheet, count = reading.found.layout, reading.found.sheet, len(reading.frame)
    each = counted(count, "column" if layout.is_turned else "row")
    names = f", with the names in {layout.header}" if layout.header else ""
    where = f"{reading.source}, sheet {sheet!r}" if sheet else reading.source
    return f"Read {each} of {where}{names}."


def _from_base(read: FrameColumns, base: Mapping[str, Value]) -> dict[str, Value]:
    """The base's values that some row takes, bar any that are the default anyway."""
    gaps = {read.fields[j]: int(column.isna().sum()) for j, column in read.values.items()}
    return {
        f"{field.name} (where empty)" if field in gaps else field.name: value
        for field in FIELDS
        if not absent(value := base[field.symbol]) and value != field.default and gaps.get(field, 1)
    }


def _unit(column: ColumnReading, field: Field | None) -> str:
    """The unit of the numbers as they stand in the file."""
    if field is None:
        return ""
    unit = column.meaning.unit
    words = [f"{unit.scale:,.0f}s" if unit.scale != 1 else "", unit.share, unit.currency]
    if unit.quantity:
        words.append(f"per {unit.quantity}" if unit.per == "unit" else f"{unit.quantity}(s)")
    period = unit.period or "year"
    if field.per_year:
        words.append(f"{period}s" if field.per_year < 0 else f"per {period}")
    return " ".join(filter(None, words))
