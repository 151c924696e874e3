"""Records as planners export them give the demand that they stand for, or a message."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jels_pyomo as jels
from tests.studies.invented import BASE, lots
from tests.studies.test_fit import fitted, steady

WEEKLY = 500 * 365.25 / 7


@pytest.mark.parametrize(
    ("header", "codes", "each", "demand"),
    [
        ("Week", [202401 + k for k in range(12)], 500, WEEKLY),
        ("Week", [f"2024-{k:02}" for k in range(1, 13)], 500, WEEKLY),
        ("Year week", [f"{k}/2024" for k in range(1, 53)], 500, WEEKLY),
        ("Quarter", [f"{y}-{k}" for y in (2021, 2022) for k in range(1, 5)], 3000, 12_000),
        ("Quarter", [10 * y + k for y in (2021, 2022) for k in range(1, 5)], 3000, 12_000),
        ("Period", [202401 + k for k in range(12)], 500, 6000),
    ],
)
def test_the_header_says_what_a_code_is(run, tmp_path, header, codes, each, demand):
    records = pd.DataFrame({header: codes, "quantity": each})
    estimates, notes, _ = fitted(sales=records)
    assert estimates["demand"] == pytest.approx(demand) and "are taken as" in notes
    records.to_csv(tmp_path / "s.csv", index=False)
    run("fit", "--sales", tmp_path / "s.csv", "--base", "paper-fixed", "-o", tmp_path / "f.toml")
    assert jels.load(tmp_path / "f.toml").demand == pytest.approx(demand)


def test_codes_that_may_be_quarters_are_not_guessed():
    with pytest.raises(jels.InputError, match="quarters or months"):
        fitted(sales=steady([f"{y}-{k}" for y in (2021, 2022) for k in range(1, 5)]))


def months(count=24):
    sold = np.random.default_rng(0).normal(2000, 25, count).round()
    return steady(pd.date_range("2022-01-01", periods=count, freq="MS"), sold)


def test_an_unfinished_month_is_left_out():
    records = months()
    records.loc[23, "quantity"] = 200
    estimates, notes, _ = fitted(sales=records)
    assert estimates == fitted(sales=records[:23])[0] and "left out as unfinished" in notes


def test_a_return_in_mid_month_goes_with_its_month():
    netted = months()
    netted.loc[5, "quantity"] -= 40
    records = pd.concat([months(), steady([pd.Timestamp("2022-06-14")], -40)], ignore_index=True)
    assert fitted(sales=records)[0] == fitted(sales=netted)[0]


@pytest.mark.parametrize("dated_at_end", [False, True])
def test_months_of_four_and_five_weeks(dated_at_end):
    weeks = np.tile([4, 4, 5], 8)
    days = pd.Timestamp("2022-01-03") + pd.to_timedelta(7 * (weeks.cumsum() - weeks), "D")
    days += pd.to_timedelta(7 * weeks - 1, "D") if dated_at_end else pd.Timedelta(0)
    assert fitted(sales=steady(days, 500 * weeks))[0] == pytest.approx(
        {"demand": 26_000, "demand_sd": 0}
    )


@pytest.mark.parametrize("spelling", [None, "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"])
@pytest.mark.parametrize(("freq", "count", "demand"), [("B", 260, 26_089.29), ("MS", 24, 1200)])
def test_local_midnights_in_utc(freq, count, demand, spelling):
    days = pd.date_range("2024-01-01", periods=count, freq=freq, tz="Europe/London").tz_convert(
        "UTC"
    )
    estimates, notes, _ = fitted(sales=steady(days.strftime(spelling) if spelling else days))
    assert estimates == pytest.approx({"demand": demand, "demand_sd": 0}) and "summer time" in notes


def test_a_rare_product_gets_a_warning_and_its_window_can_be_stated():
    days = pd.to_datetime([f"2024-03-{day:02}" for day in (1, 4, 5, 13, 20, 28)])
    records = steady(days, [1, 1, 23, 1, 1, 1])
    assert "off by half or more" in fitted(sales=records)[1]
    estimates = fitted(sales=records, start="2024-01-01", end="2024-12-31")[0]
    assert estimates["demand"] == pytest.approx(28, abs=0.5)
    assert "which lie outside" in fitted(sales=records, start="2024-03-02")[1]
    for window in ({"start": "2024"}, {"end": "soon enough"}, {"start": days[1], "end": days[0]}):
        with pytest.raises(jels.InputError, match=r"must be a day|swap them"):
            jels.fit(sales=records, base=BASE, **window)


def priced():
    price = np.tile([2.0, 3, 4], 8)
    return steady(pd.date_range("2024-01-01", periods=24, freq="W"), 161 - 30 * price).assign(
        price=price
    )


def test_a_days_price_is_weighted_by_quantity():
    merged = priced()
    merged.loc[0, "price"] = 203 / 101
    lines = steady([merged["date"][0]] * 2, [1, 100]).assign(price=[3.0, 2.0])
    assert fitted(sales=pd.concat([lines, priced()[1:]]))[0] == pytest.approx(
        fitted(sales=merged)[0]
    )


def test_a_line_with_no_price_is_left_out_of_the_curve():
    gift = priced()[3:4].assign(price=0, quantity=900)
    estimates, notes, _ = fitted(sales=pd.concat([priced(), gift], ignore_index=True))
    assert estimates == fitted(sales=priced())[0] and "1 row with a price of 0" in notes


def test_a_change_in_the_rejects_is_noted():
    random = np.random.default_rng(1)
    records = pd.concat([lots(random, 50, q0=q0) for q0 in (0.46, 0.2)], ignore_index=True)
    assert "rejected share changes from 2" in fitted(lots=records)[1]


def test_pooled_products_and_a_total_among_them_are_noted(run, tmp_path):
    log = pd.concat([months().assign(StockCode=code) for code in ("A", "B")])
    log = pd.concat([log, months().assign(StockCode="Z", quantity=2 * months()["quantity"])])
    log.to_csv(tmp_path / "s.csv", index=False)
    err = run("fit", "--sales", tmp_path / "s.csv", "--base", "paper-fixed").err
    assert 'are pooled into one; for a row each, use --by "StockCode"' in err
    assert "'Z' looks like a total" in err


CODES = {"W-MON": ["%G%V", "%G-%V", "%G-W%V"], "MS": ["%Y%m", "%Y-%m", "%b %Y"], "QS": [], "B": []}
IN_A_YEAR = {"W-MON": 365.25 / 7, "MS": 12, "QS": 4, "B": 365.25 * 5 / 7}


@settings(max_examples=120)
@given(st.data())
def test_a_dressed_demand_is_found_or_gets_a_message(data):
    freq, count = data.draw(st.sampled_from(list(CODES))), data.draw(st.integers(12, 60))
    first = pd.Timestamp("2019-01-01") + pd.Timedelta(days=data.draw(st.integers(0, 900)))
    days = pd.date_range(first, periods=count, freq=freq)
    records, header = steady(days, 600.0), "date"
    dress = data.draw(st.sampled_from(["code", "zone", "return", "plain"]))
    if unfinished := freq != "B" and data.draw(st.booleans()):
        records.loc[count - 1, "quantity"] *= data.draw(st.floats(0.02, 0.8))
    if dress == "code" and freq != "B":
        header = {"W-MON": "Week", "MS": "Month", "QS": "Quarter"}[freq]
        spelling = data.draw(st.sampled_from(CODES[freq] or ["{}{}", "{}-{}", "{} Q{}"]))
        records["date"] = [
            spelling.format(d.year, d.quarter) if freq == "QS" else d.strftime(spelling)
            for d in days
        ]
    elif dress == "zone":
        zone = data.draw(
            st.sampled_from(
                ["Europe/London", "Europe/Berlin", "America/New_York", "Australia/Sydney"]
            )
        )
        records["date"] = days.tz_localize(zone).tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")
    elif dress == "return":
        records.loc[3, "quantity"] += 25
        later = days[3] + pd.Timedelta(days=0 if freq == "B" else 3)
        records.loc[count] = later, -25
    records = records.rename(columns={"date": header}).sample(frac=1, random_state=0)
    truth = pytest.approx(600 * IN_A_YEAR[freq], rel=1e-6)
    estimates, notes, _ = fitted(sales=records)
    assert estimates["demand"] == truth and ("unfinished" in notes) == unfinished
    log = pd.concat([records.assign(sku="A"), records.assign(sku="B")])
    assert "pooled" in fitted(sales=log)[1]
    with pytest.warns(jels.Notice):
        assert jels.fit_table("sku", sales=log)["demand"].tolist() == [truth] * 2


@pytest.mark.parametrize("freq", ["MS", "ME", "W-MON", "QS"])
def test_within_a_stated_window_a_missing_period_sold_nothing(freq):
    days = pd.date_range("2020-01-01", "2023-12-31", freq=freq)
    records = steady(days[2:-3].delete(4))
    estimates, notes, _ = fitted(sales=records, start="2020-01-01", end="2023-12-31")
    assert estimates["demand"] == pytest.approx(100 * len(records) / 4, rel=0.005)
    assert "without a row count as no sales" in notes
