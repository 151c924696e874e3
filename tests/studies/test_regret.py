"""`regret` against `evaluate` and `solve`, row by row, and against the EOQ's closed form."""

import math

import numpy as np
import pandas as pd
import pytest

import jels_pyomo as jels
from tests.helpers import MODELS
from tests.samples import sampled

EOQ = {"D": 1000, "P": math.inf, "S": 0, "F": 8, "h_v": 0, "h_b": 0.4}


def test_the_eoq_loses_what_the_textbook_says():
    rows = pd.DataFrame({"D": [1000, 4000, -1]}, index=[7, 7, 9])
    found = jels.regret(rows, {"shipments": 1, "shipment_size": 200}, base=EOQ)
    assert list(found) == ["D", "status", "message", "objective", "best", "regret"]
    assert found["status"].tolist() == ["evaluated", "evaluated", "invalid"]
    # Half the best lot costs (2 + 1/2) / 2 times as much.
    assert found["regret"].tolist() == pytest.approx([0, 0.25 * 160, np.nan], nan_ok=True)
    assert found.index.equals(rows.index)


@pytest.mark.parametrize("name", ["paper-fixed", "paper-priced"])
def test_the_money_and_the_price_are_held(name):
    p, random = jels.example(name), np.random.default_rng(0)
    p = p.replace(max_shipments=20)
    policy = jels.solve(p, moments="mean", certify=False)
    varied = ["q0", "delta", "h_b", "P", "D" if p.demand else "l"]
    rows = pd.DataFrame({k: getattr(p, k) * random.uniform(0.85, 1.15, 14) for k in varied})
    rows["buyer_space"] = policy.shipment_size * random.uniform(0.9, 2, 14)
    rows["vendor_space"] = policy.shipment_size * random.uniform(1, 20, 14)
    found = jels.regret(rows, policy, base=p)
    assert set(found["status"]) == {"evaluated", "infeasible"}
    for changes, (_, row) in zip(rows.to_dict("records"), found.iterrows(), strict=True):
        own = p.replace(**changes)
        try:
            expected = jels.evaluate(
                own,
                shipments=policy.shipments,
                shipment_size=policy.shipment_size,
                defect_bound=own.q0 * math.exp(-own.delta * policy.investment),
                demand=own.demand or own.l - own.m * policy.price,
                moments="mean",
            )
        except jels.InfeasibleError:
            assert row["status"] == "infeasible" and math.isnan(row["regret"])
            continue
        best = jels.solve(own, moments="mean", certify=False).objective
        assert row["objective"] == pytest.approx(expected.objective, rel=1e-12)
        assert 0 < row["regret"] == pytest.approx(abs(expected.objective - best), abs=1e-6 * best)


def test_money_that_lowers_nothing_still_costs(fixed):
    policy = jels.solve(fixed, certify=False)
    rows = pd.DataFrame({"q0": [0, None, None], "delta": [None, 0, None]})
    found = jels.regret(rows.assign(investment_budget=[None, None, 1]), policy, base=fixed)
    lots = {"shipments": policy.shipments, "shipment_size": policy.shipment_size}
    without = jels.evaluate(fixed.replace(q0=0), **lots).objective
    assert found["objective"][0] == pytest.approx(without + fixed.i * policy.investment)
    assert "investment_budget" in found["message"][2]


def test_a_dict_without_money_or_price_holds_the_levels(priced):
    policy = {"shipments": 3, "shipment_size": 300, "defect_bound": 0.01, "demand": 1500}
    rows = pd.DataFrame({"q0": [0.2, 0.005, 0.2, 0.2], "delta": [1e-3, 1e-3, 0, 1e-3]})
    found = jels.regret(rows.assign(l=[4000, 4000, 4000, 1000]), policy, base=priced)
    assert found["status"].tolist() == ["evaluated"] * 2 + ["infeasible"] * 2
    for row, q0 in enumerate([0.2, 0.005]):
        own = priced.replace(q0=q0, delta=1e-3, l=4000)
        expected = jels.evaluate(own, **policy | {"defect_bound": min(q0, 0.01)})
        assert found["objective"][row] == pytest.approx(expected.objective)


def test_a_line_that_never_stops_keeps_its_output(fixed, priced):
    p = fixed.replace(q0=0.3)
    policy = jels.solve(p, certify=False)
    assert policy.status == "continuous"
    found = jels.regret(pd.DataFrame({"D": p.D * np.array([1, 1.02, 0.5])}), policy, base=p)
    assert found["regret"][0] == 0 and "more than is sold" in found["message"][2]
    q = 2 - 2 * 1.02 * p.D / p.P / (1 - p.alpha / 2)
    lots = {"shipments": None, "shipment_size": policy.shipment_size}
    expected = jels.evaluate(p.replace(D=1.02 * p.D), **lots, defect_bound=q)
    assert found["objective"][1] == pytest.approx(expected.objective)
    found = jels.regret(pd.DataFrame({"P": [1000, 1e6]}), lots, base=priced)
    sold = 1000 * (1 - priced.q0 / 2) * (1 - priced.alpha / 2)
    expected = jels.evaluate(priced.replace(P=1000), **lots, demand=sold)
    assert found["objective"][0] == pytest.approx(expected.objective)
    assert found["status"][1] == "infeasible"


@pytest.mark.slow
def test_a_line_that_never_stops_with_a_part(fixed):
    p = fixed.replace(q0=0.3, backorder_cost=50)
    policy = jels.solve(p, certify=False)
    found = jels.regret(pd.DataFrame({"D": [p.D, 1.02 * p.D]}), policy, base=p)
    assert policy.status == "continuous" and found["regret"][0] == 0 < found["regret"][1]


def test_selling_nothing_loses_the_whole_profit(priced):
    policy = jels.solve(priced.replace(m=1e6), certify=False)
    assert policy.status == "unprofitable"
    found = jels.regret(pd.DataFrame({"m": [1e6, priced.m]}), policy, base=priced)
    assert found["regret"].tolist() == pytest.approx([0, jels.solve(priced).objective])


PARTS = ["backorders", "shortage-cost", "isoelastic-demand", "exponential-demand", "trucks"]
PARTS += ["raw-material", "geometric-shipments", "fixed-safety-factor", "setup-investment.toml"]


@pytest.mark.parametrize("name", sampled(PARTS, ["shortage-cost", "isoelastic-demand"]))
def test_a_policy_with_a_part_loses_nothing_at_home(name):
    p = jels.load(MODELS / name) if name.endswith(".toml") else jels.example(name)
    policy = jels.solve(p, certify=False).to_dict()
    found = jels.regret(pd.DataFrame({"h_b": [p.h_b, 1.3 * p.h_b]}), policy, base=p)
    assert found["objective"][0] == pytest.approx(policy["objective"], rel=1e-7)
    assert found["regret"][0] == 0 <= found["regret"][1]


def test_the_decisions_of_parts_are_held():
    policy = {"shipments": 1, "shipment_size": 200, "decisions": {"backlog": 50}}
    found = jels.regret(pd.DataFrame({"backorder_cost": [1.2, None]}), policy, base=EOQ)
    by_hand = 8 * 1000 / 200 + (0.4 * 150**2 + 1.2 * 50**2) / 400
    assert found["objective"].tolist() == pytest.approx([by_hand, 80])
    assert "no part that takes the policy's backlog" in found["message"][1]


@pytest.mark.parametrize(
    ("policy", "complaint"),
    [
        (5, "must be a Result"),
        ({"shipment_size": 9}, "needs shipments"),
        ({"shipments": 1.5, "shipment_size": 9}, "shipments must be a whole"),
        ({"shipments": 1, "shipment_size": 9, "defect_bond": 0.1}, "did you mean defect_bound"),
        ({"shipments": 1, "shipment_size": 9, "shipment_sizes": "big"}, "must be a list"),
    ],
)
def test_a_bad_policy_is_refused(policy, complaint):
    with pytest.raises(jels.InputError, match=complaint):
        jels.regret(pd.DataFrame({"D": [1]}), policy, base=EOQ)


HELD = {
    "backorders": ["backlog"],
    "trucks": ["trucks"],
    "shortage-cost": ["reorder_point", "lead_time"],
    "raw-material": ["material_orders"],
    "free-shipments": ["shipment_sizes"],
}


@pytest.mark.parametrize("name", HELD)
def test_rows_that_share_a_model_each_get_what_evaluate_gives(name):
    p = jels.example(name)
    policy = jels.solve(p, certify=False).to_dict()
    rows = pd.DataFrame({"h_b": p.h_b * np.array([1.2, 1, 0.7]), "buyer_space": [None, 1, None]})
    found = jels.regret(rows, policy, base=p)
    assert found["status"][1] == "infeasible"
    for row in (0, 2):
        expected = jels.evaluate(
            p.replace(h_b=rows["h_b"][row]),
            shipments=policy["shipments"],
            shipment_size=policy["shipment_size"],
            decisions={field: policy[field] for field in HELD[name]},
        )
        assert found["objective"][row] == pytest.approx(expected.objective, rel=1e-8)
