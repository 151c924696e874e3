"""The sheets of an OpenDocument spreadsheet.

calamine knows neither its merged cells, its errors nor its hidden rows, and a pass that found
them would be the whole reader.
"""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.grid import Address, Grid, check_extent
from jels_pyomo.files.reading.number_format import formatted
from jels_pyomo.files.reading.ods_styles import attribute, number_formats
from jels_pyomo.files.reading.place import TOP
from jels_pyomo.inputs.frames import check_size

_MOST_CELLS = 20_000_000
_SECONDS = {"D": 86_400, "H": 3600, "M": 60, "S": 1}


class _Block(NamedTuple):
    """A cell that is not empty, with the rows and columns over which it is repeated."""

    row: Element
    cell: Element
    value: object
    down: range
    across: range


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        _check_cells(_typed_cells(archive))
        root = ElementTree.fromstring(archive.read("content.xml"))
        shared = [archive.read(name) for name in archive.namelist() if name == "styles.xml"]
        self._formats = number_formats([*map(ElementTree.fromstring, shared), root])
        hiding = {
            attribute(style, "name")
            for style in root.iterfind(".//{*}style")
            if any(attribute(properties, "display") == "false" for properties in style)
        }
        self._sheets = {attribute(t, "name"): t for t in root.iterfind("{*}body/*/{*}table")}
        self.is_visible = {
            k: attribute(t, "style-name") not in hiding for k, t in self._sheets.items()
        }

    def grid(self, name: str) -> Grid:
        blocks = list(_blocks(self._sheets[name]))
        _check_blocks(blocks)
        columns = list(_repeated(self._sheets[name].iterfind(".//{*}table-column"), "columns"))
        styles = [(span, attribute(column, "default-cell-style-name")) for column, span in columns]

        @cache
        def style_of_column(j: int) -> str:
            return next((style for span, style in styles if j in span), "")

        filled: dict[Address, object] = {}
        hidden_rows: set[int] = set()
        merged = []
        for row, cell, value, down, across in blocks:
            style = attribute(cell, "style-name") or attribute(row, "default-cell-style-name")
            for j in across:
                shown = self._shown(value, cell, style or style_of_column(j))
                filled |= {(i, j): shown for i in down}
            if _is_hidden(row):
                hidden_rows.update(down)
            high, wide = (
                int(attribute(cell, f"number-{w}-spanned") or 1) for w in ("rows", "columns")
            )
            if high * wide > 1:
                merged += [((i, j), (i + high - 1, j + wide - 1)) for i, j in product(down, across)]
        grid = Grid.of_cells(filled)
        spans = [span for column, span in columns if _is_hidden(column)]
        grid.merge(merged)
        return replace(
            grid,
            hidden_rows=hidden_rows,
            hidden_columns={j for j in grid.columns.tolist() if any(j in span for span in spans)},
        )

    def _shown(self, value: object, cell: Element, style: str) -> object:
        if not isinstance(value, float):
            return value
        code = self._formats.get(style, "")
        if "%" not in code and attribute(cell, "value-type") == "percentage":
            code = "0%"
        elif not code and "%" in _paragraphs(cell):
            code = '0"%"'
        return formatted(value, code)


def _typed_cells(archive: ZipFile) -> int:
    """A count that needs no tree, which would take many times the memory of the XML."""
    count = 0
    with archive.open("content.xml") as stream:
        while count <= _MOST_CELLS and (piece := stream.read(2**24)):
            count += piece.count(b"office:value-type=")
    return count


def _check_cells(count: int) -> None:
    if count > _MOST_CELLS:
        raise InputError(f"it has over {_MOST_CELLS:,} cells; save it as CSV")


def _check_blocks(blocks: list[_Block]) -> None:
    """A few lines of XML may repeat a cell past any limit."""
    _check_cells(sum(len(block.down) * len(block.across) for block in blocks))
    rows = sum(map(len, {block.down for block in blocks}))
    check_size(rows - TOP, "it has about")
    check_extent(rows, max((len(block.across) for block in blocks), default=0))


def _blocks(sheet: Element) -> Iterator[_Block]:
    for row, down in _repeated(sheet.iterfind(".//{*}table-row"), "rows"):
        for cell, across in _repeated(iter(row), "columns"):
            if not cell.tag.endswith("covered-table-cell") and (value := _value(cell)) != "":
                yield _Block(row, cell, value, down, across)


def _repeated(elements: Iterator[Element], what: str) -> Iterator[tuple[Element, range]]:
    start = 0
    for element in elements:
        count = int(attribute(element, f"number-{what}-repeated") or 1)
        yield element, range(start, start + count)
        start += count


def _value(cell: Element) -> object:
    kind, shown = attribute(cell, "value-type"), _paragraphs(cell)
    if attribute(cell, "formula") and (not kind or re.fullmatch(r"#.*|Err:\d+", shown)):
        # LibreOffice gives no type to a formula whose result is empty text, but does show it.
        return (
            shown
            if cell.find("{*}p") is not None
            else attribute(cell, "formula").removeprefix("of:")
        )
    if kind in ("float", "percentage", "currency") and not re.fullmatch(r"0\d+", shown):
        return float(attribute(cell, "value"))
    if kind == "date":
        try:
            return datetime.datetime.fromisoformat(attribute(cell, "date-value"))
        except ValueError:  # Such as 20240131 in a date format, which is far past the year 9999.
            return attribute(cell, "date-value")
    if kind == "time" and (parts := re.findall(r"([\d.]+)([DHMS])", attribute(cell, "time-value"))):
        length = datetime.timedelta(seconds=sum(float(x) * _SECONDS[unit] for x, unit in parts))
        return -length if attribute(cell, "time-value").startswith("-") else length
    if kind == "boolean":
        return attribute(cell, "boolean-value") == "true"
    return shown or attribute(cell, "string-value")


def _paragraphs(cell: Element) -> str:
    return "\n".join(map(_text, cell.iterfind("{*}p")))


def _text(element: Element) -> str:
    name = element.tag.rpartition("}")[2]
    own = {"s": " " * min(int(attribute(element, "c") or 1), 1000), "tab": "\t", "line-break": "\n"}
    inner = (_text(child) + (child.tail or "") for child in element)
    return own.get(name) or (element.text or "") + "".join(inner)


def _is_hidden(element: Element) -> bool:
    return attribute(element, "visibility") in ("collapse", "filter")
