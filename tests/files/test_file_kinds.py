"""Workbooks, Parquet, streams, and scenarios in each of their forms."""

import datetime
import io
import math
import re
import sys
import tracemalloc
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

import jels_pyomo as jels
from tests.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
ROWS = [["sku", "demand", "setup_cost"], ["a", 1000, 200], ["b", 2500, None], ["c", 4000, None]]


def workbook(rows=ROWS, change=lambda sheet: None):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def with_xml(file, change, member="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(content := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(
                name, change(old.read(name).decode()) if name == member else old.read(name)
            )
    return io.BytesIO(content.getvalue())


def test_every_row_takes_a_merged_value(solved, clean):
    file = workbook(change=lambda sheet: sheet.merge_cells("C2:C4"))
    assert solved(file)[0] == clean(D=[1000, 2500, 4000], S=[200] * 3)


def test_merges_that_only_make_room_add_no_row_and_no_column(solved, clean):
    rows = [["Demand"], ["sku", "demand"], ["a", 1000], [], ["b", 2500], [], ["Source: ERP"]]
    ranges = ["A1:C1", "B2:C2", "A3:A4", "B3:C4", "B5:C6", "A7:C7"]
    file = workbook(rows, lambda sheet: list(map(sheet.merge_cells, ranges)))
    assert solved(file)[0] == clean(D=[1000, 2500])


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_planners_sheet_in_each_format(solved, clean, suffix):
    """One sheet as LibreOffice saves it, with merges, formats, formulas and a hidden row."""
    path = DATA / "sheets" / f"planner.{suffix}"
    frame = jels.read_table(path)
    assert frame["SKU"].tolist() == ["007", "008", "009", "010"]
    assert frame["Checked"][0] == datetime.datetime(2024, 3, 1)
    found, notes = solved(path)
    values = {"D": [5200, 2600, 1040], "S": [900, 900, 400], "q0": [0.005, 0.08, 0.06]}
    assert found[:3] == clean(**values, P=[50000] * 3)
    assert math.isnan(found[3])
    assert "cell B8 (Demand): '#N/A' is not a number" in frame["demand"][3].reason
    assert "row 6: hidden" in notes
    assert "left out row 9 (a total" in notes


@pytest.mark.parametrize(
    "cell",
    [
        '<c r="C3" t="e"><v>#DIV/0!</v></c>',
        '<c r="C3" t="e"><f>1/0</f><v>#DIV/0!</v></c>',
        '<c r="C3"><f>B3*2</f></c>',
        '<c r="C3"><f t="shared" si="0"/><v></v></c>',
        '<c r="C3"><f>B3*2</f><v>0</v></c>',
    ],
)
def test_an_error_or_an_uncalculated_formula_is_no_empty_cell(fixed, cell):
    file = with_xml(workbook(), lambda xml: xml.replace("2500</v></c>", f"2500</v></c>{cell}"))
    table = jels.solve_table(jels.read_table(file), fixed, method="direct")
    assert table["status"].tolist() == ["optimal", "invalid", "optimal"]
    assert "cell C3" in table["message"][1]


@pytest.mark.parametrize(
    "dialect",
    [
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace('"', "'"),
    ],
    ids=["prefixed", "no references", "single quotes"],
)
def test_other_programs_xml_hides_nothing(solved, dialect):
    def change(sheet):
        sheet["C3"], sheet.row_dimensions[2].hidden = "#N/A", True

    found, notes = solved(with_xml(workbook(change=change), dialect))
    assert list(map(math.isnan, found)) == [False, True, False]
    assert "row 2: hidden" in notes


@pytest.mark.parametrize("stray", ["XFD2", "XFD1048576", "B900000"])
def test_a_stray_cell_costs_no_memory_and_moves_no_cell(stray):
    rows = [*ROWS, *[["x", 1000]] * 2000, ["y", "?"]]
    file = workbook(rows, lambda sheet: sheet.__setitem__(stray, "a note."))
    tracemalloc.start()
    frame = jels.read_table(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(frame), peak < 10**8) == (2004, True)
    assert "cell B2005" in frame["demand"][2003].reason


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "never parsed")
        archive.filelist[0].file_size = 3 * 10**9
    with pytest.raises(jels.InputError, match="unpacks to more than 2,000 MB"):
        jels.read_table(io.BytesIO(content.getvalue()))


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods", "parquet"])
def test_half_a_file_gets_one_error(saved, suffix):
    whole = DATA / "sheets" / f"planner.{suffix}"
    content = pd.DataFrame({"D": [1]}).to_parquet() if suffix == "parquet" else whole.read_bytes()
    with pytest.raises(jels.InputError, match=r"not a readable .* save it again"):
        jels.read_table(saved(content[: len(content) // 2], f"t.{suffix}"))


def test_parquet(solved, clean, saved, monkeypatch):
    frame = pd.DataFrame({"sku": ["007", None], "Monthly demand": [100, 200], "S": [900, None]})
    path = saved(frame.set_index("Monthly demand").to_parquet(), "t.parquet")
    assert jels.read_table(path)["sku"][0] == "007"
    assert solved(path)[0] == clean(D=[1200, 2400], S=[900, jels.example("paper-fixed").S])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(jels.InputError, match=re.escape('pip install ".[parquet]"')):
        jels.read_table(path)


def test_home_and_standard_input(saved, tmp_path, monkeypatch, command):
    saved("demand\n4000\n")
    saved("setup_cost = 900", "base.toml")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert jels.read_table("~/table.csv")["demand"].tolist() == [4000]
    assert "setup_cost = 900" in command("check", "~/table.csv", "--base", "~/base.toml")[1]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(workbook()))
    code, out, _ = command("batch", "-", "--base=paper-fixed", "--method=direct", "--format=csv")
    assert (code, out.count("optimal")) == (0, 3)


SCENARIO = jels.Parameters(D=1300, P=math.inf, S=10, F=8, h_v=1, h_b=2.5, alpha=0.05)
DOWN = [["Parameter", "Value", "Unit"], ["Product", "Pin"], ["Demand", 25, "per week"]]
DOWN += [["Production rate", "inf"], ["Setup cost", 10, "$"], ["Ordering cost", 8, "$"]]
DOWN += [["Holding cost (vendor)", 1], ["h_b", 2.5], ["alpha", 5, "%"]]
FORMS = {
    "s.toml": "[vendor]\nP = inf\nsetup_cost = 10\nholding_cost = 1\n"
    "[buyer]\ndemand = 1300\nordering_cost = 8\nholding_cost = 2.5\n[buyer.errors]\nalpha = 0.05",
    "loose.toml": "D = 1300\nalpha = 5%\n[Supplier]\nP = inf\nS = 10\nholding cost = 1\n"
    "[buyer]\nF = 8\nholding cost = 2.5",
    "s.yaml": "# mine\nvendor:\n  P: .inf\n  S: 010\n  holding_cost: 1\n  c: ~\n"
    "buyer: {D: 1.3e3, F: 8, holding_cost: 2.5, alpha: 5%}",
    "s.json": '{"vendor": {"P": "inf", "S": 10, "holding_cost": 1}, "D": 1300, "F": 8, '
    '"h_b": 2.5, "alpha": 0.05}',
    "s.csv": "\n".join(",".join(map(str, row)) for row in DOWN),
    "row.csv": "sku,D,P,S,F,h_v,h_b,alpha\nPin,1300,inf,10,8,1,2.5,0.05",
    "s.xlsx": workbook(DOWN).getvalue(),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_scenario_in_each_form_by_path_and_as_a_stream(saved, name):
    path = saved(FORMS[name], name)
    assert jels.load(path) == jels.load(io.BytesIO(path.read_bytes())) == SCENARIO


def test_a_sheet_of_names_and_values_serves_solve_base_and_batch(saved, command):
    sheet, expected = saved(FORMS["s.xlsx"], "s.xlsx"), f"{jels.solve(SCENARIO).objective:,.2f}"
    table = saved("sku,F\nPin,8\n")
    for arguments in (["solve", sheet], ["batch", sheet], ["batch", table, "--base", sheet]):
        code, out, _ = command(*arguments)
        assert (code, expected in out) == (0, True)


def test_one_workbook_may_hold_the_table_and_its_base(saved, command):
    def add_base(sheet):
        base = sheet.parent.create_sheet("Assumptions")
        list(map(base.append, DOWN))

    path = saved(workbook([["sku", "S"], ["a", 10]], add_base).getvalue(), "t.xlsx")
    with pytest.warns(jels.Notice, match="'Assumptions' names parameters too"):
        assert list(jels.read_table(path).columns) == ["sku", "S"]
    assert jels.load(path) == SCENARIO


def test_parts_on_a_sheet_and_in_yaml(saved):
    expected = SCENARIO.replace(freight_rates=[(0, 2), (1, 30 / 20)], shipment_policy="equal")
    yaml = FORMS["s.yaml"] + "\nfreight:\n  rates: {0: 2, 1: 1.5}\nshipment_policy: equal"
    sheet = FORMS["s.csv"] + "\nFreight rates,0:2 1:1.5\nShipment policy,equal"
    assert jels.load(saved(yaml, "s.yml")) == jels.load(saved(sheet)) == expected
    with pytest.raises(jels.InputError, match="truck_capacity is missing"):
        jels.load(saved(FORMS["s.csv"] + "\nTruck cost,5"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("s.yaml", "D: 1\nD: 2", "twice"),
        ("s.yaml", "a: &x [1]\nb: *x", "alias"),
        ("s.yaml", "D: [1\n", "not valid YAML"),
        ("s.yaml", "- 1", "a line for each parameter"),
        ("s.toml", "[low]\nD = 1\n[high]\nD = 2", "twice"),
        ("s.toml", "[buyer]\nsetup_cost = 1", "shipment_cost or setup_cost"),
        ("s.csv", "D,S\n1,2\n5,7", "2 scenarios; use `jels batch`"),
        ("s.csv", "Demand,5\nSetup cost,?", "cell B2"),
    ],
)
def test_a_scenario_that_could_be_misread_is_refused(saved, name, text, words):
    with pytest.raises(jels.InputError, match=words):
        jels.load(saved(text, name))
