import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import jels_pyomo as jels
from jels_pyomo.inputs.spelling.numbers import read_number

CLEAN = "sku,demand,alpha,h_b\n007,5000,0.05,20.5\nCafé,1250,,3\n"
ALPHA = "\N{GREEK SMALL LETTER ALPHA}"
pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", name="table.csv", reader=jels.read_table):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return reader(tmp_path / name)

    return from_text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[(CLEAN, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        ("sep=;\nsku;demand;alpha;h_b\n007;5.000;0,05;20,50 €\nCafé;1.250;;3\n", "cp1252"),
        ('sku,demand,alpha,h_b\n007,"5,000",5%,$20.50\nCafé,1 250,,$3\n', "utf-8"),
        (f"sku, DEMAND ,{ALPHA},Buyer holding cost\n007,5e3,.05,20.5\nCafé,1250, ,3\n", "utf-8"),
        (
            "Demand,,\n\n,sku,demand,,alpha,h_b,\n,,,,,\n,007,5000,,0.05,20.5,\n,Café,1250,,,3\n",
            "utf-8",
        ),
    ],
)
def test_a_table_as_people_save_it(read, text, encoding):
    clean, found = read(CLEAN), read(text, encoding)
    assert clean.iloc[0].tolist() == ["007", 5000, 0.05, 20.5]
    pd.testing.assert_frame_equal(found.set_axis(clean.columns, axis="columns"), clean)


def test_a_greek_code_page(read):
    assert list(read(f"D,{ALPHA}\n1,0.1\n", "cp1253").columns) == ["D", ALPHA]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("D;S\n5000;10\n1.234;10\n", "cell A3 (D): '1.234' could be 1.234 or 1234"),
        ('D,S\n5000,10\n"1,234",10\n', "cell A3 (D)"),
        ("D;S\n4999,5;10.5\n1,234;10\n", "cell A3 (D)"),
        ("D,S\n5000,10\n1,234,10\n", "row 3 has more cells"),
        ("D,S\n5000,10\n5000,nan\n", "cell B3 (S): 'nan' is not a number"),
        ("D,S\n5000,10\n5000,10³\n", "cell B3"),
    ],
)
def test_a_doubtful_cell_is_named_and_costs_one_row(read, fixed, text, reason):
    solved = jels.solve_table(read(text), fixed, method="direct")
    assert solved["status"].tolist() == ["optimal", "invalid"]
    assert reason in solved["message"][1]


@pytest.mark.parametrize("header", ["demnad", "Setup cots", "h_c", "qo", "alfa", "Demand (%)"])
def test_a_misspelt_header_is_an_error(read, header):
    with pytest.raises(jels.InputError, match="looks like"):
        read(f"F,{header}\n1,2\n")


def test_ordinary_labels_pass(read):
    header = "id,sku,name,product,supplier,date,notes,category,region,price,plant,F"
    assert list(read(f"{header}\n{'a,' * 11}1\n").columns) == header.split(",")


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("", "t.csv", "is empty"),
        ("D,S\n", "t.csv", "no rows"),
        ('D,sku\n1,"open\n2,b\n', "t.csv", "quotation mark"),
        ("D,demand\n1,2\n", "t.csv", "same parameter"),
        (CLEAN, "t.xlsx", "not a readable workbook"),
    ],
)
def test_a_table_that_cannot_be_read(read, text, name, message):
    with pytest.raises(jels.InputError, match=message):
        read(text, name=name)


def test_too_many_rows_are_refused_before_parsing(read):
    with pytest.raises(jels.InputError, match="limit is 5,000,000"):
        read("D\n" + "1\n" * 5_001_000)


def test_a_workbook(tmp_path, fixed):
    book = Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Plan"],
        [],
        ["sku", "D", "q0"],
        [7, 5000, "10%"],
        ["b", "=2*B4"],
        ["c", None, 0.25],
    ]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(path := tmp_path / "book.xlsx")
    solved = jels.solve_table(jels.read_table(path), fixed, method="direct")
    assert solved["sku"].tolist() == ["007", "b", "c"]
    assert solved["objective"].tolist() == pytest.approx(
        [31436.78, math.nan, 31595.956], nan_ok=True
    )
    assert "cell B5" in solved["message"][1]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(jels.InputError, match="Data, Data Copy"):
        jels.read_table(path)
    assert len(jels.read_table(path, sheet="Data")) == 3


@given(st.integers(0, 10**11), st.sampled_from([",.", ".,", " ,", "'.", "\N{NO-BREAK SPACE},"]))
def test_any_amount_in_any_convention(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_number(text, None) == cents / 100


EOQ = {"D": 1300, "P": math.inf, "S": 0, "F": 8, "h_v": 0, "h_b": 0.225, "alpha": 0.05}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.toml", "D = 1_300\nP = inf\nS = 0\nF = 8\nh_v = 0\nh_b = 0.225\nalpha = 0.05"),
        (
            "s.toml",
            f"Demand = 1.300\np = ∞\nsetup cost = 0\nF = €8 # a\nHv = 0\nh_b = 0,225\n{ALPHA} = 5%",
        ),
        (
            "s.json",
            '{"D": "1 300", "P": "inf", "S": 0, "F": 8, "h_v": 0, "h_b": 0.225, '
            '"Alpha": "5%", "c": null}',
        ),
    ],
)
def test_scenario_files(read, name, text, encoding):
    assert read(text, encoding, name, jels.load) == jels.Parameters(**EOQ)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.json", '{"D": 1, "D": 2}', "twice"),
        ("s.toml", "D = 1\nD = 2", "twice"),
        ("s.toml", "P = [1, 2]", "several values"),
        ("s.toml", "D = 1,300", "could be"),
        ("s.toml", "D = 1\nP 5", "line 2"),
        ("s.json", '{"D": 1,}', "line 1 column"),
        ("s.json", "[]", "one object"),
    ],
)
def test_a_scenario_that_cannot_be_read(read, name, text, message):
    with pytest.raises(jels.InputError, match=message):
        read(text, name=name, reader=jels.load)
