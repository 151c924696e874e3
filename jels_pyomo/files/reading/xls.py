"""An Excel 97 workbook's sheets. Unlike calamine, xlrd tells errors, formats and hidden rows."""

import io
from dataclasses import replace

import xlrd

from jels_pyomo.files.reading.grid import Address, Grid, padded, shows_percent


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.is_visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def grid(self, name: str) -> Grid:
        sheet, book = self._book.sheet_by_name(name), self._book
        filled: dict[Address, object] = {}
        percent = set()
        for i, row in enumerate(sheet.get_rows()):
            for j, cell in enumerate(row):
                if cell.value != "":
                    code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
                    filled[i, j] = self._value(cell, code)
                    percent |= {(i, j)} if shows_percent(code) else set()
        grid = replace(
            Grid.of_cells(filled),
            hidden_rows={i for i, row in sheet.rowinfo_map.items() if row.hidden},
            hidden_columns={j for j, column in sheet.colinfo_map.items() if column.hidden},
            shown_as_percent=lambda: percent,
        )
        grid.merge(((top, left), (i - 1, j - 1)) for top, i, left, j in sheet.merged_cells)
        return grid

    def _value(self, cell: xlrd.sheet.Cell, number_format: str) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return padded(cell.value, number_format)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
