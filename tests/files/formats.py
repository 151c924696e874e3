"""Cells in number formats, and the number that each means under its header.

`python -m tests.files.formats` saves them in tests/data/sheets, in each kind of workbook. It needs
LibreOffice.
"""

import subprocess
import tempfile
from pathlib import Path

from openpyxl import Workbook

from tests.helpers import DATA

IN_STEPS = '[>=1000000]0.0,,"M";[>=1000]0.0,"k";0'
# The header, the number stored, its format, and the value or else the words of the message.
CELLS = [
    ("Buyer holding cost", 0.25, "0%", "holding_rate and buyer_unit_value"),
    ("h_v", 25, '0"%"', "25% is a per cent"),
    ("Demand (1000s)", 0.25, "0.00%", "25% is a per cent"),
    ("q0", 0.003, "0.0%", 0.003),
    ("q0", 0.3, '0.0"%"', "shows 0.3% but holds 0.3"),
    ("q0", 0.3, r"0.0\%", "shows 0.3% but holds 0.3"),
    ("q0", 0.3, '0.0" ‰"', "shows 0.3‰ but holds 0.3"),
    ("q0", 0, '0.0"%"', 0),
    ("q0 (%)", 3, '0.0"%"', 0.03),
    ("q0 (%)", 0.03, "0.0%;[Red]-0.0%", 0.03),
    ("alpha (%)", 1.5, "0.0_%", 0.015),
    ("Demand (1000s)", 24000, "#,##0,", 24000),
    ("Demand (1000s)", 24000, "0.000,", 24000),
    ("Demand (1000s)", 24, "#,##0", 24000),
    ("Demand (1000s)", 24, '0"k"', 24000),
    ("Demand (1000s)", 2400000, "0.0,,", "shows 2.4 but holds 2400000"),
    ("Demand (1000s per month)", 2000, "#,##0,", 24000),
    ("Demand", 24000, "#,##0,", 24000),
    ("Demand", 24000, '#,##0,"k"', 24000),
    ("Demand", 24000, IN_STEPS, 24000),
    ("Demand", 2400000, IN_STEPS, 2400000),
    ("Demand", 240, IN_STEPS, 240),
    ("Demand", 24, '0"k"', "shows 24 k but holds 24"),
    ("Demand", 500, '0" per week"', "shows 500 per week"),
    ("Demand per week", 500, '0" per week"', 26000),
    ("Setup cost", 1800, '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_)', 1800),
    ("Setup cost", 1800, "0.00E+00", 1800),
]


def book_of_cells():
    """A sheet for each of the cells, one with a merged per cent, and one with a date too late."""
    book = Workbook()
    book.active.title = "merged"
    for row in [["sku", "q0 (%)"], ["a", 0.08], ["b"], ["c", 3]]:
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.active.merge_cells("B2:B3")
    for name, (header, number, code, _) in enumerate(CELLS):
        sheet = book.create_sheet(str(name))
        sheet.append(["sku", header])
        sheet.append(["a", number])
        sheet["B2"].number_format = code
    sheet = book.create_sheet("dated")
    sheet.append(["checked", "demand", "lead_time"])
    sheet.append([20240131, 5000, 1.5])
    sheet["A2"].number_format, sheet["C2"].number_format = "yyyy-mm-dd", "[h]:mm"
    return book


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        book_of_cells().save(path := Path(folder) / "formats.xlsx")
        for kind in ("xlsx", "xls", "ods"):
            convert = ["soffice", "--headless", "--convert-to", kind, "--outdir", DATA / "sheets"]
            subprocess.run([*convert, path], check=True)
