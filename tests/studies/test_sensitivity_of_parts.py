import pytest

import jels_pyomo as jels

BASE = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
UNCERTAIN = BASE.replace(demand_sd=50, lead_time=0.1, fill_rate=0.98)


def test_a_list_has_its_costs_scaled_and_a_word_stays():
    p = BASE.replace(freight_rates="0:3 10:2", shipment_policy="equal")
    table = jels.sensitivity(p).set_index("parameter")
    assert len(table) == 7
    row = table.loc["freight_rates"]
    assert row[["low", "value", "high"]].tolist() == [0.9, 1, 1.1]
    assert row["elasticity"] == pytest.approx(2 * 1000 / row["objective"])
    with pytest.raises(jels.InputError, match="shipment_policy is a word; use sweep"):
        jels.sensitivity(p, "shipment_policy")


def test_a_fill_rate_stays_below_1():
    (row,) = jels.sensitivity(UNCERTAIN, "fill_rate").itertuples()
    assert (row.low, row.high) == pytest.approx((0.978, 0.982))
    higher = jels.solve(UNCERTAIN.replace(fill_rate=0.982), certify=False)
    assert row.objective_high == pytest.approx(higher.objective)
    assert "10% of its distance to 1" in row.message


def test_a_lead_time_that_may_be_cut_whole_moves_only_up():
    (row,) = jels.sensitivity(UNCERTAIN.replace(lead_time_cuts="0.1:1e6"), "lead_time").itertuples()
    assert (row.low, row.high) == pytest.approx((0.1, 0.11))
    assert row.elasticity == pytest.approx(10 * (row.objective_high / row.objective - 1))
    assert "moves one way only" in row.message
