"""The field's cases: their answers, their names, and the command that checks them."""

import io
import json
import shutil

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.cases import comparison
from jels_pyomo.cases.shipped import case_named, cases
from jels_pyomo.inputs.choices import EXAMPLES
from tests.helpers import DATA


def test_all_43_match_their_references_and_the_report_fits(command, monkeypatch):
    frame = jels.literature()
    assert len(frame) == 43
    for row, case in zip(frame.itertuples(), cases(), strict=True):
        objective, shipments, size = case.reference
        assert row.objective == pytest.approx(objective, rel=2e-6), case.name
        assert (None if pd.isna(row.shipments) else row.shipments) == shipments, case.name
        assert row.shipment_size == pytest.approx(size, abs=1e-3), case.name
        assert row.gap <= 1e-6 and "Proven optimal" in row.message, case.name
    assert frame.loc[frame["measure"] == "profit", "example"].str.endswith("-demand").sum() == 2

    monkeypatch.setattr(comparison, "literature", lambda: frame)
    code, out, err = command("literature")
    assert (code, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 80
    assert "43 of 43 agree" in out
    for row, line in zip(frame.itertuples(), out.splitlines()[1:], strict=False):
        name, *_, mark = line.split()
        assert name == row.example
        assert f"{mark} {row.source}\n" in out
        assert row.note in " ".join(out.split())
    records = json.loads(command("literature", "--format", "json")[1])
    assert [record["objective"] for record in records] == frame["objective"].tolist()


@pytest.mark.parametrize(
    "wrong", [{"objective": 1903.281}, {"shipments": 4}, {"shipment_size": 110.35}], ids=str
)
def test_a_case_that_is_off_is_written_named_and_exits_3(command, monkeypatch, wrong):
    good = case_named("equal-shipments")
    bad = good._replace(name="spoiled", reference=good.reference._replace(**wrong))
    monkeypatch.setattr(comparison, "cases", lambda: (good, bad))
    code, out, err = command("literature", "--format", "csv")
    written = pd.read_csv(io.StringIO(out))
    assert (code, written["agrees"].tolist()) == (3, [True, False])
    assert written["difference"][1] == pytest.approx(
        1903.28663 / bad.reference.objective - 1, abs=1e-8
    )
    assert err.startswith("spoiled is off") and str(*wrong.values()) in err


def test_a_case_with_no_answer_is_off_and_the_others_are_still_solved(command, monkeypatch):
    good = case_named("equal-shipments")
    bad = good._replace(name="slow", parameters=good.parameters.replace(P=900))
    monkeypatch.setattr(comparison, "cases", lambda: (bad, good))
    code, out, err = command("literature")
    assert code == 3
    assert "1 of 2 agree" in out and "off: slow." in out
    assert err.startswith("slow is off") and "short" in err


def test_each_case_is_an_example_under_its_name_and_its_title():
    assert len({case.parameters for case in cases()}) == 43
    for case in cases():
        assert jels.example(case.name) == jels.example(case.title) == case.parameters
        assert case.name not in EXAMPLES


@pytest.mark.parametrize(
    ("name", "message"),
    [("fill_rate", "mean the example fill-rate?"), ("x", "jels literature"), (None, "got None")],
)
def test_an_unknown_example_says_where_the_names_are(name, message):
    with pytest.raises(jels.InputError, match=r"paper-fixed, paper-priced") as error:
        jels.example(name)
    assert message in str(error.value)


def test_a_source_is_a_users_file_before_it_is_an_example(command, tmp_path, monkeypatch):
    def solved(source):
        _, out, err = command("solve", source, "--format", "json")
        return round(json.loads(out)["objective"], 2), err

    monkeypatch.chdir(tmp_path)
    (tmp_path / "freight-rates").mkdir()
    assert solved("freight-rates") == solved("freight rates") == (3275, "")
    assert "mean the example trucks?" in command("solve", "truck")[2]
    shutil.copy(DATA / "eoq.toml", "trucks.toml")
    objective, note = solved("trucks")
    assert objective == 2429.58 and "write trucks.toml" in note
    shutil.copy(DATA / "eoq.toml", "trucks")
    assert solved("trucks") == (68.41, "")
