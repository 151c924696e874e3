import html
import io
import json
import re
import shlex

import pandas as pd
import pytest

import jels_pyomo as jels

TOLL = """import pyomo.environ as pyo, jels_pyomo as jels
def extend(m):
    m.toll = pyo.Param(initialize=10, mutable=True, within=pyo.NonNegativeReals, doc="<each> trip")
    m.trips = pyo.Expression(expr=1 / m.T)
    jels.add_cost(m, "buyer", "tolls", m.toll * m.trips)
"""
TWICE = "import jels_pyomo as jels\ndef extend(m): jels.add_cost(m, 'vendor', 'more', m.tolls)\n"
CASE = "equal-shipments"
OWN = ("--extend", "toll.py")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "toll.py").write_text(TOLL)
    (tmp_path / "twice.py").write_text(TWICE)


def cost(by):
    return pytest.approx(jels.solve(jels.example(CASE).replace(F=25 + by)).objective, rel=1e-7)


def frame(done):
    return pd.read_csv(io.StringIO(done.out))


def test_every_extend_applies_and_set_and_show_reach_the_model(run):
    flags = ["--extend", "twice.py", "--set", "toll=7", "--show", "trips", "--format", "json"]
    answer = json.loads(run("solve", CASE, *OWN, *flags).out)
    assert answer["objective"] == cost(14)
    assert answer["trips"] == pytest.approx(1 / answer["interval"])


def test_a_sheet_with_decimal_commas_sets_an_own_parameter_and_its_results_read_back(run, tmp_path):
    (tmp_path / "t.csv").write_text("name;toll;h_b\na;2,5;5,0\nb;;5\n")
    done = run("batch", "t.csv", "--base", CASE, *OWN, "--show", "trips", "-o", "r.xlsx")
    assert "From the table: buyer_holding_cost, toll" in done.err
    again = frame(run("batch", "r.xlsx", "--base", CASE, *OWN, "--format", "csv"))
    for column in ("objective", "result_objective"):
        assert again[column].tolist() == [cost(2.5), cost(10)]


@pytest.mark.parametrize(("levels", "count"), [([], 5), (["-50%,0.5"], 3)])
def test_levels_give_the_table_of_a_paper(run, levels, count):
    flags = ["--names", "toll", "--format", "latex", "--columns", "parameter,value,objective"]
    done = run("sensitivity", CASE, *OWN, "--levels", *levels, *flags, "--plot", "s.svg")
    assert done.out.count(" & ") == 2 * (count + 1)
    assert float(re.search(r"toll & 5 & (\S+)", done.out)[1].replace(",", "")) == pytest.approx(
        cost(5).expected, abs=0.005
    )


@pytest.mark.parametrize(
    "words",
    [
        "front --against trips --limits 6:3:4",
        "sweep --vary toll=0,9 --vary h_b=3,9 --vary shipment_policy=equal,consignment",
        "solve",
    ],
)
def test_each_study_is_proven_and_drawn(run, tmp_path, words):
    name, *flags = words.split()
    table = frame(run(name, CASE, *OWN, *flags, "--plot", "p.png", "--format", "csv"))
    assert table["message"].str.startswith("Proven").all()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("solve --set tol=1", "did you mean toll"),
        ("solve --set toll=high", "--set toll"),
        ("sweep --vary tol=1,2", "did you mean toll"),
        ("solve --show trip", "did you mean trips"),
        ("solve --columns objectiv", "did you mean objective"),
        ("sensitivity --levels --change 0.2", "drop --change"),
        ("front --against tripz", "did you mean trips"),
    ],
)
def test_a_wrong_name_gets_the_right_suggestion(run, words, text):
    name, *flags = words.split()
    assert text in run(name, CASE, *OWN, *flags, code=2).err


def test_the_report_and_latex_have_the_own_parameters(run, tmp_path):
    flags = [*OWN, "--extend", "twice.py", "--set", "toll=7"]
    run("report", CASE, *flags, "--show", "trips", "--method", "direct", "-o", "r.html")
    page = (tmp_path / "r.html").read_text()
    assert all(word in page for word in ("&lt;each&gt; trip", "tolls", "trips", 'id="extend2"'))
    again = shlex.split(html.unescape(re.search(r'id="again">(.*?)<', page)[1]))
    assert {"toll=7.0", "toll.py", "twice.py"} <= set(again)
    run("export", CASE, *flags, "-o", "m.tex")
    assert re.search(r"toll\}* = 7", (tmp_path / "m.tex").read_text())


def test_a_tilde_may_begin_a_files_name(run, tmp_path):
    (tmp_path / "~draft.py").write_text("def extend(m): m.n.fix(2)")
    assert " 2  per batch" in run("solve", CASE, "--extend", "~draft.py").out


@pytest.mark.parametrize("words", [f"solve {CASE} --plot p.png", f"batch t.csv --base {CASE}"])
def test_an_extend_file_runs_once(run, tmp_path, words):
    (tmp_path / "t.csv").write_text("toll,h_b\n2,5\n")
    (tmp_path / "toll.py").write_text(f"print('loading')\n{TOLL}")
    assert run(*words.split(), *OWN, "--set", "pack_size=10").err.count("loading") == 1
