"""What a cell shows, what it stores and what its header says agree, or there is a message."""

import datetime
import io
import re

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.files.records import RecordsFile
from jels_pyomo.files.source import Source
from jels_pyomo.inputs.catalogue import FIELDS
from jels_pyomo.inputs.frames import Inputs
from jels_pyomo.inputs.spelling.numbers import read_number
from jels_pyomo.inputs.spelling.records import LOTS, SALES
from jels_pyomo.parameters import as_parameters
from jels_pyomo.studies.base import own_field
from tests.files.formats import CELLS
from tests.files.test_file_kinds import workbook
from tests.helpers import DATA

pytestmark = pytest.mark.filterwarnings("ignore::jels_pyomo.Notice")
each_kind = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])


def sheet(suffix, name):
    return jels.read_table(DATA / "sheets" / f"formats.{suffix}", sheet=str(name))


def formatted(rows, **formats):
    def change(sheet):
        for cell, code in formats.items():
            sheet[cell].number_format = code

    return workbook(rows, change)


@each_kind
def test_a_number_in_a_format_is_what_was_meant_or_is_named(suffix):
    for name, (*case, meant) in enumerate(CELLS):
        cell = sheet(suffix, name).iloc[0, 1]
        if isinstance(meant, str):
            assert meant in cell.reason, case
            assert cell.reason.startswith("cell B2"), case
        else:
            assert cell == pytest.approx(meant, rel=1e-12), case


@each_kind
def test_a_merged_per_cent_is_one_in_each_row(suffix):
    assert sheet(suffix, "merged")["base_defect_bound"].tolist() == [0.08, 0.08, 0.03]


@each_kind
def test_a_number_too_large_for_its_date_format_spoils_nothing(suffix):
    assert sheet(suffix, "dated")["demand"].tolist() == [5000]


def test_padding_is_no_per_cent_sign():
    rows = [["alpha (%)"], [0.5]]
    with pytest.raises(jels.InputError, match="a fraction or a percentage"):
        jels.read_table(formatted(rows, A2="0.0_%"))
    frame = jels.read_table(formatted(rows, A2="0.0_%"), columns={"alpha (%)": "alpha (%)"})
    assert frame["type1_error_bound"].tolist() == [0.005]


def test_thousands_that_nothing_names_are_read_as_stored_with_a_note():
    with pytest.warns(jels.Notice, match="cell A2 shows 24 but holds 24000"):
        frame = jels.read_table(formatted([["demand"], [24000]], A2="#,##0,"))
    assert frame["demand"].tolist() == [24000]


def test_formats_count_above_a_table_down_a_sheet_and_among_labels():
    rows = [["q0 (%):", 0.08], ["h_b:", 0.25], [], ["mine", "other", "demand"], [0.3, 0.3, 5]]
    row = jels.read_table(formatted(rows, B1="0%", B2="0%", A5='0.0"%"', B5="0%")).iloc[0]
    assert (row["base_defect_bound"], row["mine"], row["other"]) == (0.08, "0.3%", 0.3)
    assert "cell B2 (h_b): 25% is a per cent" in row["h_b"].reason
    with pytest.raises(jels.InputError, match=r"cell B2 .* holding_rate"):
        jels.load(formatted([["Demand", 5], ["Buyer holding cost", 0.25]], B2="0%"))


def test_days_in_a_format_are_no_years():
    frame = jels.read_table(
        formatted([["lead_time", "demand_sd"], [14, 50]], A2='0" days"'),
        columns={"lead_time": "lead_time"},
    )
    assert "shows 14 days" in frame["lead_time"][0].reason


def test_a_formula_that_was_never_calculated_in_xls(fixed):
    """The file is xlwt's, which stores empty text for each formula."""
    frame = jels.read_table(DATA / "sheets" / "uncalculated.xls")
    table = jels.solve_table(frame, fixed, method="direct")
    assert table["status"].tolist() == ["optimal", "invalid", "optimal"]
    assert "cell C3" in table["message"][1]


def test_a_per_cent_as_text_is_no_money_in_a_table_or_a_frame(fixed):
    frame = pd.DataFrame({"Buyer holding cost": ["25%", "5"], "backorder_cost": ["30 %", "30%"]})
    for table in (frame, jels.read_table(io.StringIO(frame.to_csv(index=False)))):
        first, second = jels.solve_table(table, fixed)["message"]
        assert "holding_rate and buyer_unit_value" in first
        assert "30% is a per cent, but backorder_cost is money" in second


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("s.toml", "h_v = 25%", "holding_rate and vendor_unit_value"),
        ("s.yaml", "demand_sd: 20%", "20% is a per cent"),
        ("s.json", '{"setup_cost": "5\N{FULLWIDTH PERCENT SIGN}"}', "is a per cent"),
        ("s.toml", 'freight_rates = "0:2% 130:1.5%"', "2% is a per cent"),
    ],
)
def test_a_per_cent_is_no_money_in_a_scenario(saved, name, text, words):
    with pytest.raises(jels.InputError, match=words):
        jels.load(saved(text, name))


def test_a_per_cent_is_no_money_on_the_command_line(command):
    code, _, error = command("solve", "paper-fixed", "--set", "buyer_holding_cost=25%")
    assert (code, "holding_rate" in error) == (2, True)
    for values in ("20%,25%", "20%:25%:2"):
        code, _, error = command("sweep", "paper-fixed", "--vary", f"h_b={values}")
        assert (code, "holding_rate" in error) == (2, True)


def test_shares_ratios_and_own_parameters_take_a_per_cent():
    ratios = ("quality_efficiency", "setup_efficiency", "safety_factor")
    for field in (own_field("mine"), *(f for f in FIELDS if f.is_share or f.name in ratios)):
        assert read_number("25%", field=field) == 0.25


TEN_DAYS = [
    datetime.timedelta(days=10),
    pd.Timedelta(days=10),
    np.timedelta64(10, "D"),
    np.timedelta64(864 * 10**12, "ns"),
]


@pytest.mark.parametrize("duration", TEN_DAYS)
def test_a_duration_is_converted_to_years(fixed, duration):
    p = fixed.replace(lead_time=duration, demand_sd=50, fill_rate=0.98)
    assert p.lead_time == pytest.approx(10 / 365, rel=1e-15)
    assert as_parameters(pd.Series(p.to_dict() | {"lead_time": duration}, dtype=object)) == p
    for column in ([duration, None], pd.Series([duration, None], dtype=object)):
        inputs = Inputs.of(pd.DataFrame({"lead_time": column}), p.replace(lead_time=0.5))
        assert inputs.values["lead_time"].tolist() == pytest.approx([10 / 365, 0.5], rel=1e-15)
    with pytest.raises(jels.InputError, match="setup_cost"):
        fixed.replace(setup_cost=duration)
    assert "setup_cost" in Inputs.of(pd.DataFrame({"S": [duration]}), fixed).complaints[0]


def test_a_date_in_a_row_is_no_number(fixed):
    with pytest.raises(jels.InputError, match=r"setup_cost .* got Timestamp"):
        as_parameters(pd.Series(fixed.to_dict() | {"setup_cost": pd.Timestamp("2024-03-01")}))


def test_an_unknown_unit_is_not_renamed_away(solved):
    assert "see that its values are years" in solved(io.StringIO("F,Lead time (d)\n25,14"))[1]


def test_months_are_twelfths_and_a_duration_needs_a_unit(fixed):
    p = fixed.replace(lead_time=np.timedelta64(3, "M"), demand_sd=50, fill_rate=0.98)
    assert p.lead_time == 0.25
    with pytest.raises(jels.InputError, match="lead_time"):
        p.replace(lead_time=np.timedelta64("NaT", "D"))
    with pytest.raises(jels.InputError, match="a number of years"):
        p.replace(lead_time="2 weeks")


@each_kind
def test_a_duration_in_a_workbook_is_converted_once(suffix):
    path, said = DATA / "sheets" / f"formats.{suffix}", {"lead_time": "lead_time (weeks)"}
    frame = jels.read_table(path, sheet="dated", columns=said)
    assert frame["lead_time"].tolist() == pytest.approx([1.5 / 365], rel=1e-12)


def records(kind, text):
    return RecordsFile(Source("r.csv", text.encode()), kind, None, None, {}).reading


def test_returns_as_accounts_write_them():
    rows = "".join(
        f"2024-01-0{day};{sold}\n"
        for day, sold in enumerate(["40-", "(40)", "1.200,5-", "1.000"], 1)
    )
    assert records(SALES, f"date;quantity\n{rows}").frame["quantity"].tolist() == [
        -40,
        -40,
        -1200.5,
        1000,
    ]


@pytest.mark.parametrize("text", ['"1,200",3\n"1,000",4', "1.200;3\n1.000;4"])
def test_a_count_is_whole_so_its_mark_parts_thousands(text):
    header = "inspected;rejected" if ";" in text else "inspected,rejected"
    assert records(LOTS, f"{header}\n{text}").frame["inspected"].tolist() == [1200, 1000]


def test_a_count_that_is_whole_either_way_is_in_doubt():
    assert (
        "could be 1 or 1000"
        in records(LOTS, 'inspected,rejected\n"1,000",1').frame["inspected"][0].reason
    )


@pytest.mark.parametrize("units", ["-,-,-,-", ",-,-,kg", ",[-],[-],"])
def test_a_row_of_units_may_hold_only_dashes(units):
    reading = records(LOTS, f"lot,inspected,rejected,mass\n{units}\na,100,3,5")
    assert reading.frame["inspected"].tolist() == [100]
    assert "left out row 2" in reading.notes[0]


def test_dashes_beside_a_label_are_a_faulty_row():
    frame = jels.read_table(io.StringIO("sku,demand\nPin,-\nNut,5"))
    assert "cell B2" in frame["demand"][0].reason


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("Lead time (days)", "lead_time", 14 / 365),
        ("Credit period [weeks]", "credit_period", 14 / 52),
        ("Backorder cost (per month)", "backorder_cost", 14 * 12),
        ("Forecast demand per week", "demand", 14 * 52),
    ],
)
def test_the_advice_for_a_header_with_a_unit_converts(solved, header, name, value):
    text = f"F,{header}\n25,14"
    _, notes = solved(io.StringIO(text))
    assert "name it" not in notes
    said = dict([re.search('--column "(.*?)=(.*?)"', notes).groups()])
    frame = jels.read_table(io.StringIO(text), columns=said)
    assert frame[name].tolist() == pytest.approx([value], rel=1e-15)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("Buyer holding cost (%)", "holding_rate and buyer_unit_value"),
        ("Holding cost per month", "with its unit in brackets"),
        ("Demand per week (foo)", '=demand"'),
    ],
)
def test_the_cure_for_a_header_keeps_its_unit(header, words):
    with pytest.raises(jels.InputError, match=words):
        jels.read_table(io.StringIO(f"F,{header}\n25,14"))
