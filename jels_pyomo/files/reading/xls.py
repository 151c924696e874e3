"""An Excel 97 workbook's sheets. Unlike calamine, xlrd tells errors, formats and hidden rows."""

import datetime
import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace

import xlrd

from jels_pyomo.files.reading.grid import Address, Grid
from jels_pyomo.files.reading.number_format import formatted

# The numbers of some records. Only a program that calculates writes the last.
_SHEET, _FORMULA, _CALCULATED_BY = 0x85, 0x06, 0x1C1
# What other programs store as each formula's result: empty text, or 0.
_PLACEHOLDER = re.compile(rb"(?s)\x03.{5}\xff\xff|\x00{8}")


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )
        start = self._book.base
        self._uncalculated = _uncalculated(self._book.mem[start : start + self._book.stream_len])
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def grid(self, name: str) -> Grid:
        sheet, book = self._book.sheet_by_name(name), self._book
        filled: dict[Address, object] = {}
        for i, row in enumerate(sheet.get_rows()):
            for j, cell in enumerate(row):
                if cell.value != "":
                    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
                    filled[i, j] = self._value(cell, code)
        filled |= dict.fromkeys(self._uncalculated.get(sheet.number, ()), "=...")
        grid = replace(
            Grid.of_cells(filled),
            hidden_rows={i for i, row in sheet.rowinfo_map.items() if row.hidden},
            hidden_columns={j for j, column in sheet.colinfo_map.items() if column.hidden},
        )
        grid.merge(((top, left), (i - 1, j - 1)) for top, i, left, j in sheet.merged_cells)
        return grid

    def _value(self, cell: xlrd.sheet.Cell, number_format: str) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return formatted(cell.value, number_format)
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                if re.match(r"(?i)\[(?:h+|m+|s+)\]", number_format):
                    return datetime.timedelta(days=cell.value)
                return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            except OverflowError:  # Such as 20240131, typed into a column of dates.
                return cell.value
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _uncalculated(stream: bytes) -> dict[int, list[Address]]:
    """The formulas on each sheet, if the workbook was never calculated. xlrd knows only results."""
    starts: list[int] = []
    found: dict[int, list[Address]] = {}
    sheet = -1
    for at, kind, data in _records(stream):
        sheet = starts.index(at) if at in starts else sheet
        if kind == _SHEET and data[5:6] == b"\0":
            starts.append(int.from_bytes(data[:4], "little"))
        elif kind == _FORMULA and _PLACEHOLDER.fullmatch(data[6:14]):
            found.setdefault(sheet, []).append(struct.unpack_from("<HH", data))
        elif kind in (_FORMULA, _CALCULATED_BY):
            return {}
    return found


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    at = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield at, kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
