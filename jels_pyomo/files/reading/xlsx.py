"""An Excel workbook's sheets, read by calamine after a pass over their XML.

calamine is ten times as fast as openpyxl. But it reads an error or an uncalculated formula as an
empty cell, knows no hidden rows or number formats, and fills the rectangle up to a stray cell.
"""

import io
import posixpath
import re
from dataclasses import replace
from functools import cache
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
from python_calamine import CalamineWorkbook

from jels_pyomo.files.reading.grid import (
    Address,
    Grid,
    check_extent,
    letters,
)
from jels_pyomo.files.reading.number_format import changes_reading, formatted

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_ONE_SHEET = (
    b'<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">'
    b'<workbookPr date1904="%d"/><sheets><sheet name="s" sheetId="1" r:id="s"/></sheets></workbook>'
)
_LINK = (
    b'<Relationships><Relationship Id="%s" Target="%s" Type="http://schemas.openxmlformats.org/'
    b'officeDocument/2006/relationships/%s"/></Relationships>'
)
_REFERENCE = re.compile(rb' r="([A-Z]+)(\d+)"')


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = members_of(archive)
        book = ElementTree.fromstring(self._read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._read("xl/_rels/workbook.xml.rels"))
        by_id = {link.get("Id"): link for link in links}
        self._paths: dict[str, str] = {}
        self.is_visible: dict[str, bool] = {}
        for sheet in book.iterfind(".//{*}sheet"):
            # A chart, a macro sheet or a dialog holds no table, and an old module has no link.
            link = by_id.get(next((v for key, v in sheet.items() if key.endswith("}id")), ""))
            if link is not None and link.get("Type", "").endswith("/worksheet"):
                path = posixpath.join("/xl", link.get("Target", "").replace("\\", "/"))
                self._paths[name := sheet.get("name", "")] = path
                self.is_visible[name] = sheet.get("state", "visible") == "visible"
        epochs = (properties.get("date1904") for properties in book.iterfind("{*}workbookPr"))
        self._is_from_1904 = not {"1", "true"}.isdisjoint(epochs)
        # A program that cannot calculate writes 0 for each formula, and asks Excel to do so.
        stale = (calc.get("fullCalcOnLoad") for calc in book.iterfind(".//{*}calcPr"))
        self._is_stale = not {"1", "true"}.isdisjoint(stale)
        self._formats = self._number_formats()

    def grid(self, name: str) -> Grid:
        xml = self._with_text_for_hidden_values(_in_usual_form(self._read(self._paths[name])))
        compact, rows, columns = _without_gaps(xml)
        sheet = CalamineWorkbook.from_filelike(self._with_sheet(compact)).get_sheet_by_index(0)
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
        )
        self._apply_formats(xml, grid)
        ranges = re.findall(rb'<mergeCell [^>]*?ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"', tail)
        grid.merge((_address(*ends[:2]), _address(*ends[2:])) for ends in ranges)
        return grid

    def _read(self, path: str) -> bytes:
        return self._archive.read(self._members.get(_plain_path(path), path))

    def _number_formats(self) -> dict[bytes, str]:
        """The number formats that matter, by the number of their style."""
        if "xl/styles.xml" not in self._members:
            return {}
        styles = ElementTree.fromstring(self._read("xl/styles.xml"))
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = _BUILT_IN_PERCENT | {f.get("numFmtId", ""): f.get("formatCode", "") for f in own}
        used = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        matter = {number: code for number, code in codes.items() if changes_reading(code)}
        return {b"%d" % j: matter[number] for j, number in enumerate(used) if number in matter}

    def _with_text_for_hidden_values(self, xml: bytes) -> bytes:
        """An error and an uncalculated formula each become the text they show."""
        xml = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', xml)

        def formula(cell: re.Match[bytes]) -> bytes:
            is_empty_text = b't="str"' in cell[1] and cell[3] is not None
            return cell[0] if is_empty_text else _text_cell(cell[1], b"=" + (cell[2] or b"..."))

        if b"<f" in xml:
            no_value = rb"(<v ?/>|<v>%s</v>)?" % (b"0?" * self._is_stale)
            pattern = rb"<c\b([^>]*)>\s*<f\b[^>]*?(?:/>|>([^<]*)</f>)\s*%s\s*</c>" % no_value
            xml = re.sub(pattern, formula, xml)
        return xml

    def _apply_formats(self, xml: bytes, grid: Grid) -> None:
        if not self._formats:
            return
        rows, columns = (
            {place: k for k, place in enumerate(places.tolist())}
            for places in (grid.rows, grid.columns)
        )
        styled = rb'<c\b(?=[^>]* s="(%s)")[^>]* r="([A-Z]+)(\d+)"' % b"|".join(self._formats)
        for style, column, row in re.findall(styled, xml):
            i, j = rows.get(int(row) - 1), columns.get(_column_number(column))
            if i is not None and j is not None and type(grid.cells[i, j]) in (float, int):
                grid.cells[i, j] = formatted(grid.cells[i, j], self._formats[style])

    def _with_sheet(self, xml: bytes) -> io.BytesIO:
        """A workbook of this one sheet, as mended, under the usual names and not compressed."""
        with ZipFile(content := io.BytesIO(), "w") as copy:
            copy.writestr("_rels/.rels", _LINK % (b"w", b"xl/workbook.xml", b"officeDocument"))
            copy.writestr("xl/workbook.xml", _ONE_SHEET % self._is_from_1904)
            link = _LINK % (b"s", b"worksheets/sheet.xml", b"worksheet")
            copy.writestr("xl/_rels/workbook.xml.rels", link)
            copy.writestr("xl/worksheets/sheet.xml", xml)
            for path in ("xl/styles.xml", "xl/sharedStrings.xml"):
                if _plain_path(path) in self._members:
                    copy.writestr(path, self._read(path))
        content.seek(0)
        return content


def members_of(archive: ZipFile) -> dict[str, str]:
    """Each member's name, by its plain path. Excel minds neither letter case nor backslashes."""
    return {_plain_path(name): name for name in archive.namelist()}


def _plain_path(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/")).lstrip("/").lower()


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
