import csv
import io

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from jels_pyomo.model.record import has_own_frequencies
from jels_pyomo.networks.buyers.search import Rounds
from tests.helpers import constraint, price_of
from tests.networks.buyers_reference import misses
from tests.samples import sampled

SHOPS = pd.DataFrame({"D": [800, 200], "F": [25, 100]})
VENDOR = {"P": 3200, "S": 400, "h_v": 4, "h_b": 5}


def own(table=SHOPS, extend=None, **changes):
    return jels.solve_buyers(table, VENDOR | changes, frequencies="own", extend=extend)


def cost_terms(table, n, P=3200):
    """a and b of the cost a / C + b C, for each column of n."""
    D, F, rho = table[["D"]].to_numpy(), table[["F"]].to_numpy(), table["D"].sum() / P
    stock = D / n * (5 + 4 * (rho + (n - 1) * (1 - rho))) / 2
    return 400 + (F * n).sum(axis=0), stock.sum(axis=0)


def test_two_unlike_buyers():
    plan, (a, b) = own(), cost_terms(SHOPS, np.array([[4], [1]]))
    C = np.sqrt(a / b).item()
    assert (round(plan.objective, 3), plan.interval) == (2231.591, pytest.approx(C))
    assert plan.table["shipments"].tolist() == [4, 1]
    assert plan.table["interval"].tolist() == pytest.approx([C / 4, C])
    assert plan.table["shipment_size"].tolist() == pytest.approx([200 * C, 200 * C])
    assert plan.table["buyer"].tolist() == pytest.approx([100 / C + 500 * C] * 2)
    assert (plan.shipments, plan.bound, plan.gap) == (None, None, None)
    assert "no proven bound" in plan.message


def test_thirty_buyers_against_a_sweep_of_the_cycle():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"D": 10 ** rng.uniform(1, 4, 30), "F": 10 ** rng.uniform(-1, 2, 30)})
    P, C = 2 * table["D"].sum(), np.geomspace(0.02, 2, 20_000)
    # At rho = 1/2, the best n has n (n - 1) <= D C^2 h_b / (2 F) <= n (n + 1).
    n = np.ceil(np.sqrt(0.25 + np.outer(2.5 * table["D"] / table["F"], C**2)) - 0.5)
    a, b = cost_terms(table, n, P)
    assert own(table, P=P).objective == pytest.approx(2 * np.sqrt(a * b).min(), rel=1e-8)


@pytest.mark.parametrize("seed", sampled([3, 9, 12, 15, 21], [3, 21]))
def test_defects_prices_and_limits_against_brute_force(seed):
    assert misses(seed, "own") == pytest.approx((0, 0), abs=2e-7)


def test_one_buyer_is_the_base_model(priced):
    plan = jels.solve_buyers(pd.DataFrame(index=[0]), priced, frequencies="own")
    alone = jels.solve(priced, certify=False)
    assert plan.objective == pytest.approx(alone.objective, rel=1e-9)
    assert plan.table["shipments"].tolist() == [alone.shipments]


def test_on_a_line_that_never_stops_each_buyer_has_its_economic_lot():
    plan, lots = own(P=1000), np.sqrt(2 * SHOPS["F"] * SHOPS["D"] / (5 + 4))
    assert (plan.status, plan.interval) == ("continuous", None)
    assert plan.table["shipments"].isna().all()
    assert plan.table["shipment_size"].tolist() == pytest.approx(lots.tolist())
    assert plan.objective == pytest.approx((5 + 4) * lots.sum())


@pytest.mark.parametrize("solver_helps", [True, False])
def test_a_search_that_goes_astray_is_still_no_worse_than_common(monkeypatch, solver_helps):
    def at_own_frequencies(name, instead):
        """The search at a common frequency stays as it is."""
        method = getattr(Rounds, name)
        monkeypatch.setattr(
            Rounds, name, lambda r: (instead if has_own_frequencies(r._sub.m) else method)(r)
        )

    def astray(rounds):
        rounds._sub.start_with(50, rounds._starting.far_starts()[0][1][0])
        rounds._sub.finish()

    at_own_frequencies("search", astray)
    if not solver_helps:
        at_own_frequencies("improve", lambda rounds: None)
    plan = own()
    assert round(plan.objective, 3) == (2231.591 if solver_helps else 2418.677)
    assert plan.table["shipments"].tolist() == ([4, 1] if solver_helps else [2, 2])


def test_a_limit_on_the_cycle_has_its_price():
    plan, (a, b) = own(extend=constraint(lambda m: m.C <= 0.3)), cost_terms(SHOPS, np.c_[[2, 1]])
    assert plan.table["shipments"].tolist() == [2, 1]
    assert price_of(plan, "mine") == pytest.approx((b - a / 0.3**2).item())


def test_three_ways_to_cap_the_shipments_agree():
    a, b = cost_terms(SHOPS, np.c_[[2, 1]])
    plans = [
        own(max_shipments=2),
        own(extend=lambda m: m.buyer[0].n.fix(2)),
        own(extend=constraint(lambda m: m.buyer[0].n + m.buyer[1].n <= 3)),
    ]
    assert [p.objective for p in plans] == pytest.approx([2 * np.sqrt(a * b).item()] * 3)


def test_a_step_that_the_user_adds_equals_the_part():
    def trucks(m):
        b = m.buyer[0]
        m.objective.set_value(m.objective.expr + 30 * pyo.ceil(b.Q / 90) / b.T)

    part = own(SHOPS.assign(truck_capacity=[90, None], truck_cost=[30, None]))
    assert own(extend=trucks).objective == pytest.approx(part.objective)


def test_no_profit_is_not_claimed_as_proven():
    plan = own(pd.DataFrame({"l": [1500, 600], "m": 10, "F": 1e8}))
    assert (plan.status, plan.objective) == ("unprofitable", 0)
    assert "not proven" in plan.message


def test_a_time_limit_stops_it():
    with pytest.raises(jels.SolverError, match="time limit"):
        jels.solve_buyers(SHOPS, VENDOR, frequencies="own", time_limit=1e-6)


def test_errors():
    with pytest.raises(jels.InputError, match="frequencies must be one of common, own"):
        jels.solve_buyers(SHOPS, VENDOR, frequencies="mine")
    with pytest.raises(jels.InputError, match="may have 2,000 rows; it has 2,001"):
        own(pd.DataFrame({"D": 1, "F": np.ones(2001)}))
    with pytest.raises(jels.InfeasibleError, match="100 short"):
        own(P=900)


def test_the_command(command, tmp_path):
    SHOPS.assign(**VENDOR, freight_rates=["0:1 500:0.9", None]).to_csv(
        table := tmp_path / "shops.csv", index=False
    )
    code, out, _ = command("buyers", table, "--frequencies", "own", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (code, [row["shipments"] for row in rows]) == (0, ["4", "1"])
    assert round(float(rows[0]["plan_objective"]), 3) == 2231.591 + 800
