"""What a header means, and in which unit."""

import io
import re

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.inputs.catalogue import find
from tests.helpers import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")


@pytest.mark.parametrize(
    ("header", "typed", "symbol", "value"),
    [
        ("Annual demand", 4000, "D", 4000),
        ("Demand rate", 4000, "D", 4000),
        ("AnnualDemand", 4000, "D", 4000),
        ("Demand (units/year)", 4000, "D", 4000),
        ("Demand p.a.", 4000, "D", 4000),
        ("Annual demand (D)", 4000, "D", 4000),
        ("Demand per week", 100, "D", 5200),
        ("D [pcs/month]", 400, "D", 4800),
        ("Demand (1000s)", 4, "D", 4000),
        ("Daily demand (250 working days a year)", 16, "D", 4000),
        ("Production capacity per quarter", 3000, "P", 12000),
        ("Vendor setup cost", 900, "S", 900),
        ("Set-up cost ($)", 900, "S", 900),
        ("Setup cost (k€ per batch)", 0.9, "S", 900),
        ("Ordering cost per shipment", 40, "F", 40),
        ("Ordering cost (F)", 40, "F", 40),
        ("Buyer's ordering cost", 40, "F", 40),
        ("Holding cost (buyer)", 30, "h_b", 30),
        ("Supplier holding cost", 3, "h_v", 3),
        ("h_v ($/unit/month)", 0.25, "h_v", 3),
        ("Mean defect rate", 0.03, "q0", 0.06),
        ("Average defect rate (%)", 3, "q0", 0.06),
        ("q0 (%)", "0.5%", "q0", 0.005),
        ("Max. type II error", 0.1, "beta", 0.1),
        ("Mean Type I error", 0.03, "alpha", 0.06),
        ("Cost of capital (% per year)", 15, "i", 0.15),
    ],
)
def test_a_plain_header_is_read(solved, clean, header, typed, symbol, value):
    frame, expected = pd.DataFrame({"sku": ["a"], header: [typed]}), clean(**{symbol: [value]})
    assert solved(frame)[0] == expected
    found, notes = solved(io.StringIO(frame.to_csv(index=False)))
    assert found == expected
    assert typed == value or f"is read as {find(symbol).title}" in notes


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Ordering cost", "'shipment_cost' or 'setup_cost'"),
        ("Defect rate", "twice that.*'mean defect rate' or 'base_defect_bound'"),
        ("Percent defective", "mean defect rate"),
        ("Type I error", "'mean type1 error' or 'type1_error_bound'"),
        ("Holding cost", "'buyer_holding_cost' or 'vendor_holding_cost'"),
        ("Suplier holding cost", r"vendor_holding_cost \(h_v\) or buyer_holding_cost"),
        ("Demand per day", "Days per year"),
        ("Annual demand (dozens)", "'dozens', which is no unit"),
        ("Demand ($)", "is units sold a year"),
        ("Setup cost ($/year)", "is money per batch"),
        ("h_b ($/1000 units)", "no unit"),
        ("Weekly demand (per month)", "no unit"),
        ("q0 (%)", "0.05 may be a fraction or a percentage"),
        ("Setup cost ($),Shipment cost (€)", "differ in their unit of currency"),
        ("Demand (kg),Production rate (tonnes/year)", "differ in their unit of quantity"),
        ("Annual demand,Weekly demand", "the same parameter"),
    ],
)
def test_a_doubtful_header_is_refused_with_its_cure(solved, header, words):
    text = f"sku,{header}\na{',0.05' * (1 + header.count(','))}\n"
    for table in (io.StringIO(text), pd.read_csv(io.StringIO(text))):
        with pytest.raises(jels.InputError, match=words):
            solved(table)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("carb", 4),
        ("Storage cost", 4),
        ("Lead time (days)", 4),
        ("Annual setup cost", 4),
        ("Shipping cost per unit", 4),
        ("Demand year", 2024),
        ("Annual demand", "high"),
        ("Ordering cost", "see contract"),
        ("Annual demand,demand", "1,5000"),
        ("Ordering cost,F", "1,{F}"),
        ("Defect rate,q0", "0.5,{q0}"),
    ],
)
def test_a_label_stays_one_and_is_noted(solved, clean, fixed, header, cell):
    row = str(cell).format(F=fixed.F, q0=fixed.q0)
    found, notes = solved(io.StringIO(f"S,{header}\n900,{row}\n"))
    assert found == clean(S=[900])
    assert f"kept as labels: {header.partition(',')[0]}" in notes


def test_a_label_that_may_be_the_missing_parameter_gets_a_hint(solved):
    assert "if it is demand (D), name it" in solved(io.StringIO("S,Demand 2025\n9,4000\n"))[1]


def test_beside_a_setup_cost_an_ordering_cost_is_the_buyers(solved, clean):
    assert solved(io.StringIO("Ordering cost,Setup cost\n40,900\n"))[0] == clean(F=[40], S=[900])


@pytest.mark.parametrize("cells", [[1, 2, 3], [0, 1, 2], [4, 7, 19]])
def test_a_counter_is_not_the_cost_of_capital(solved, clean, cells):
    frame = pd.DataFrame({"i": cells, "S": 900})
    for table in (frame, frame.set_index("i"), io.StringIO(frame.to_csv(index=False))):
        found, notes = solved(table)
        assert found == clean(S=[900] * 3)
        assert "i (it looks like row numbers" in notes


def test_a_cost_of_capital_is_still_read(solved, clean, fixed):
    assert solved(pd.DataFrame({"i": [0.1, 1]}))[0] == clean(i=[0.1, 1])
    assert solved(io.StringIO("i\n1\n2"), columns={"i": "i"})[0] == clean(i=[1, 2])
    assert jels.sweep(fixed, {"i": [1, 2]}, method="direct")["objective"].tolist() == clean(
        i=[1, 2]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Days per year:,250\nsku,Demand per day\na,16\nb,20",
        "Demand per day,Working days per year\n16,250\n25,200",
        "Weekly demand,Weeks per year\n80,50\n96.153846153846153846,",
        "sku;Demand;Setup cost\n;units/month;€\na;333,3333333333333333;\nb;416,6666666666666667;",
    ],
)
def test_a_year_is_as_long_as_the_table_says(solved, clean, text):
    assert solved(io.StringIO(text))[0] == clean(D=[4000, 5000])


def test_columns_settles_what_the_reader_cannot_know(solved, clean):
    text = "Teil;Bedarf (Stück/Woche);Defect rate;Ordering cost;S\na;100;0,03;7;1\n"
    columns = {"bedarf (stück/woche)": "demand", "Defect rate": "mean defect rate"}
    columns |= {"Ordering cost": None, "S": None}
    frame = jels.read_table(io.StringIO(text), columns=columns)
    names = ["Teil", "demand", "base_defect_bound", "Ordering cost", "S (label)"]
    assert list(frame.columns) == names
    assert solved(frame)[0] == clean(D=[5200], q0=[0.06])


def test_columns_makes_a_parts_parameters_of_labels(fixed):
    text = "Lead time (days),SD,Fill rate (%)\n14,10,98\n"
    columns = {"Lead time (days)": "lead_time", "SD": "demand_sd per week"}
    columns["Fill rate (%)"] = "fill_rate"
    with pytest.raises(jels.InputError, match="Days per year"):
        jels.read_table(io.StringIO(text), columns=columns)
    row = jels.read_table(io.StringIO(f"Days per year: 365\n{text}"), columns=columns).iloc[0]
    assert row[:3].tolist() == pytest.approx([14 / 365, 10 * 52**0.5, 0.98])
    half = jels.read_table(io.StringIO("Cost\n5\n"), columns={"Cost": "truck_cost"})
    assert "truck_capacity is missing" in jels.solve_table(half, fixed)["message"][0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Bedraf": "demand"}, "no column 'Bedraf'; its headers are 'Bedarf', 'S'"),
        ({"Bedarf": "demnd"}, "demand (D)"),
        ({"Bedarf": "defect rate"}, "mean defect rate"),
        ({"Bedarf": "setup_cost"}, "the same parameter"),
        (["Bedarf"], "columns must map"),
    ],
)
def test_bad_columns_are_refused(columns, words):
    with pytest.raises(jels.InputError, match=re.escape(words)):
        jels.read_table(io.StringIO("Bedarf,S\n1,2\n"), columns=columns)


@pytest.mark.parametrize("index", [["setup_cost"], ["sku", "setup_cost"]])
def test_a_parameter_in_the_index_is_read(index):
    base = jels.load(MODELS / "brake-discs.toml")
    frame = pd.DataFrame({"sku": ["a", "b"], "setup_cost": [500, 5000]}).set_index(index)
    expected = pytest.approx([30098.58, 47545.59], abs=0.005)
    table = jels.solve_table(frame, base, method="direct")
    assert table.reset_index()["objective"].tolist() == expected
    assert jels.solve_products(frame, base).table["objective"].tolist() == expected


def test_an_index_gives_way_to_a_column_and_is_no_table_on_its_side(solved, clean):
    frame = pd.DataFrame({"S": [900]}, pd.Index([900], name="setup_cost"))
    assert solved(frame) == (clean(S=[900]), "")
    assert "gives way to the column S" in solved(frame.assign(S=800))[1]
    with pytest.raises(jels.InputError, match=r"frame\.T"):
        solved(pd.DataFrame({"low": [1, 2]}, ["demand", "setup_cost"]))


def test_a_frames_row_is_a_scenario(fixed):
    frame = pd.DataFrame([fixed.to_dict()] * 2).drop(columns="demand")
    frame = frame.assign(sku="a", buyer_space=[None, 100], **{"Monthly demand": 400})
    with pytest.warns(jels.Notice, match="not used: sku"):
        assert jels.solve(frame.iloc[0]).parameters == fixed.replace(D=4800)
    results = jels.solve_table(frame, method="direct")
    assert jels.solve(results.iloc[1]).objective == pytest.approx(results["objective"][1])
    assert jels.solve_table(frame[:1][["sku"]], frame.iloc[1])["shipment_size"][0] <= 100


def test_a_total_in_a_frame_is_pointed_out(solved):
    frame = pd.DataFrame({"D": [1000, 2000, 3000]}, ["a", "b", "Total"])
    assert "the last row, 'Total', is solved too" in solved(frame)[1]
