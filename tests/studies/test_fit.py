"""`fit` against records that were drawn from known parameters."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import jels_pyomo as jels
from tests.samples import sampled
from tests.studies.invented import BASE, CURVES, coverage, lots, orders, sales


@pytest.fixture
def random():
    return np.random.default_rng(3)


def fitted(base=BASE, **records):
    """The estimates by name, the notes as one text, and the Fit."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = jels.fit(**records, base=base)
    assert all(each.category is jels.Notice for each in caught)
    estimates = dict(found.table[["parameter", "estimate"]].to_numpy())
    return estimates, "\n".join(str(each.message) for each in caught), found


def steady(dates, quantity=100):
    return pd.DataFrame({"date": dates, "quantity": quantity})


COVERED = ["30 lots", "24 months", "rare rejects", "120 working days", "linear curve"]


@pytest.mark.parametrize("case", sampled([*COVERED, "isoelastic curve"], COVERED[:2]))
def test_the_intervals_cover_as_often_as_they_claim(case):
    # An interval that always holds the truth fails too. benchmarks/fit.py runs more trials.
    trials = 120
    least, most = binom.interval(0.99, trials, 0.95)
    for share in coverage(case, trials).values():
        assert least <= round(share * trials) <= most < trials


def test_many_records_give_the_truth_and_the_textbook_interval(random):
    records = lots(random, 100_000, sizes=[400])
    estimates, notes, found = fitted(lots=records)
    assert (estimates["base_defect_bound"], notes) == (pytest.approx(0.08, rel=0.01), "")
    error = (records["rejected"] / 400).sem() * 2 / (1 - 0.02 - 0.15)
    assert (found.table["high"] - found.table["low"])[0] == pytest.approx(3.92 * error, rel=0.12)


def test_one_huge_lot_does_not_outvote_the_rest(random):
    records = lots(random, 200, sizes=[500])
    records.loc[200] = 10**7, 10**5
    assert fitted(lots=records)[0]["base_defect_bound"] == pytest.approx(0.08, rel=0.12)


@pytest.mark.parametrize("curve", CURVES)
def test_prices_give_the_curve_of_the_base(random, curve):
    records = sales(random, 60, sd=1e-3, curve=curve)
    estimates, notes, found = fitted(BASE | {"demand_curve": curve}, sales=records)
    assert list(estimates.values()) == pytest.approx(CURVES[curve][:2], rel=1e-5)
    assert notes == "sales: they give a demand curve, which replaces the base's demand"
    assert (found.parameters.demand, found.parameters.demand_curve) == (None, curve)


def test_drawn_curves_pass_near_the_records(random):
    draws = fitted(sales=sales(random, 100, curve="linear"))[2].draws
    at_30 = draws["demand_intercept"] - 30 * draws["demand_slope"]
    assert at_30.std() == pytest.approx(600 * (52.18 / 100) ** 0.5, rel=0.25)


PERIODS = {"D": 365.25, "B": 365.25 * 5 / 7, "W": 365.25 / 7, "2W": 365.25 / 14, "28D": 365.25 / 28}
PERIODS |= {"MS": 12, "ME": 12, "BME": 12, "QS": 4, "YE": 1}


@pytest.mark.parametrize("freq", PERIODS)
def test_any_period_with_gaps_and_in_any_order(freq):
    dates = pd.date_range("2001-01-01", periods=60, freq=freq).delete([7, 8, 30])
    estimates, notes, _ = fitted(sales=steady(dates[::-1]))
    assert estimates == pytest.approx({"demand": 100 * PERIODS[freq], "demand_sd": 0})
    assert "are missing" in notes and "lowers the demand by 5.0%" in notes


def test_an_empty_quantity_is_unknown_and_rows_of_one_week_add_up():
    records = steady(pd.date_range("2024-01-01", periods=30, freq="W").repeat(2), 50.0)
    records.loc[[4, 5], "quantity"] = np.nan
    estimates, notes, _ = fitted(sales=records)
    assert estimates["demand"] == pytest.approx(100 * 365.25 / 7)
    assert "left out row 4 and 1 more" in notes and "added up" in notes


def test_a_rare_saturday_does_not_stand_for_all():
    dates = pd.bdate_range("2024-01-01", periods=260).union(pd.to_datetime(["2024-03-02"]))
    assert fitted(sales=steady(dates))[0]["demand"] == pytest.approx(26200, rel=0.01)


def test_neither_a_busy_weekday_nor_a_long_month_is_uncertainty():
    days = pd.date_range("2024-01-01", periods=66)
    by_day = fitted(sales=steady(days, 10 + 70 * (days.day_of_week == 0)))[0]
    assert by_day == pytest.approx({"demand": 20 * 365.25, "demand_sd": 0})
    months = pd.period_range("2021-01", periods=24, freq="M")
    by_month = fitted(sales=steady(months, 10 * months.days_in_month).set_index("date"))[0]
    assert by_month == pytest.approx({"demand": 3650, "demand_sd": 0})


@pytest.mark.parametrize("in_a_year", [100, 5000])
def test_single_orders_give_the_moments_of_their_stream(random, in_a_year):
    estimates = fitted(sales=orders(random, 5000, in_a_year))[0]
    assert estimates["demand"] == pytest.approx(5 * in_a_year, rel=0.04)
    assert estimates["demand_sd"] == pytest.approx((in_a_year * 285 / 9) ** 0.5, rel=0.1)


def test_orders_at_changing_prices_give_the_curve(random):
    stream = orders(random, 60_000, 10_000)
    price = 20 + 5 * (stream["date"].dt.month % 4)
    taken = stream.assign(price=price)[random.random(len(stream)) < 1 - price / 50]
    assert list(fitted(sales=taken)[0].values()) == pytest.approx([50_000, 1000], rel=0.04)


SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%Y%m%d", "%d-%b-%y", "%G-W%V"]
SPELLINGS += ["%A, %B %d, %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM", "%Y年%m月%d日"]


@pytest.mark.parametrize(
    ("freq", "spelling"),
    [("W-MON", each) for each in SPELLINGS]
    + [("MS", each) for each in ("%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%Y%m")],
)
def test_dates_in_the_usual_spellings(random, freq, spelling):
    records = sales(random, 30, freq)
    spelt = records.assign(date=[day.strftime(spelling) for day in records["date"]])
    assert fitted(sales=spelt)[2] == fitted(sales=records)[2]


def test_the_order_of_day_and_month_is_never_guessed():
    records = steady([f"01/{month:02}/{year}" for year in (2023, 2024) for month in range(1, 13)])
    with pytest.raises(jels.InputError, match=r"2023-02-01 or 2023-01-02.*date \(day first\)"):
        jels.fit(sales=records, base=BASE)
    for header in ("date (day first)", "Date DD/MM/YYYY"):
        assert fitted(sales=records.rename(columns={"date": header}))[0]["demand"] == 1200


WEEKS = pd.date_range("2024-01-01", periods=6, freq="W")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({}, "give lots, sales or both"),
        ({"lots": "lots.csv"}, "lots must be a DataFrame"),
        ({"lots": {"inspected": [9] * 5}}, "no column gives rejected"),
        ({"lots": {"inspected": 9, "rejected": [1, 10]}}, "row 1: more units are rejected"),
        ({"lots": {"inspected": 9, "rejected": [1, 0.02]}}, "row 1: rejected must be a whole"),
        ({"lots": {"inspected": 9, "rejected": [1, "few"]}}, "row 1 .rejected."),
        ({"lots": {"inspected": 9, "rejected": [1, True]}}, "row 1: rejected must be"),
        ({"lots": {"inspected": 9, "rejected": [8] * 5}}, "accepted units"),
        ({"lots": {"inspected": 9, "rejected": [1] * 4}}, "too few lots"),
        ({"sales": steady(WEEKS[:0])}, "too few dates"),
        ({"sales": steady(WEEKS, 0)}, "no sales"),
        ({"sales": steady(WEEKS, np.inf)}, "finite"),
        ({"sales": steady([*WEEKS, None])}, "row 6: no date"),
        ({"sales": steady(["13/01/2024", "01/14/2024"])}, "no one order"),
        ({"sales": steady(["2024-02-30"])}, "is no date"),
        ({"sales": steady(range(1, 9))}, "is no date"),
        ({"sales": steady([2024.1, 2024.11])}, "is no date"),
        ({"sales": steady(["Jan 15", "Jan 22", "Jan 29"])}, "may lack its year"),
        ({"sales": steady(["24/01/13", "24/01/14", "24/01/15"])}, "year first"),
        ({"sales": steady(WEEKS).assign(price=[1, 2, 3, 4, 5, None])}, "row 5: no price"),
        (
            {"sales": {"date": WEEKS, "Demand per year": 5}},
            "per year, but the dates go by the week",
        ),
        ({"sales": {"Order date": WEEKS, "Ship date": WEEKS, "qty": 5}}, "may each be date"),
        ({"sales": steady(WEEKS), "seed": -1}, "seed must be"),
        ({"sales": steady(WEEKS), "base": {"P": 9000}}, "(?s)base must give.*setup_cost"),
    ],
)
def test_bad_records_are_refused(arguments, complaint):
    frames = {k: pd.DataFrame(v) for k, v in arguments.items() if k != "base" and type(v) is dict}
    with pytest.raises(jels.InputError, match=complaint):
        jels.fit(**{"base": BASE} | arguments | frames)


def test_notes_on_lots(random):
    estimates, notes, found = fitted(lots=lots(random, 50, q0=0, alpha=0.01))
    assert estimates["base_defect_bound"] == 0 and "false rejects alone" in notes
    alike = pd.DataFrame({"inspected": 1000, "rejected": random.binomial(1000, 0.06, 60)})
    assert "far from uniform" in fitted(lots=alike)[1]
    with_a_bad_one = lots(random, 60, sizes=[1000])
    with_a_bad_one.loc[0, "rejected"] = 600
    assert "far from uniform" in fitted(lots=with_a_bad_one)[1]
    assert "8 lots are too few" in fitted(lots=lots(random, 8))[1]
    # No reject in 1,000 units leaves a mean rate of up to about 0.3% open.
    found = fitted(
        BASE | {"alpha": 0, "beta": 0}, lots=alike[:20].assign(inspected=50, rejected=0)
    )[2]
    assert 0.004 < found.table["high"][0] < 0.008


def test_notes_on_sales(random):
    records, k = sales(random, 120), np.arange(120)

    def notes_with(change):
        return fitted(sales=records.assign(quantity=records["quantity"] + change))[1]

    assert "trend" in (notes := notes_with(2 * k)) and "season" not in notes
    assert "a season;" in (notes := notes_with(90 * np.sin(k / 8.3))) and "trend" not in notes
    assert "a season;" in notes_with(400 * (records["date"].dt.month == 12))
    assert "depend on those of the last" in notes_with(250 * (k // 6 % 2))
    assert "no policy is feasible" in notes_with(1000)
    stream = orders(random, 1000, 1000)
    assert "no order between" in fitted(sales=stream[stream["date"].dt.month != 6])[1]
    twice_a_month = pd.date_range("2024-01-01", periods=24, freq="SMS")
    assert "nearly evenly spaced" in fitted(sales=steady(twice_a_month))[1]


def test_prices_that_give_no_curve(random):
    records = sales(random, 60, curve="linear")
    for change, curve, note in [
        ({"price": 60 - records["price"]}, "linear", "demand rises with the price"),
        ({"price": 30}, "linear", "the price differs in too few"),
        ({"price": records["price"] ** 3}, "isoelastic", "needs more than 1"),
    ]:
        _, notes, found = fitted(BASE | {"demand_curve": curve}, sales=records.assign(**change))
        assert note in notes and "fixed demand" in notes
        assert found.parameters.demand == pytest.approx(records["quantity"].mean() * 365.25 / 7)
    vague = records.assign(price=np.repeat([29, 31], 30))
    vague["quantity"] = np.tile([300, 700], 30) - vague["price"]
    _, notes, found = fitted(sales=vague)
    assert "prices too alike" in notes and found.table["low"][1] < 0
    assert len(found.draws) < 700 and (found.draws["demand_slope"] > 0).all()


@pytest.mark.slow
def test_records_that_follow_the_model_seldom_get_a_note(random):
    noted = [fitted(lots=lots(random, 40), sales=sales(random, 110))[1] for _ in range(40)]
    assert sum(map(bool, noted)) <= 2


def test_a_fit_is_seeded_and_pickles_and_its_draws_are_whole_scenarios(random):
    records = {"lots": lots(random, 30), "sales": sales(random, 30)}
    found = fitted(**records)[2]
    assert pickle.loads(pickle.dumps(found)) == found == fitted(**records)[2]
    other = fitted(**records, seed=1)[2]
    assert other.parameters == found.parameters and not other.draws.equals(found.draws)
    assert found.parameters.demand_sd is None and "demand_sd" not in found.draws
    assert set(jels.solve_table(found.draws, method="direct")["status"]) == {"optimal"}
    rest = {"lead_time": 0.04, "fill_rate": 0.98, "lead_time_cuts": "0.01:150"}
    estimates, _, found = fitted(BASE | rest, **records)
    assert found.parameters.demand_sd == estimates["demand_sd"]
    assert jels.Parameters(**found.draws.iloc[0]).lead_time_cuts == ((0.01, 150),)
    assert found.draws["demand_sd"].nunique() > 900
