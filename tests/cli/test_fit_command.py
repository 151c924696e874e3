"""`jels fit`, from files as people keep them to a scenario that solves."""

import io
import sys

import openpyxl
import pandas as pd
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS

BASE = ("--base", MODELS / "brake-discs.toml")
LOTS, SALES = pd.read_csv(MODELS / "lots.csv"), pd.read_csv(MODELS / "sales.csv")
BOTH = ("--lots", MODELS / "lots.csv", "--sales", MODELS / "sales.csv")


@pytest.fixture
def scenario(command):
    """Runs the command, and returns the scenario that it prints."""

    def run(*arguments):
        code, out, err = command("fit", *arguments, *BASE)
        assert code == 0, err
        return jels.load(io.StringIO(out)).to_dict()

    return run


@pytest.fixture(scope="module")
def expected():
    found = jels.fit(lots=LOTS, sales=SALES, base=jels.load(BASE[1]))
    return pytest.approx(found.parameters.to_dict(), rel=1e-7)


def test_the_scenario_solves_as_it_is(command, tmp_path, expected):
    code, out, _ = command("fit", *BOTH, *BASE, "-o", path := tmp_path / "s.toml")
    assert code == 0 and "base_defect_bound" in out
    assert jels.load(path).to_dict() == expected and "\n# demand_sd = " in path.read_text()
    assert command("solve", path)[0] == 0


def test_demand_sd_goes_in_with_the_rest_of_its_part(scenario):
    rest = ["lead_time=0.04", "fill_rate=0.98", "lead_time_cuts=0.01:150", "P=inf"]
    values = scenario(*BOTH, *(f"--set={each}" for each in rest))
    assert values["demand_sd"] == pytest.approx(SALES["quantity"].std() * (365.25 / 7) ** 0.5)
    assert (values["lead_time_cuts"], values["production_rate"]) == (((0.01, 150),), float("inf"))


def test_dressed_text_and_standard_input(scenario, tmp_path, monkeypatch, expected):
    lots = [f"{lot};{n:,};{bad}".replace(",", ".") for lot, n, bad in LOTS.to_numpy()]
    total = f"Summe;{LOTS['inspected'].sum()};{LOTS['rejected'].sum()}"
    lines = ["Wareneingang", "", "Los;Stück;n.i.O.", *lots, total, "", "Quelle: Prüfplatz 2,5"]
    (path := tmp_path / "lots.txt").write_text("\r\n".join([*lines, ""]), "utf-16")
    columns = ["--column", "Stück=inspected", "--column", "n.i.O.=rejected"]
    weeks = [f"{pd.Timestamp(day):%d/%m/%Y}\t{sold / 1000}" for day, sold in SALES.to_numpy()]
    text = "\n".join(["Date:\t2025-07-01", "", "Week\tUnits sold (1000s)", *weeks, "Total\t38.6"])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert scenario("--lots", path, "--sales", "-", *columns) == expected


def test_one_workbook_with_merged_dates(scenario, tmp_path, expected):
    book = openpyxl.Workbook()
    for row in [["Quantity", "Qty inspected", "Rejects"], *LOTS.to_numpy().tolist()]:
        book.active.append(row)
    sheet = book.create_sheet("Sales")
    sheet.append(["Date", "Region", "Quantity"])
    for day, sold in SALES.to_numpy():
        sheet.append([pd.Timestamp(day).date(), "North", 100])
        sheet.append([None, "South", sold - 100])
        sheet.merge_cells(f"A{sheet.max_row - 1}:A{sheet.max_row}")
    book.save(path := tmp_path / "records.xlsx")
    assert scenario("--lots", path, "--sales", path) == expected
    assert scenario("--lots", path, "--sales", path, "--sheet=Sheet", "--sheet=Sales") == expected


def test_parquet_and_names_that_run_down(scenario, tmp_path, expected):
    SALES.astype({"date": "datetime64[s]"}).to_parquet(sales := tmp_path / "sales.parquet")
    LOTS.T.to_csv(lots := tmp_path / "lots.csv", header=False)
    assert scenario("--lots", lots, "--sales", sales) == expected


def test_a_value_above_the_table_and_a_stated_order(scenario, tmp_path):
    (lots := tmp_path / "a.csv").write_text("Sample size:,200\n\nlot,rejected\n" + "L,8\n" * 5)
    months = "".join(f"01/{month:02}/2024,100\n" for month in range(1, 13))
    (sales := tmp_path / "b.csv").write_text(f"When,Sold\n{months}")
    values = scenario("--lots", lots, "--sales", sales, "--column", "When=date (day first)")
    assert values["demand"] == 1200
    assert values["base_defect_bound"] == pytest.approx(2 * (0.04 - 0.01) / 0.96)


@pytest.mark.parametrize(
    ("text", "more", "complaint"),
    [
        ("a,b\n1,2\n", [], "no header that names inspected or rejected"),
        ("inspected,rejected\n", [], "a row for each lot"),
        ("inspected,Rejected %\n100,2\n", [], "no column gives rejected"),
        ("inspected,Bad %\n100,2\n", ["--column", "Bad %=rejected"], "does not fit"),
        ("inspected,rejected\n100,2\n100,n/a\n", [], "cell B3"),
        ("inspected,rejected\n100,2\n1,200,3\n", [], "more cells than the header"),
        ("Title\n\ninspected,rejected\n100,2\n10,20\n", [], "lots.csv: row 5: more units"),
        ("inspected,rejected\n100,2\n", ["--column", "x=rejected"], "no column 'x'"),
        ("inspected,rejected\n100,2\n", ["--column", "x=demand"], "give inspected, rejected"),
        ("inspected,rejected\n100,2\n", ["-o", "s.csv"], "must end in .toml"),
    ],
)
def test_bad_input_writes_nothing(command, tmp_path, text, more, complaint):
    (path := tmp_path / "lots.csv").write_text(text)
    code, out, err = command("fit", "--lots", path, *BASE, "-o", tmp_path / "s.toml", *more)
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [path])
    assert complaint in err
