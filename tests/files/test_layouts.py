"""Where a table lies, which way it runs, and which of its rows are scenarios."""

import io
import re

import pytest

import jels_pyomo as jels

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
ROWS = "sku,demand,setup_cost\nPin,1000,200\nBolt,2500,300\nNut,4000,1000\n"
CLEAN = {"D": [1000, 2500, 4000], "S": [200, 300, 1000]}


@pytest.mark.parametrize(
    "last",
    [
        "Source: ERP export,,",
        "Source: ERP export",
        "\nPrepared by purchasing",
        "* without spares",
        "Figures are rough and may change",
        "Total,7500,1500",
        "Total demand,7500,",
        "Grand total:,99,",
        "Total North,6500,1300",
        "TOTAL,=SUM(B2:B4),",
        "Average,2500,500",
        "Mean,2417,",
        "Average,2500,500\nMax,4000,1000\nSum,7500,1500",
        ",7500,1500",
        ",7500,",
        "Celkem,7500,",
        "\n,7500,500",
        "Rows:,3,",
        "```",
        "sku,demand,setup_cost",
    ],
)
def test_a_last_row_that_is_no_scenario_is_left_out_with_a_note(solved, clean, last):
    found, notes = solved(io.StringIO(f"{ROWS}{last}\n"))
    assert found == clean(**CLEAN)
    assert re.search("left out row [56]", notes)


def test_a_footnote_takes_no_share_of_the_limits(fixed):
    plans = [
        jels.solve_products(jels.read_table(io.StringIO(text)), fixed, buyer_space=150)
        for text in (ROWS, f"{ROWS}Source: ERP export,,\n")
    ]
    assert plans[0].objective == plans[1].objective


@pytest.mark.parametrize(
    ("text", "demands", "note"),
    [
        ("sku,D\na,1000\nb,2000\nTotal Care,3500", [1000, 2000, 3500], ""),
        ("case,D\nLow,1000\nAverage,2000\nMax,3000", [1000, 2000, 3000], "row 4: solved, but"),
        ("case,D\nLow,1000\nAverage,2000\nHigh,3000", [1000, 2000, 3000], ""),
        ("D\n1000\n2000\n3000", [1000, 2000, 3000], "row 4: solved, but may sum up"),
        ("D,S\n1000,\n,\n5000,\n,{S}\n,{S}", [1000, 5000, 5000, 5000], ""),
        ("case,D\nlow,1000\nbase,", [1000, 5000], "row 3: no values"),
        ("case,D\nCase 1: base,\nlow,1000", [5000, 1000], "row 2: no values"),
        ("case,D\ndemand=1000,1000\ndemand=2000,2000", [1000, 2000], ""),
        ("varied,demand\ndemand,1000\nsetup_cost,2000\ndemand,4000", [1000, 2000, 4000], ""),
        ("sku,D\nC,1000\nD,2000\nE,3000\nF,4000", [1000, 2000, 3000, 4000], ""),
        ("size,D\nS,1000\nM,2000\nL,4000", [1000, 2000, 4000], ""),
        ("sku,D\na,1000\n\nb,2000\n\nc,", [1000, 2000, 5000], "row 6: no values"),
    ],
)
def test_a_row_that_only_looks_odd_is_kept(solved, clean, text, demands, note):
    found, notes = solved(io.StringIO(text.format(S=jels.example("paper-fixed").S)))
    assert found == clean(D=demands)
    assert note in notes if note else "row " not in notes


@pytest.mark.parametrize(
    "text",
    [
        "Case,A,B,C\ndemand,1000,2500,4000\nsetup_cost,200,300,1000",
        "Case,B,C,D\nD,1000,2500,4000\nS,200,300,1000",
        ",Alpha,Beta,Delta\nAnnual demand,1000,2500,4000\nSetup cost:,200,300,1000",
        "Plan\n\nDemand,1000,2500,4000\nSetup cost,200,300,1000\n\nSource: ERP",
        "Name,Unit,1,2,3,Remark\nDemand,1000/year,1,2.5,4,a guess\nS,$,200,300,1000,per the bid",
        "Name,Symbol,a,b,c,Total\nDemand,D,1000,2500,4000,7500\nOrdering cost,S,200,300,1000,1500",
        "```\n| sku | D | S |\n|---|--:|--:|\n|a|1000|200|\n|b|2500|300|\n|c|4000|1000|\n```\n",
        ROWS.replace("Bolt", "Subtotal,1000,200\nsku,demand,setup_cost\nBolt"),
        ROWS.replace("Pin", ",D,S\nPin"),
        f"Demand,Plan 2024\n{ROWS}",
        "sku,D,S\n,thousands,1\na,1,200\nb,2.5,300\nc,4,1000",
        ",Demand (1000s),\nsku,D,S\na,1,200\nb,2.5,300\nc,4,1000",
    ],
)
def test_other_layouts_of_the_same_table(solved, clean, text):
    assert solved(io.StringIO(text))[0] == clean(**CLEAN)


def test_case_d_is_not_demand(solved, clean):
    text = "Case,A,B,C,D\nsetup_cost,100,200,300,400\nh_b,10,20,30,40\n"
    assert jels.read_table(io.StringIO(text))["Case"].tolist() == list("ABCD")
    assert solved(io.StringIO(text))[0] == clean(S=[100, 200, 300, 400], h_b=[10, 20, 30, 40])


def test_the_party_above_a_header_says_whose_it_is(solved, clean):
    text = ",Vendor,Buyer\nsku,Holding cost,Holding cost\na,3,30\n"
    assert solved(io.StringIO(text))[0] == clean(h_v=[3], h_b=[30])


@pytest.mark.parametrize(
    "text",
    [
        f"Production rate:,50000\n{ROWS}",
        f"Plan\nYear:,2024\nProduction rate,50000,,Vendor holding cost:,{{h_v}}\n\n{ROWS}",
        f"# production_rate = 50000\n{ROWS}",
        f"Production rate,12500,per quarter\n{ROWS}",
        f"{ROWS}Production rate:,50000",
        f"{ROWS}\nProduction rate: 50 000 units/year",
        "P:,50000\nD,S\n1000,200\n2500,300\n4000,1000",
        "Production rate:,50000\nCase,A,B,C\ndemand,1000,2500,4000\nsetup_cost,200,300,1000",
        "P:,50000\nD,S,P\n1000,200,\n2500,300,50000\n4000,1000,",
    ],
)
def test_a_value_outside_the_table_holds_for_every_row(solved, clean, fixed, text):
    assert solved(io.StringIO(text.format(h_v=fixed.h_v)))[0] == clean(**CLEAN, P=[50000] * 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Teil,Bedarf,Klasse,Zone\nPin,7000,C,X\nBolt,500,A,Y", "no header that names"),
        ("Teil,Bedarf,Klasse,Zone\nPin,7000,C,X\nBolt,500,1,2", "no header that names"),
        ("Teil,Bedarf\nC,7000\nD,500", "no header that names"),
        ("Case,D,S\ndemand,1,2\nsetup_cost,3,4", "across from cell B1 or down to cell A3"),
        (f"P,F\n50000,20\n\n{ROWS}", "row 4 begins a second table"),
        (f"{ROWS}\nsku,setup_cost,demand\nRod,5,6000", "row 6 begins a second table"),
        ("Ordering cost:,20\nsku,D\na,1", "'shipment_cost' or 'setup_cost'"),
        (f"P:,9000\nP:,8000\n{ROWS}", "cell B1 and cell B2 both give P"),
        ("P:,9000\nsku,demand,setup_cost", "no rows"),
        ("P:,9000,per fortnight\nsku,D\na,1", "no unit that can be read"),
        ("sku,D\n,per fortnight\na,100", "no unit that can be read"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    with pytest.raises(jels.InputError, match=words):
        jels.read_table(io.StringIO(text))


def test_a_row_of_data_is_not_taken_for_the_header(solved, clean):
    text = "Teil,Bedarf,Klasse,Zone\nPin,4000,C,X\n"
    assert solved(io.StringIO(text), columns={"Bedarf": "demand"})[0] == clean(D=[4000])


def test_a_unit_in_a_title_is_pointed_out(solved):
    assert "row 1 may state a unit" in solved(io.StringIO(f"All figures per month\n{ROWS}"))[1]


def test_a_stray_cell_in_text_costs_little_and_too_many_columns_are_refused():
    wide = jels.read_table(io.StringIO("sku,D\n" + "a,1\n" * 20_000 + "b,2" + "," * 16_000 + "x"))
    assert wide.shape == (20_001, 3)
    with pytest.raises(jels.InputError, match="20,001 columns, but the limit is 16,384"):
        jels.read_table(io.StringIO("D" + ",x" * 20_000 + "\n1" + ",1" * 20_000))
