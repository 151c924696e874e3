"""The parts' decisions and costs, from each command and in each format."""

import json
import re

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.files.output import save_table
from jels_pyomo.files.terminal import to_terminal
from jels_pyomo.results import frame_of
from tests.helpers import MODELS

SEALS = MODELS / "pump-seals.toml"
SIZES = "23.64, 75.63, 229.27 (2 times)"


def fitting(ended, columns=80):
    code, out, _ = ended
    assert code == 0
    assert max(map(len, out.splitlines())) <= columns
    return out


@pytest.mark.parametrize("columns", [80, 50])
def test_compare_keeps_the_objective_beside_a_long_list(command, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    out = command("compare", "free-shipments", "--no-certify")[1]
    assert "1,792.76" in out
    assert out.count("1,912.50") == 2
    assert columns < 80 or SIZES in fitting((0, out, ""))


def test_solve_shows_a_parts_decisions_and_cost_lines(command):
    out = fitting(command("solve", SEALS, "--no-certify"))
    result = jels.solve(jels.load(SEALS), certify=False)
    assert re.search(rf"(?m)^reorder_point +{result.reorder_point:.2f}  units$", out)
    assert re.search(rf"(?m)^buyer +safety_holding +{9 * result.safety_stock:.2f}$", out)


def test_a_sweep_in_rows_keeps_both_the_objective_and_the_decisions(command):
    vary = "shipment_policy=equal,geometric,Free,consignment,equal"
    out = fitting(command("sweep", "free-shipments", "--vary", vary))
    assert re.search(r"(?m)^free +optimal .* 1,792.76$", out)
    assert re.search(rf"(?m)^free +{re.escape(SIZES)}$", out)


def test_decisions_go_on_in_further_tables_until_all_are_shown():
    decisions = {f"decision_number_{j}": [j + 0.5] * 5 for j in range(6)}
    frame = pd.DataFrame({"sku": list("abcde"), **decisions})
    text = to_terminal(frame, 45, ["sku"], second=list(frame))
    assert [text.count(name) for name in decisions] == [1] * 6
    assert "do not fit" not in text
    assert "6 more columns" in " ".join(to_terminal(frame, 15, ["sku"], second=list(frame)).split())


def test_a_sweep_over_lists_of_pairs(command):
    vary = ["--vary", "freight_rates=0:1,0:3 10:2"]
    rows = json.loads(command("sweep", "equal-shipments", *vary, "--format", "json")[1])
    assert [row["freight_rates"] for row in rows] == ["0:1", "0:3 10:2"]
    assert [row["objective"] for row in rows] == pytest.approx([2903.29, 3903.29], abs=0.005)


@pytest.mark.filterwarnings("ignore:.*no values, so solved")
def test_a_list_in_each_format(tmp_path):
    result = jels.solve(jels.example("free-shipments"), certify=False)
    frame, sizes = frame_of([result.to_dict()]), list(result.shipment_sizes)
    assert list(frame.columns[[0, -2, -1]]) == ["status", "shipment_sizes", "solver"]
    for form in ("csv", "tsv", "xlsx", "json", "markdown", "latex"):
        save_table(frame, path := tmp_path / f"out.{form}", form)
        if form == "json":
            assert json.loads(path.read_text())[0]["shipment_sizes"] == sizes
        elif form in ("markdown", "latex"):
            assert SIZES in path.read_text()
        else:
            assert list(map(float, jels.read_table(path)["shipment_sizes"][0].split())) == sizes


def test_a_list_too_long_for_a_cell(tmp_path):
    frame = pd.DataFrame({"S": [1], "shipment_sizes": [[1 / 3] * 10_000]})
    save_table(frame, tmp_path / "out.csv", "csv")
    assert len(jels.read_table(tmp_path / "out.csv").iat[0, 1].split()) == 10_000
    with pytest.warns(jels.Notice, match="shipment_sizes is cut short"):
        save_table(frame, tmp_path / "out.xlsx", "xlsx")
    text = pd.read_excel(tmp_path / "out.xlsx", engine="calamine").iat[0, 1]
    assert text.endswith(f"{1 / 3} ... (10,000 in all)")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_results_named_as_parameters_are_not_read_back_as_parameters(command, tmp_path, suffix):
    """The lead time that is reported has had its cuts, and k is no second service target."""
    (tmp_path / "in.csv").write_text("demand_sd\n400\n")
    first, flags = tmp_path / f"first.{suffix}", ["--base", SEALS, "--set", "fill_rate=0.999"]
    assert command("batch", tmp_path / "in.csv", *flags, "-o", first)[0] == 0
    (row,) = json.loads(command("batch", first, *flags, "--format", "json")[1])
    assert float(row["lead_time"]) == pytest.approx(0.06)
    for name in ("objective", "lead_time", "fill_rate", "safety_factor"):
        assert row[f"result_{name}"] == pytest.approx(float(row[name]))
