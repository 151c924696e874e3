"""Today against proposed, by a brute force over n."""

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS

DISCS = jels.load(MODELS / "brake-discs.toml").replace(setup_efficiency=0.0002)


def today(p, size, counts=range(1, 12)):
    return min(jels.evaluate(p, shipments=n, shipment_size=size).objective for n in counts)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"method": "direct"},
        {"regime": "independent"},
        {"formulation": "interval", "moments": "exact"},
    ],
)
def test_today_invests_nothing_and_has_its_best_n(arguments):
    r, plain = (
        jels.solve(p, **arguments) for p in (DISCS.replace(current_shipment_size=2000), DISCS)
    )
    assert r.objective == pytest.approx(plain.objective, rel=1e-7)
    assert r.current_objective == pytest.approx(today(DISCS, 2000), rel=1e-8)
    assert r.saving == pytest.approx(r.current_objective - r.objective)


def test_a_table_has_savings_and_says_why_a_row_has_none():
    rows = pd.DataFrame({"current_shipment_size": [500, 900, 900, 3000, None]})
    rows["current_shipments"] = [None, 2, 7, 1, None]
    table = jels.solve_table(rows, p := DISCS.replace(buyer_space=2500), method="direct")
    expected = [today(p, 500, range(1, 20)), today(p, 900, [2]), today(p, 900, [7]), np.nan, np.nan]
    assert table["current_objective"].tolist() == pytest.approx(expected, rel=1e-8, nan_ok=True)
    assert (table["status"] == "optimal").all()
    assert "cannot be followed" in table["message"][3] and "buyer_space" in table["message"][3]


def test_with_a_price_the_saving_is_more_profit_and_the_optimum_saves_nothing():
    p = jels.example("exponential-demand")
    best = jels.solve(p)
    assert jels.solve(p.replace(current_shipment_size=best.shipment_size)).saving == 0
    r = jels.solve(p.replace(current_shipment_size=900, current_shipments=3))
    demands = np.linspace(0.5, 1.2, 141) * best.demand
    profits = [
        jels.evaluate(p, shipments=3, shipment_size=900, demand=D).objective for D in demands
    ]
    assert r.current_objective == pytest.approx(max(profits), rel=1e-5)
    assert r.saving == pytest.approx(best.objective - r.current_objective) and r.saving > 0


def test_evaluate_compares_too_and_a_plan_says_that_it_does_not():
    p = DISCS.replace(current_shipment_size=2000, current_shipments=2)
    assert jels.evaluate(p, shipments=2, shipment_size=2000).saving == 0
    with pytest.warns(jels.Notice, match="a plan does not use current_shipment_size"):
        jels.solve_products(pd.DataFrame([p.to_dict()]))


def test_times_in_years_and_erratic_demand_get_a_note():
    p = jels.example("equal-shipments")
    assert (
        "lead_time is 14 years"
        in jels.solve(p.replace(demand_sd=9, lead_time=14, safety_factor=1)).message
    )
    assert "credit_period is 30 years" in jels.solve(p.replace(c=9, credit_period=30)).message
    r = jels.solve(p.replace(demand_sd=130, lead_time=0.05, safety_factor=1))
    assert 0.3 < 130 / 1000 / r.interval**0.5 < 0.5 and "understates" in r.message
