import io
import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS
from tests.samples import slow

BASE = ["--base", MODELS / "brake-discs.toml"]
COMMANDS = [
    ["solve", "paper-priced", "--set", "buyer_space=60", "--certify"],
    ["compare", "paper-fixed"],
    ["share", MODELS / "spare-parts.toml"],
    ["sweep", "paper-fixed", "--vary", "q0=0.05,0.1", "--vary", "S=1000:50000:3"],
    ["sensitivity", "paper-fixed", "--method", "direct"],
    ["batch", MODELS / "products.csv", *BASE],
    ["products", MODELS / "products.csv", *BASE, "--buyer-space", "9000"],
    ["buyers", MODELS / "buyers.csv", *BASE],
]


@pytest.mark.parametrize("arguments", COMMANDS, ids=lambda arguments: arguments[0])
def test_each_command_fits_80_columns_and_its_formats_agree(command, arguments, tmp_path):
    code, out, _ = command(*arguments)
    assert code == 0
    assert 0 < max(map(len, out.splitlines())) <= 80
    records = json.loads(command(*arguments, "--format", "json")[1])
    assert isinstance(records, dict) == (arguments[0] == "solve")
    assert command(*arguments, "--output", tmp_path / "out.csv")[1] == ""
    written = (
        pd.read_csv(tmp_path / "out.csv").select_dtypes(float).dropna(axis="columns", how="all")
    )
    from_json = pd.DataFrame(records if isinstance(records, list) else [records])
    pd.testing.assert_frame_equal(written, from_json[written.columns].astype(float))


@pytest.mark.parametrize(
    ("form", "start"), [("markdown", "| status |"), ("latex", r"\begin{tabular}")]
)
def test_formats_for_documents(command, form, start):
    out = command("compare", "paper-fixed", "--format", form)[1]
    assert out.startswith(start)
    assert "31,436.78" in out


@pytest.mark.parametrize("file", sorted(MODELS.glob("*.toml")), ids=lambda file: file.name)
def test_each_scenario_in_models_solves(command, file):
    code, out, _ = command("compare", file, "--format", "json")
    assert (code, [row["status"] for row in json.loads(out)]) == (0, ["optimal"] * 3)


def test_help_loads_no_heavy_library():
    run = [sys.executable, "-X", "importtime", "-m", "jels_pyomo", "--help"]
    done = subprocess.run(run, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    assert not re.search(r"\| +(pyomo|pandas|casadi|matplotlib)\b", done.stderr)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("solve paper-fixd", 2, "paper-fixed, paper-priced"),
        ("solve paper-fixed --set q0=10", 2, "[0, 1)"),
        ("solve paper-fixed --set q0", 2, "NAME=VALUE"),
        ("solve paper-fixed --set demnd=1", 2, "did you mean demand"),
        ("solve paper-fixed --method fast", 2, "search, sweep"),
        ("solve paper-fixed --output nowhere/out.csv", 2, "does not exist"),
        ("solve paper-fixed --format xlsx", 2, "--output"),
        ("solve paper-fixed --extend missing.py", 2, "missing.py"),
        ("solve paper-fixed --set P=5100", 3, "28.21 short"),
        ("solve paper-fixed --option max_iter=0", 3, "Maximum_Iterations_Exceeded"),
        ("sweep paper-fixed --vary S=1:2", 2, "FROM:TO:COUNT"),
        ("sweep paper-fixed --vary S=1:2:1e12", 2, "limit"),
        ("sweep paper-fixed --vary S=1,000,2,000", 2, "write 1000"),
        ("solve paper-fixed --set warehouse=80", 2, "buyer_space or vendor_space"),
        ("batch missing.csv", 2, "missing.csv"),
    ],
)
def test_an_error_is_one_line_and_an_exit_code(command, arguments, code, message):
    ended, out, err = command(*arguments.split())
    assert (ended, out, err.count("\n")) == (code, "", 1)
    assert message in err


def test_a_missing_extra_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[dask]"' in command("batch", MODELS / "products.csv", "--scheduler", "unused")[2]


def test_a_log_stays_off_standard_output(command):
    _, out, err = command("solve", "paper-fixed", "--verbose", "--format", "json")
    assert json.loads(out)["shipments"] == 272
    assert "EXIT: Optimal Solution Found" in err


def test_every_row_is_written_before_exit_3(command, tmp_path):
    plot = tmp_path / "line.png"
    arguments = ["--vary", "P=5100,6000", "--format", "csv", "--plot", plot]
    code, out, _ = command("sweep", "paper-fixed", *arguments)
    assert (code, pd.read_csv(io.StringIO(out))["status"].tolist()) == (
        3,
        ["infeasible", "optimal"],
    )
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_input_is_never_overwritten(command, tmp_path):
    (table := tmp_path / "t.csv").write_text("D\n1\n")
    assert command("batch", table, *BASE, "--output", tmp_path / "." / "t.csv")[0] == 2
    assert table.read_text() == "D\n1\n"


def test_set_does_not_override_a_column_and_says_so(command):
    err = command("batch", MODELS / "products.csv", "--set", "q0=0.2", "--method", "direct")[2]
    assert "fills only its empty cells" in err


def test_a_large_table_hears_of_the_direct_method(command):
    err = command("sweep", "paper-fixed", "--vary", "q0=1:2:500", "--format", "csv")[2]
    assert "--method direct" in err


def test_init_writes_a_file_whose_every_line_works(command, tmp_path):
    file = tmp_path / "mine.toml"
    assert command("init", file)[0] == 0
    assert command("init", file)[0] == 2
    assert command("compare", file)[0] == 0
    # Some of the parts that follow exclude each other, so they are tried one by one elsewhere.
    standing = file.read_text().partition("# Uncertain demand")[0]
    file.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", standing).replace("demand = 5000", ""))
    assert len(jels.load(file).to_dict()) == 24
    assert jels.solve(jels.load(file)).status == "optimal"


def test_solvers_says_how_to_get_a_missing_one(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    rows = {row["solver"]: row for row in json.loads(command("solvers", "--format", "json")[1])}
    assert rows["ipopt-bundled"]["works"]
    assert (rows["scip"]["works"], "pip install" in rows["scip"]["detail"]) == (False, True)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", slow("2")])
def test_at_a_terminal_a_bar_shows_and_ctrl_c_keeps_the_rows(tmp_path, jobs):
    ours, theirs = os.openpty()
    sweep = [
        "sweep",
        "paper-fixed",
        "--vary",
        "S=1:9000:20000",
        "--jobs",
        jobs,
        "--output",
        "out.csv",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "jels_pyomo", *sweep],
        cwd=tmp_path,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(theirs)
        screen = b""
        while b"/20000" not in screen:
            screen += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
    os.close(ours)
    statuses = pd.read_csv(tmp_path / "out.csv")["status"]
    assert (len(statuses), set(statuses)) == (20_000, {"optimal", "failed"})


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("name", ["defect_cap", "capacity_of_truck", "log_yard"])
def test_the_report_lists_a_users_constraint_whatever_its_name(
    command, tmp_path, name, formulation
):
    file = tmp_path / "mine.py"
    rule = f"m.{name} = pyo.Constraint(expr=m.Q <= 99)"
    file.write_text(f"import pyomo.environ as pyo\ndef extend(m):\n    {rule}")
    arguments = ("--set", "max_shipments=3", "--formulation", formulation, "--extend", file)
    _, out, _ = command("solve", "paper-priced", *arguments)
    listed = [line.split()[0] for line in out.partition("shadow_price\n")[2].splitlines()]
    assert listed == ["max_shipments_limit", name]
