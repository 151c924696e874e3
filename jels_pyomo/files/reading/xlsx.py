"""An Excel workbook's sheets, read by calamine after a pass over their XML.

calamine is ten times as fast as openpyxl. But it reads an error or an uncalculated formula as an
empty cell, knows no hidden rows or number formats, and fills the rectangle up to a stray cell.
"""

import io
import posixpath
import re
from dataclasses import replace
from functools import cache, partial
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
from python_calamine import CalamineWorkbook

from jels_pyomo.files.reading.grid import (
    Address,
    Grid,
    check_extent,
    letters,
    padded,
    shows_percent,
)

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_REFERENCE = re.compile(rb' r="([A-Z]+)(\d+)"')


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        self._paths: dict[str, str] = {}
        self.is_visible: dict[str, bool] = {}
        for sheet in book.iterfind(".//{*}sheet"):
            path = paths[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if "chartsheets/" not in path:
                self._paths[name := sheet.get("name", "")] = posixpath.normpath(path).lstrip("/")
                self.is_visible[name] = sheet.get("state", "visible") == "visible"
        # A program that cannot calculate writes 0 for each formula, and asks Excel to do so.
        stale = (calc.get("fullCalcOnLoad") for calc in book.iterfind(".//{*}calcPr"))
        self._is_stale = not {"1", "true"}.isdisjoint(stale)
        self._formats = self._number_formats()

    def grid(self, name: str) -> Grid:
        xml = self._with_text_for_hidden_values(
            _in_usual_form(self._archive.read(self._paths[name]))
        )
        compact, rows, columns = _without_gaps(xml)
        sheet = CalamineWorkbook.from_filelike(self._with_sheet(name, compact)).get_sheet_by_name(
            name
        )
        del compact
        grid = Grid.of_rows(sheet.to_python(skip_empty_area=False))  # type: ignore[arg-type]
        head, tail = xml[: xml.find(b"<sheetData")], xml[xml.rfind(b"</sheetData>") :]
        grid = replace(
            grid,
            rows=rows[grid.rows] if len(rows) else grid.rows,
            columns=columns[grid.columns] if len(columns) else grid.columns,
            hidden_rows={int(_attribute(tag, b"r") or 0) - 1 for tag in _hidden(xml, b"row")},
            hidden_columns={
                column - 1
                for tag in _hidden(head, b"col")
                for column in range(int(_attribute(tag, b"min")), int(_attribute(tag, b"max")) + 1)
            },
            shown_as_percent=cache(partial(self._percent_cells, name)),
        )
        ranges = re.findall(rb'<mergeCell [^>]*?ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"', tail)
        grid.merge((_address(*ends[:2]), _address(*ends[2:])) for ends in ranges)
        return grid

    def _number_formats(self) -> dict[bytes, str]:
        """Each style's number format, by the number of the style."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN_PERCENT | {f.get("numFmtId", ""): f.get("formatCode", "") for f in own}
        used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % j: codes[number] for j, number in enumerate(used) if number in codes}

    def _with_text_for_hidden_values(self, xml: bytes) -> bytes:
        """An error, an uncalculated formula and a padded number each become the text they show."""
        xml = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', xml)

        def formula(cell: re.Match[bytes]) -> bytes:
            is_empty_text = b't="str"' in cell[1] and cell[3] is not None
            return cell[0] if is_empty_text else _text_cell(cell[1], b"=" + (cell[2] or b"..."))

        def number(cell: re.Match[bytes]) -> bytes:
            is_number = _attribute(cell[1], b"t") in (b"", b"n")
            shown = is_number and padded(float(cell[3]), self._formats[cell[2]])
            return _text_cell(cell[1], shown.encode()) if isinstance(shown, str) else cell[0]

        if b"<f" in xml:
            no_value = rb"(<v ?/>|<v>%s</v>)?" % (b"0?" * self._is_stale)
            pattern = rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)\s*%s\s*</c>" % no_value
            xml = re.sub(pattern, formula, xml)
        if styles := [style for style, code in self._formats.items() if padded(1, code) != 1]:
            cell = rb'<c\b([^>]* s="(%s)"[^>]*)>\s*(?:<f\b[^<]*(?:</f>)?)?<v>([^<]+)</v>\s*</c>'
            xml = re.sub(cell % b"|".join(styles), number, xml)
        return xml

    def _percent_cells(self, name: str) -> set[Address]:
        styles = b"|".join(style for style, code in self._formats.items() if shows_percent(code))
        xml = _in_usual_form(self._archive.read(self._paths[name])) if styles else b""
        tags = re.findall(rb'<c\b[^>]* s="(?:%s)"[^>]*>' % styles, xml)
        return {_address(*found.groups()) for found in map(_REFERENCE.search, tags) if found}

    def _with_sheet(self, name: str, xml: bytes) -> io.BytesIO:
        """The workbook with this one sheet, as mended, and not compressed."""
        with ZipFile(content := io.BytesIO(), "w") as copy:
            copy.writestr(self._paths[name], xml)
            for member in {*self._archive.namelist()} - {*self._paths.values()}:
                if member.endswith(".rels") or re.fullmatch(r"(?:xl/)?[^/]*\.xml", member):
                    copy.writestr(member, self._archive.read(member))
        content.seek(0)
        return content


def _in_usual_form(xml: bytes) -> bytes:
    """As Excel writes it: no prefix on the tags, double quotes, and a reference on each cell."""
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if re.search(rb"<(?:c|row) [^>]*'", xml[:100_000]):
        xml = re.sub(rb"<[^>]*>", lambda tag: tag[0].replace(b"'", b'"'), xml)
    if xml.count(b' r="') >= sum(map(xml.count, (b"<c ", b"<c>", b"<c/", b"<row ", b"<row>"))):
        return xml
    row = column = -1

    def numbered(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = _attribute(tag[2], b"r")
        if tag[1] == b"row":
            row, column = int(given) - 1 if given else row + 1, -1
        else:
            column = _column_number(given.rstrip(b"0123456789")) if given else column + 1
        name = b"%d" % (row + 1) if tag[1] == b"row" else _reference(row, column)
        return tag[0] if given else b'<%s r="%s"%s>' % (tag[1], name, tag[2])

    return re.sub(rb"<(row|c)\b([^>]*)>", numbered, xml)


def _without_gaps(xml: bytes) -> tuple[bytes, np.ndarray, np.ndarray]:
    """If cells lie far out, close the gaps. Then also returns where each row and column was."""
    filled = xml.count(b"</c>")
    far = set(re.findall(rb' r="([A-Z]{2,})', xml))
    width = max(map(_column_number, far), default=25) + 1
    height = max(map(int, re.findall(rb'<row [^>]*?r="(\d+)"', xml)), default=0)
    if height * width <= 8 * filled + 10**6:
        return xml, np.array([]), np.array([])
    xml = re.sub(rb"<c [^>]*/>|<dimension [^>]*/>", b"", xml)
    found = np.array([_address(*each) for each in _REFERENCE.findall(xml)], int).reshape(-1, 2)
    (rows, i), (columns, j) = (np.unique(each, return_inverse=True) for each in found.T)
    check_extent(len(rows), len(columns), filled)
    names = map(_reference, i.tolist(), j.tolist())
    return _REFERENCE.sub(lambda _: b' r="%s"' % next(names), xml), rows, columns


def _hidden(xml: bytes, tag: bytes) -> list[bytes]:
    pattern = rb'<%s\b[^>]* hidden="(?:1|true)"[^>]*>' % tag
    return re.findall(pattern, xml) if b' hidden="' in xml else []


def _text_cell(attributes: bytes, text: bytes) -> bytes:
    return b'<c%s t="str"><v>%s</v></c>' % (re.sub(rb' t="\w+"', b"", attributes), text)


def _attribute(tag: bytes, name: bytes) -> bytes:
    return found[1] if (found := re.search(rb'\s%s="([^"]*)"' % name, tag)) else b""


def _address(column: bytes, row: bytes) -> Address:
    return int(row) - 1, _column_number(column)


def _reference(row: int, column: int) -> bytes:
    return b"%s%d" % (letters(column).encode(), row + 1)


@cache
def _column_number(name: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(name))) - 1
