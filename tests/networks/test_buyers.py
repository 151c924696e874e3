import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import jels_pyomo as jels
from tests.helpers import OPTIMA, case_name, constraint, price_of, scenario_of, scenarios, symbols
from tests.reference import DEFAULTS, terms

SHOPS = pd.DataFrame({"h_b": [79, 84, 55], "F": [36, 25, 62], "D": [5, 5, 34]})
VENDOR = {"h_v": 46, "S": 48, "P": 2853}
JOINT = [case for case in OPTIMA if case["regime"] == "coordinated" and case["objective"]]


@pytest.mark.parametrize("solver", ["ipopt", "ipopt-bundled", "sleqp"])
def test_the_published_three_buyers(solver):
    """Abdul-Jalbar, Gutiérrez and Sicilia (2008), doi 10.1016/j.dss.2008.05.002, Section 6."""
    plan = jels.solve_buyers(SHOPS, VENDOR, solver=solver)
    assert (plan.shipments, round(plan.interval, 4), round(plan.objective, 3)) == (
        1,
        0.3548,
        963.818,
    )
    assert plan.table["buyer"].sum() + plan.vendor == pytest.approx(plan.objective)


@pytest.mark.parametrize("case", JOINT, ids=case_name)
def test_one_buyer_is_the_base_model(case):
    plan = jels.solve_buyers(pd.DataFrame([scenario_of(case).to_dict()]), moments=case["moments"])
    assert (plan.status, str(plan.shipments or "")) == (case["status"], case["shipments"])
    assert plan.objective == pytest.approx(float(case["objective"]))


def test_one_buyer_on_random_scenarios():
    for s in [*scenarios(5, False, seed=1), *scenarios(8, True, seed=1)]:
        assert jels.solve_buyers(pd.DataFrame([s])).objective == pytest.approx(
            jels.solve(s).objective
        )


def test_unlike_buyers_against_scipy(priced):
    table = pd.DataFrame(
        {"l": [3000, 900, None], "m": [25, 4, None], "D": [None, None, 700], "F": [50, 20, 90]}
        | {"h_b": [20, 8, 30], "alpha": [0.05, 0.2, 0], "beta": [0.3, 0, 0.1], "c_r": [100, 5, 40]}
    )
    base = symbols(priced.replace(S=300))
    base = {k: v for k, v in base.items() if k not in ("l", "m")}
    buyers = [DEFAULTS | base | row.dropna().to_dict() for _, row in table.iterrows()]

    def loss(z, n):
        T, q, *demands = np.exp(z)
        total, flow = base["S"] / (n * T) + base["i"] * np.log(0.1 / q) / base["delta"], 0
        for s, D in zip(buyers, [*demands, 700], strict=True):
            f, _, psi, own, vendors, _ = terms(s, q, D)
            total += s["F"] / T + f * (own + vendors) + s["h_b"] * f * T * psi
            total -= D * (s["l"] - D) / s["m"] if "l" in s else 0
            flow += f
        rho = flow / base["P"]
        return (total + base["h_v"] * flow * T * (rho + (n - 1) * (1 - rho)) / 2) / 1e3

    start = np.log([0.05, 0.01, 1400, 400])
    best = {n: -1e3 * minimize(loss, start, args=n, tol=1e-9).fun for n in range(1, 15)}
    plan = jels.solve_buyers(table, base)
    assert (plan.shipments, plan.objective) == (
        max(best, key=best.get),
        pytest.approx(max(best.values())),
    )


def test_a_buyers_store_and_an_added_constraint_cap_the_interval():
    plan = jels.solve_buyers(SHOPS.assign(buyer_space=[None, None, 6.8]), VENDOR)
    same = jels.solve_buyers(
        SHOPS, VENDOR | {"max_shipments": 20}, extend=constraint(lambda m: m.T <= 0.2)
    )
    assert (plan.interval, plan.objective) == pytest.approx((0.2, same.objective))
    assert 34 * price_of(plan, "buyer[2].buyer_space_limit") == pytest.approx(
        price_of(same, "mine")
    )


def test_a_buyer_who_sells_nothing_is_pointed_out(priced):
    assert "row 2" in jels.solve_buyers(pd.DataFrame({"m": [25, 5000]}), priced).message


def test_errors():
    with pytest.raises(jels.InputError, match=r"setup_cost \(S\) is the vendor's"):
        jels.solve_buyers(SHOPS.assign(S=[1, 2, 3]), VENDOR)
    with pytest.raises(jels.InfeasibleError, match="is 40, which is 4 short"):
        jels.solve_buyers(SHOPS, VENDOR | {"P": 40})
