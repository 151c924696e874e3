"""An answer whose gap is open says so in everything that is made of it."""

import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo import plots
from jels_pyomo.optimise.methods import branch_and_bound

OPEN = "a better policy may exist"


@pytest.fixture
def scenario(priced):
    return priced.replace(backorder_cost=10)


@pytest.fixture
def tiny_budget(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "BOXES", 3)
    monkeypatch.setattr(branch_and_bound, "BOXES_WITHOUT_PROOF", 3)


def messages_of(scenario):
    rows = pd.DataFrame({"S": [300.0, 400.0]})
    return {
        "search": jels.solve_table(rows, scenario)["message"],
        "direct": jels.solve_table(rows, scenario, method="direct")["message"],
        "no bound": jels.solve_table(rows, scenario, certify=False)["message"],
        "sensitivity": jels.sensitivity(scenario, ["S"])["message"],
        "gains": jels.share_gain(scenario)["message"],
        "regret": jels.regret(rows, jels.solve(scenario), base=scenario)["message"],
    }


def test_every_row_of_every_study_says_so(scenario, tiny_budget):
    for study, messages in messages_of(scenario).items():
        assert messages.str.contains(OPEN).all(), study


def test_no_row_says_so_once_the_gap_is_closed(scenario):
    for study, messages in messages_of(scenario).items():
        assert not messages.str.contains(f"{OPEN}|Unproven").any(), study


def test_the_plots_of_a_table_say_so(scenario, tiny_budget):
    table = jels.sweep(scenario, {"S": [300, 400], "F": [20, 30]}, method="direct")
    pictures = [
        plots.line(table, "S", by="F"),
        plots.heatmap(table, "S", "F"),
        plots.tornado(jels.sensitivity(scenario, ["S", "F", "h_v", "h_b"], method="direct")),
    ]
    assert {ax.get_title("right") for ax in pictures} == {"The gap is open in 4 of 4 rows"}
    plt.close("all")


def test_the_command_line_says_so_even_if_the_rows_go_to_a_file(command, tiny_budget, tmp_path):
    code, _, errors = command(
        *("sweep", "paper-priced", "--set", "backorder_cost=10", "--vary", "S=300,400"),
        *("--output", tmp_path / "rows.csv"),
    )
    assert code == 0
    assert "The gap is open in 2 of 2" in errors


def test_the_report_says_so_of_the_optimum_and_of_each_move(command, tiny_budget, tmp_path):
    page = tmp_path / "report.html"
    command("report", "paper-priced", "--set", "backorder_cost=10", "--output", page)
    text = page.read_text(encoding="utf-8")
    assert "Not proven" in text
    assert re.search(r"At setup_cost = [\d,]+: The global search ran out of boxes", text)
