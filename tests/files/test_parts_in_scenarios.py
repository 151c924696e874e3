"""Words and lists of pairs in scenario files and --set, and what a bad value is told."""

import json
import pickle
import re

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.cases.shipped import cases
from jels_pyomo.files.scenario import template
from jels_pyomo.parts import ADDED, added_parts

PLAIN = {"D": 1000, "P": 3200, "S": 400, "F": 25, "h_v": 4, "h_b": 5}
UNCERTAIN = {"demand_sd": 50, "lead_time": 0.1, "fill_rate": 0.98}
RATES = [[0, 2], [130, 1.5]]


@pytest.fixture
def scenario(tmp_path):
    def file_with(text):
        lines = "".join(f"{name} = {value}\n" for name, value in PLAIN.items())
        (tmp_path / "s.toml").write_text(lines + text, encoding="utf-8")
        return tmp_path / "s.toml"

    return file_with


@pytest.mark.parametrize("loose", ["", "c_i = €0\n"], ids=["strict", "loose"])
@pytest.mark.parametrize(
    "value",
    [
        "[[0, 2], [130, 1.5]]",
        "[  # by size [units]\n  [0, 2],\n  [130, 1.5],  # a pallet\n]  # from March",
        '"0:2 130:1.5"',
        "0:2 130:1,50  # unquoted",
    ],
)
def test_pairs_in_toml(scenario, value, loose):
    p = jels.load(scenario(f"Freight_Rates = {value}\n{loose}shipment_policy = 'Equal'"))
    assert p == jels.Parameters(**PLAIN, freight_rates=RATES, shipment_policy="equal")


@pytest.mark.parametrize("value", [RATES, dict(RATES), "0:2 130:1.5", [["0", "2"], [130, "1,5"]]])
def test_pairs_in_json(tmp_path, value):
    (tmp_path / "s.json").write_text(json.dumps(PLAIN | {"freight_rates": value}))
    assert jels.load(tmp_path / "s.json").freight_rates == ((0, 2), (130, 1.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("freight_rates = [0, 2]", "freight_rates must be pairs"),
        ("freight_rates = []", "freight_rates must be pairs"),
        ("freight_rates = [[0, true]]", "freight_rates must be pairs"),
        ("freight_rates = [[0, 2], [130, 1,5]]", "freight_rates must be pairs"),
        ("freight_rates = 0:2 1,250:1", "freight_rates: '1,250' could be"),
        ('shipment_policy = ["free"]', "shipment_policy holds several values"),
        ("freight_rates = [\n[0, 2],\n]\nq0 5%", "line 10 "),
    ],
)
def test_a_value_of_the_wrong_shape(scenario, text, message):
    with pytest.raises(jels.InputError, match=message):
        jels.load(scenario(text))


def test_each_case_comes_back_from_json_and_from_a_pickle(tmp_path):
    for case in cases():
        (tmp_path / "s.json").write_text(json.dumps(case.parameters.to_dict()))
        assert jels.load(tmp_path / "s.json") == case.parameters
        assert pickle.loads(pickle.dumps(case.parameters)) == case.parameters


def test_set_changes_a_word_and_a_list_and_unsets_them(scenario, command):
    def objective(*settings):
        flags = [word for setting in settings for word in ("--set", setting)]
        file = scenario('shipment_policy = "free"')
        out = command("solve", file, *flags, "--no-certify", "--format", "json")[1]
        return json.loads(out)["objective"]

    plain = objective("shipment_policy=none")
    assert plain == pytest.approx(1903.29, abs=0.005)
    # Any shipment near the best size passes the break.
    flat = objective("shipment_policy=equal", "freight_rates=0:2 10:1,5")
    assert flat == pytest.approx(plain + 1500)


@pytest.mark.parametrize("part", ADDED, ids=lambda part: part.name)
def test_init_offers_each_part_and_its_lines_work_uncommented(tmp_path, part):
    names = "|".join(field.name for field in part.fields)
    assert len(re.findall(rf"(?m)^(?:# )+(?:{names}) = ", template())) == len(part.fields)
    names = "|".join([names, *part.needs])
    text = re.sub(rf"(?m)^# ((?:# )?(?:{names}) = )", r"\1", template())
    (tmp_path / "s.toml").write_text(text)
    p = jels.load(tmp_path / "s.toml")
    if part.name == "curved_demand":  # The curve that is offered also suits a fixed demand.
        assert p.demand_curve == "linear"
    else:
        assert added_parts(p) == [part]
    assert jels.solve(p, certify=False).status == "optimal"


@pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
@pytest.mark.parametrize(
    ("good", "change", "message"),
    [
        (UNCERTAIN, {"fill_rate": 1}, "fill_rate must be a number in (0, 1), such as 0.98; got 1"),
        (UNCERTAIN, {"lead_time_cuts": "0.06:1 0.05:2"}, "lead_time; shorten or drop a cut"),
        ({"freight_rates": "0:2"}, {"freight_rates": "0:2 250:1.25 130:1.5"}, "sizes rise from 0"),
        ({"truck_capacity": 9, "truck_cost": 1}, {"truck_cost": None}, "truck_cost is missing; gi"),
        (UNCERTAIN, {"fill_rate": None}, "shortage_cost, fill_rate, safety_factor; give one"),
    ],
)
def test_a_bad_value_gets_the_same_one_error_everywhere(scenario, command, good, change, message):
    bad = {name: value for name, value in (good | change).items() if value is not None}
    with pytest.raises(jels.InputError, match=re.escape(message)) as caught:
        jels.Parameters(**PLAIN, **bad)
    complaint = str(caught.value)
    assert next(iter(change)) in complaint
    assert len(re.split(r"\n|\. ", complaint)) == 1

    file = scenario("".join(f"{name} = {value!r}\n" for name, value in bad.items()))
    with pytest.raises(jels.InputError) as caught:
        jels.load(file)
    assert str(caught.value) == f"{file}: {complaint}"

    flags = [word for name, value in bad.items() for word in ("--set", f"{name}={value}")]
    assert command("solve", scenario(""), *flags) == (2, "", f"error: {complaint}\n")

    # Alone, such a column could be an older table's label, so a good row comes first.
    first = good | {"lead_time_cuts": "0.01:1"} if "lead_time_cuts" in bad else good
    pd.DataFrame([first, bad]).to_csv(table := file.with_suffix(".csv"), index=False)
    solved = jels.solve_table(jels.read_table(table), PLAIN, method="direct")
    assert solved.loc[1, ["status", "message"]].tolist() == ["invalid", complaint]
