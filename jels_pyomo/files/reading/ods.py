"""The sheets of an OpenDocument spreadsheet.

calamine knows neither its merged cells, its errors nor its hidden rows, and a pass that found
them would be the whole reader.
"""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from jels_pyomo.errors import InputError
from jels_pyomo.files.reading.grid import Address, Grid

_MOST_CELLS = 20_000_000


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        root = ElementTree.fromstring(archive.read("content.xml"))
        hiding = {
            _get(style, "name")
            for style in root.iterfind(".//{*}style")
            if any(_get(properties, "display") == "false" for properties in style)
        }
        self._sheets = {_get(t, "name"): t for t in root.iterfind("{*}body/*/{*}table")}
        self.is_visible = {k: _get(t, "style-name") not in hiding for k, t in self._sheets.items()}

    def grid(self, name: str) -> Grid:
        filled: dict[Address, object] = {}
        percent: set[Address] = set()
        hidden_rows: set[int] = set()
        merged = []
        for row, down in _repeated(self._sheets[name].iterfind(".//{*}table-row"), "rows"):
            for cell, across in _repeated(iter(row), "columns"):
                if cell.tag.endswith("covered-table-cell") or (value := _value(cell)) == "":
                    continue
                if len(filled) + len(down) * len(across) > _MOST_CELLS:
                    raise InputError(f"it has over {_MOST_CELLS:,} cells; save it as CSV")
                filled |= dict.fromkeys(product(down, across), value)
                if _get(cell, "value-type") == "percentage":
                    percent.update(product(down, across))
                if _is_hidden(row):
                    hidden_rows.update(down)
                high, wide = (
                    int(_get(cell, f"number-{w}-spanned") or 1) for w in ("rows", "columns")
                )
                if high * wide > 1:
                    merged += [
                        ((i, j), (i + high - 1, j + wide - 1)) for i, j in product(down, across)
                    ]
        grid = Grid.of_cells(filled)
        columns = _repeated(self._sheets[name].iterfind(".//{*}table-column"), "columns")
        spans = [span for column, span in columns if _is_hidden(column)]
        grid.merge(merged)
        return replace(
            grid,
            hidden_rows=hidden_rows,
            hidden_columns={j for j in grid.columns.tolist() if any(j in span for span in spans)},
            shown_as_percent=lambda: percent,
        )


def _repeated(elements: Iterator[Element], what: str) -> Iterator[tuple[Element, range]]:
    start = 0
    for element in elements:
        count = int(_get(element, f"number-{what}-repeated") or 1)
        yield element, range(start, start + count)
        start += count


def _value(cell: Element) -> object:
    kind, shown = _get(cell, "value-type"), "\n".join(map(_text, cell.iterfind("{*}p")))
    if _get(cell, "formula") and (not kind or re.fullmatch(r"#.*|Err:\d+", shown)):
        # LibreOffice gives no type to a formula whose result is empty text, but does show it.
        return shown if cell.find("{*}p") is not None else _get(cell, "formula").removeprefix("of:")
    if kind in ("float", "percentage", "currency") and not re.fullmatch(r"0\d+", shown):
        return float(_get(cell, "value"))
    if kind == "date":
        return datetime.datetime.fromisoformat(_get(cell, "date-value"))
    if kind == "time" and (parts := re.findall(r"[\d.]+", _get(cell, "time-value"))):
        return datetime.timedelta(seconds=sum(float(x) * 60**k for k, x in enumerate(parts[::-1])))
    if kind == "boolean":
        return _get(cell, "boolean-value") == "true"
    return shown or _get(cell, "string-value")


def _text(element: Element) -> str:
    name = element.tag.rpartition("}")[2]
    own = {"s": " " * min(int(_get(element, "c") or 1), 1000), "tab": "\t", "line-break": "\n"}
    inner = (_text(child) + (child.tail or "") for child in element)
    return own.get(name) or (element.text or "") + "".join(inner)


def _is_hidden(element: Element) -> bool:
    return _get(element, "visibility") in ("collapse", "filter")


def _get(element: Element, name: str) -> str:
    """An attribute, in whichever namespace."""
    return next((value for key, value in element.items() if key.endswith("}" + name)), "")
