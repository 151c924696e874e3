import pytest

import jels_pyomo as jels
from jels_pyomo.files import output
from tests.files import exported
from tests.helpers import MODELS

BRAKES = MODELS / "brake-discs.toml"


def test_the_command_writes_the_changed_model(command, tmp_path):
    path, change = tmp_path / "m.nl", MODELS / "truckloads.py"
    flags = ["--set", "buyer_space=800", "--formulation", "interval", "--moments", "exact"]
    code, out, err = command("export", BRAKES, *flags, "--extend", change, "-o", path)
    assert (code, out, "note" in err) == (0, "", False)
    assert sorted(exported.names(path, ".col")) == ["Q", "T", "n", "q_in_log", "trucks"]
    m = jels.build(jels.load(BRAKES).replace(buyer_space=800), "interval", "exact")
    assert exported.read(path).objective == pytest.approx(m.objective(), rel=1e-12)
    assert exported.scip_optimum(path, trucks=17) is None


def test_the_command_writes_a_latex_document(command, tmp_path):
    path = tmp_path / "m.tex"
    assert command("export", BRAKES, "--extend", MODELS / "truckloads.py", "-o", path)[0] == 0
    assert path.read_text().startswith(r"\documentclass")
    assert "trucks" in path.read_text()


def test_a_line_that_never_stops_is_noted(command, tmp_path):
    arguments = ["export", "paper-fixed", "--set", "q0=0.3", "-o", tmp_path / "m.gms"]
    assert "no finite n" in command(*arguments)[2]
    assert "note" not in command(*arguments, "--set", "max_shipments=500")[2]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("pass", "m.lp", "must end in .nl, .gms, .bar"),
        ("pass", "change.nl", "change.col is also an input"),
        ("m.c1 = pyo.Constraint(expr=pyo.sin(m.Q) <= 0)", "m.bar", "c1 has sin"),
        ("m.c1 = pyo.LogicalConstraint(expr=(m.Q >= 1).lor(m.n >= 2))", "m.nl", "c1 is of the"),
        ("m.c1 = pyo.Constraint(expr=pyo.inequality(m.n, m.Q, 900))", "m.nl", "c1 is a range"),
    ],
)
def test_a_refusal_leaves_no_file(command, tmp_path, text, name, message):
    change = tmp_path / "change.col"
    change.write_text(f"import pyomo.environ as pyo\ndef extend(m): {text}")
    code, _, err = command("export", BRAKES, "--extend", change, "-o", tmp_path / name)
    assert (code, list(tmp_path.iterdir())) == (2, [change])
    assert message in " ".join(err.split())


def test_a_failed_write_leaves_the_old_files(command, tmp_path, monkeypatch):
    def fill_the_disk(path, content, write=output.write_atomically):
        if path.suffix == ".col":
            raise jels.InputError("no space left")
        write(path, content)

    monkeypatch.setattr(output, "write_atomically", fill_the_disk)
    (tmp_path / "m.nl").write_text("old")
    assert command("export", BRAKES, "-o", tmp_path / "m.nl")[0] == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"m.nl": "old"}
