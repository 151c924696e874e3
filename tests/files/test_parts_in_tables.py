"""Words and lists of pairs in frames and table files, and labels that look like them."""

import datetime
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import jels_pyomo as jels
from jels_pyomo.inputs.frames import Inputs, scenario_at
from jels_pyomo.inputs.spelling.lists import list_text, read_pairs

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")

BASE = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
UNCERTAIN = BASE.replace(demand_sd=50, lead_time=0.1, fill_rate=0.98)
RATES = ((0, 2), (130, 1.5), (1250, 1.125))


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return jels.read_table(tmp_path / "t.csv")

    return from_text


def rows_of(frame, base=BASE):
    """Each row's scenario, or else what is wrong with it."""
    inputs = Inputs.of(frame, base)
    return [inputs.complaints.get(j) or scenario_at(inputs.values, j) for j in range(len(frame))]


@pytest.mark.parametrize(
    "text",
    [
        "freight_rates\n0:2 130:1.5 1250:1.125",
        "S;freight_rates\n400;0:2 130:1,5 1.250:1,125",
        'S,freight_rates\n400,"0:2, 130:1.5, 1,250:1.125"',
        'S,freight_rates\n400,"0:2,130:1.5,1250:1.125"',
        'S;freight_rates\n400;"0 : €2; 130 : €1,50; 1250 : €1,125"',
        'S,freight_rates\n400,"0:2\n130:1.5\n1250:1.125"',
        "S\tfreight_rates\n400\t[[0, 2], [130, 1.5], [1250, 1.125]]",
        pd.DataFrame([BASE.replace(freight_rates=RATES).to_dict()]).to_csv(index=False),
    ],
)
def test_pairs_as_people_type_them(read, text):
    frame = read(text)
    assert frame["freight_rates"].tolist() == ["0:2 130:1.5 1250:1.1250"]
    assert rows_of(frame) == [BASE.replace(freight_rates=RATES)]


@given(st.lists(st.tuples(*[st.floats(0, 1e20) | st.sampled_from([1.125, 12.0])] * 2), min_size=1))
def test_written_pairs_read_back_under_either_decimal_mark(pairs):
    for mark in (".", ",", None):
        text = read_pairs(list_text(pairs), mark)
        assert [tuple(map(float, pair.split(":"))) for pair in text.split()] == pairs


def test_a_frame_takes_text_lists_and_dicts():
    cells = ["0:2 130:1.5 1250:1.125", list(map(list, RATES)), dict(RATES), None, " "]
    frame = pd.DataFrame({"freight_rates": cells, "shipment_policy": [None] * 4 + [" Free"]})
    expected = [BASE.replace(freight_rates=RATES)] * 3 + [BASE]
    assert rows_of(frame) == [*expected, BASE.replace(shipment_policy="free")]


def test_a_table_of_several_parts_gives_what_solve_does(read):
    text = "sku;shipment_policy;freight_rates\na;consignment;\nb;;0:2 130:1,5\nc;;\n"
    table = jels.solve_table(read(text), BASE, certify=False)
    changes = [{"shipment_policy": "consignment"}, {"freight_rates": RATES[:2]}, {}]
    alone = [jels.solve(BASE.replace(**change), certify=False) for change in changes]
    assert table["objective"].tolist() == pytest.approx([r.objective for r in alone])
    assert table["shipment_sizes"].tolist() == [list(alone[0].shipment_sizes), None, None]


@pytest.mark.parametrize(
    ("name", "good", "bad", "reason"),
    [
        ("freight_rates", "0:2", "0:2 130", "cell B3 (freight_rates): '0:2 130' is not a list"),
        ("freight_rates", "0:2", "0:2 1,250:1", "'1,250' could be 1.25 or 1250"),
        ("freight_rates", "0:2", "00:01,3", "cell B3 (freight_rates): a spreadsheet has made"),
        ("shipment_policy", "free", "fre", "shipment_policy must be one of equal, geometric"),
        ("shipment_policy", "free", "free;x", "row 3 has more cells"),
    ],
)
def test_a_bad_cell_costs_one_row(read, name, good, bad, reason):
    first, second = rows_of(read(f"sku;{name}\na;{good}\nb;{bad}\n"))
    assert first == BASE.replace(**{name: good})
    assert reason in second


def test_a_pair_that_a_workbook_holds_as_a_time_is_not_guessed(tmp_path):
    book = Workbook()
    for cell in ("freight_rates", "0:2", datetime.time(0, 2), datetime.timedelta(hours=130)):
        book.active.append([cell])
    book.save(tmp_path / "t.xlsx")
    frame = jels.read_table(tmp_path / "t.xlsx")
    text, *times = rows_of(frame)
    assert text.freight_rates == ((0, 2),)
    assert [f"cell A{j + 3}" in why and "'0:2" in why for j, why in enumerate(times)] == [True] * 2
    with pytest.warns(jels.Notice, match="freight_rates .*made this pair a time"):
        assert rows_of(frame[1:]) == [BASE] * 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("lead_time", "007"),
        ("lead_time", "1,5"),
        ("lead_time;lead_time", "3;4"),
        ("Lead time (days);Storage cost;Shipment policy", "14;2,5;free"),
        ("shipment_policy;freight_rates;demand_curve", "FOB;see contract;steep"),
        ("truck_cost;fill_rate", "1.200;95%"),
    ],
)
def test_an_older_tables_labels_are_kept_as_typed_and_sway_nothing(read, header, cells):
    frame = read(f"h_b;S;{header}\n5.125;400.0;{cells}\n")
    with pytest.warns(jels.Notice, match="kept as labels"):
        table = jels.solve_table(frame, BASE, method="direct")
    assert table.iloc[0, 2 : frame.shape[1]].tolist() == cells.split(";")
    assert table["objective"][0] == jels.solve(BASE.replace(h_b=5.125), method="direct").objective
    assert table.shape[1] == frame.shape[1] + 16


def test_a_frame_may_have_a_label_that_only_a_table_of_products_may_not():
    table = jels.solve_table(pd.DataFrame({"S": [400], "space": ["A1"]}), BASE, method="direct")
    assert table["status"].tolist() == ["optimal"]


def test_a_base_completes_a_part_under_the_files_decimal_mark(read):
    frame = read("S;demand_sd;lead_time_cuts\n400,5;1.250;0,025:1.500\n")
    expected = UNCERTAIN.replace(S=400.5, demand_sd=1250, lead_time_cuts=[(0.025, 1500)])
    assert rows_of(frame, UNCERTAIN) == [expected]
    table = jels.solve_table(frame, UNCERTAIN, method="direct")
    assert table.iloc[0, :3].tolist() == [400.5, 1250, "0.025:1500"]


def test_a_parameter_in_two_columns_is_refused(read):
    with pytest.raises(jels.InputError, match="several columns named backorder_cost"):
        read("backorder_cost,backorder_cost\n1,2\n")


@pytest.mark.parametrize(
    "rows", ["C,free\nD,free\nE,", "C,free\nD,", "S,geometric\n7,free", "C,free\nD,\nE,free"]
)
def test_a_label_such_as_d_is_not_the_header(read, rows):
    text = f"plant,shipment_policy\n{rows}\n"
    typed = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)
    assert read(text).to_dict("list") == typed.to_dict("list")


@pytest.mark.parametrize("title", ["lead_time,,", "lead_time,5,", ",lead_time,\n,5,"])
def test_a_title_with_a_parts_name_is_not_the_header(read, title):
    assert read(f"{title}\n,D,S\n,1000,400\n")[["D", "S"]].to_numpy().tolist() == [[1000, 400]]


def test_a_sweep_over_words_and_pairs():
    vary = {"freight_rates": [RATES, "0:1"], "shipment_policy": ["equal", "free"]}
    table = jels.sweep(BASE, vary, certify=False)
    assert table["freight_rates"].unique().tolist() == ["0:2 130:1.5 1250:1.1250", "0:1"]
    assert table["status"].tolist() == ["optimal", "invalid"] * 2
    plain = jels.solve(BASE, method="direct").objective
    assert table["objective"][2] == pytest.approx(plain + BASE.D)
    assert "freight_rates and shipment_policy do not combine" in table["message"][3]


@pytest.mark.parametrize(
    "vary", [{"freight_rates": RATES}, {"shipment_policy": ["free", ""]}, {"demand_curve": [None]}]
)
def test_a_sweep_refuses_values_that_would_mislabel_its_rows(vary):
    with pytest.raises(jels.InputError, match=f"{next(iter(vary))} .*(pairs of|one of)"):
        jels.sweep(BASE, vary)
