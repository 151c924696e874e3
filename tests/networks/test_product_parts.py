import math
from functools import cache

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import constraint, price_of
from tests.networks.frontier import SHIPMENTS, least_loss
from tests.samples import sampled

pytestmark = pytest.mark.xdist_group("product parts")
LINE = {"P": 3200, "S": 400, "F": 25, "h_v": 4, "h_b": 5}
PLAIN = LINE | {"D": 1000}
PRICED = LINE | {"l": 1500, "m": 10}
DEFECTS = {"q0": 0.1, "c_w": 10, "alpha": 0.02, "beta": 0.05, "x": 20000, "delta": 1e-3, "i": 0.1}
UNCERTAIN = {"demand_sd": 200, "lead_time": 0.1, "shortage_cost": 20}
TRUCKS = {"truck_capacity": 90, "truck_cost": 30}
MATERIAL = {"material_order_cost": 40, "material_holding_cost": 6}


def plan_for(*rows, **arguments):
    return jels.solve_products(pd.DataFrame(rows), **arguments)


def random_row(rng):
    draw = rng.uniform
    s = {"P": draw(2500, 5000), "S": draw(100, 500), "F": draw(15, 60), "h_v": draw(2, 6)}
    s |= {"h_b": draw(3, 9), "space_per_unit": draw(0.5, 2), "max_shipments": SHIPMENTS[-1]}
    s |= {"l": draw(1000, 2000), "m": draw(10, 130)} if draw() < 0.25 else {"D": draw(500, 1500)}
    uncertain = UNCERTAIN | {"demand_sd": draw(50, 300), "shortage_cost": draw(5, 40)}
    cuts = {"lead_time_cuts": ((0.03, draw(50, 400)), (0.04, draw(200, 1500)))}
    policies = [{"shipment_policy": name} for name in ("consignment", "geometric")]
    s |= rng.choice([*policies, uncertain, uncertain | cuts, {"backorder_cost": draw(3, 30)}, {}])
    extras = [{"material_order_cost": draw(10, 100), "material_holding_cost": draw(1, 10)}]
    if "shipment_policy" not in s:
        extras.append({"truck_capacity": draw(40, 150), "truck_cost": draw(10, 60)})
        extras.append({"freight_rates": ((0, 2), (draw(60, 130), 1.6), (draw(150, 300), 1.3))})
    return s | {k: v for extra in extras if draw() < 0.35 for k, v in extra.items()}


def check_against_brute_force(rows, store, limit):
    plan, best = plan_for(*rows, **{store: limit}), least_loss(rows, store, limit)
    sign = -1 if any("l" in s for s in rows) else 1
    assert sign * plan.bound <= sign * plan.objective <= best
    # The grid is coarse, but a plan that took too much room would gain more than this.
    assert best - sign * plan.objective < 5e-3 * plan.table["objective"].abs().sum()
    ends = sorted(map(abs, (plan.bound, plan.objective)))
    assert plan.gap == pytest.approx(1 - ends[0] / ends[1])
    assert (plan.status == "optimal") == (plan.gap <= 1e-6)
    return plan


@pytest.mark.parametrize("seed", sampled(range(8), [0, 1]))
def test_mixtures_match_a_brute_force(seed):
    rng, store = np.random.default_rng(seed), ("buyer_space", "vendor_space")[seed % 2]
    rows = [random_row(rng) for _ in range(rng.integers(2, 4))]
    check_against_brute_force(rows, store, len(rows) * rng.uniform(40, 150) * (1 + seed % 2))


@pytest.mark.slow
def test_a_product_that_the_best_rent_would_drop_still_gets_its_best_n():
    """The first product's freight break leaves the second more room than any rent would."""
    first = {"P": 4275, "S": 136, "F": 43, "h_v": 5.9, "h_b": 5.5, "D": 1458}
    first |= {"freight_rates": ((0, 2), (107, 1.6), (299, 1.3)), "space_per_unit": 0.67}
    first |= {"material_order_cost": 87, "material_holding_cost": 7.3}
    second = {"P": 2962, "S": 482, "F": 30, "h_v": 3.8, "h_b": 6.9, "l": 1000, "m": 118.7}
    second |= {"shipment_policy": "geometric", "space_per_unit": 1.16}
    rows = [s | {"max_shipments": SHIPMENTS[-1]} for s in (first, second)]
    assert check_against_brute_force(rows, "vendor_space", 349).status == "feasible"


ALONE = {
    "the buyer's": [
        PLAIN | DEFECTS | UNCERTAIN | TRUCKS,
        PLAIN | {"backorder_cost": 9, "freight_rates": ((0, 2), (130, 1.5))},
        PLAIN,
    ],
    "the vendor's": [PLAIN | MATERIAL | {"unit_production_cost": 2, "shipment_policy": "free"}],
    "curves": [
        PRICED | {"demand_curve": "exponential", "m": 0.02},
        PRICED | {"demand_curve": "isoelastic", "l": 3e5, "m": 1.5, "unit_production_cost": 10},
    ],
    "idle and endless": [PRICED | UNCERTAIN | {"m": 1500}, PRICED | MATERIAL | {"P": 600}],
}


@pytest.mark.parametrize("name", sampled(ALONE, ["the buyer's", "idle and endless"]))
def test_without_a_binding_limit_each_row_is_what_solve_finds(name):
    plan = plan_for(*ALONE[name], buyer_space=1e9)
    results = plan.table.loc[:, "status":].rename(columns=lambda c: c.removeprefix("result_"))
    for s, row in zip(ALONE[name], results.to_dict("records"), strict=True):
        alone = jels.solve(s)
        assert row.pop("status") == alone.status.replace("optimal", "planned")
        assert abs(row.pop("objective")) == pytest.approx(alone.objective, rel=1e-8)
        assert set(alone.to_dict()) - set(jels.solve(PLAIN).to_dict()) <= set(row)
        for field, value in row.items():
            expected = getattr(alone, field)
            assert pd.isna(value) if expected is None else value == pytest.approx(expected, 1e-4)
    assert plan.gap < 1e-4
    assert price_of(plan, "buyer_space_limit") == 0


def test_only_the_parts_that_are_on_have_columns():
    plain, trucked = plan_for(PLAIN).table, plan_for(PLAIN | TRUCKS).table
    assert list(trucked.loc[:, "status":]) == [*plain.loc[:, "status":], "trucks"]


PEAKS = [
    PLAIN | DEFECTS | UNCERTAIN | {"space_per_unit": 2, "max_shipments": 5},
    PLAIN | DEFECTS | {"shipment_policy": "geometric", "max_shipments": 3},
    PLAIN | {"shipment_policy": "consignment"},
]
LIMITS = {"buyer_space": 900, "vendor_space": 1200, "investment_budget": 3000}


@cache
def tight_plan():
    return plan_for(*PEAKS, **LIMITS)


def test_the_limits_count_each_products_real_peaks():
    safe, growing, consigned = rows = list(tight_plan().table.itertuples())
    n, Q = np.array([(row.shipments, row.shipment_size) for row in rows]).T
    rho = Q / [row.interval for row in rows] / LINE["P"]
    lots = growing.shipment_sizes
    buyer = 2 * (Q[0] + safe.safety_stock) + max(lots) + Q[2] * (1 + (n[2] - 1) * (1 - rho[2]))
    vendor = 2 * Q[0] * (1 + (n[0] - 1) * (1 - rho[0])) + Q[2]
    vendor += rho[1] * lots[0] + (1 - rho[1]) * sum(lots)
    assert min(safe.safety_stock, max(lots) - Q[1], consigned.shipments - 1) > 0
    assert [buyer, vendor, tight_plan().investment] == pytest.approx(list(LIMITS.values()))


def test_the_parts_notes_name_their_rows():
    free = PLAIN | {"shipment_policy": "free", "max_shipments": 2}
    note = "Rows 1, 3: The answer and its bound cover only schedules"
    assert note in plan_for(free, PLAIN | {"max_shipments": 2}, free, buyer_space=600).message
    assert "Row" not in plan_for(free, buyer_space=1e4).message


@pytest.mark.parametrize("name", sampled(LIMITS, ["buyer_space"]))
def test_each_shadow_price_is_a_slope(name):
    more = plan_for(*PEAKS, **LIMITS | {name: LIMITS[name] + 0.01})
    slope = (more.objective - tight_plan().objective) / 0.01
    assert price_of(tight_plan(), f"{name}_limit") == pytest.approx(slope, rel=1e-3)


def test_a_lead_time_of_zero_leaves_the_shared_limit_its_price():
    small = PLAIN | DEFECTS | UNCERTAIN | {"lead_time_cuts": ((0.1, 10),), "delta": 1e-4}
    large = PLAIN | {"D": 1e6, "P": math.inf, "S": 0, "F": 1e5, "max_shipments": 1}
    plan = plan_for(small | {"max_shipments": 2}, large, buyer_space=1e5)
    Q = plan.table["shipment_size"][1]
    assert plan.table["result_lead_time"][0] == 0
    assert price_of(plan, "buyer_space_limit") == pytest.approx(5 / 2 - 1e11 / Q**2, rel=1e-4)


def test_a_product_that_loses_its_room_drops_out():
    weak = PRICED | {"m": 100, "demand_sd": 200, "lead_time": 0.1, "safety_factor": 1}
    weak, strong = (s | {"max_shipments": 2} for s in (weak, PRICED))
    assert jels.solve(weak | {"buyer_space": 110}).objective > 0
    plan = plan_for(weak, strong, buyer_space=110)
    assert plan.table["status"].tolist() == ["unprofitable", "planned"]
    assert pd.isna(plan.table["safety_stock"][0])
    assert plan.objective == pytest.approx(jels.solve(strong | {"buyer_space": 110}).objective)


def test_a_profit_without_limit_names_its_row():
    unbounded = PRICED | {"demand_curve": "isoelastic", "m": 3, "l": 1e9, "P": math.inf}
    with pytest.raises(jels.InputError, match=r"Row 2: .*unit_production_cost"):
        plan_for(PLAIN, unbounded)


def test_safety_stocks_that_cannot_fit_are_an_error():
    row = PLAIN | {"demand_sd": 100, "lead_time": 1, "safety_factor": 1, "max_shipments": 1}
    with pytest.raises(jels.InfeasibleError, match=r"Row 2: .*buyer_space_limit"):
        plan_for(PLAIN, row, buyer_space=90)
    with pytest.raises(jels.InfeasibleError, match="buyer_space_limit"):
        plan_for(row, row, buyer_space=150)
    with pytest.raises(jels.InputError, match=r"row 2: .*backorder_cost"):
        plan_for(row, row | {"backorder_cost": 5})


PAIR = [s | {"max_shipments": 4} for s in (PLAIN | TRUCKS, PLAIN | {"S": 900})]


def test_an_added_constraint_on_one_product_enters_its_bound():
    small = constraint(lambda m: m.product[0].truck_freight.trucks * m.product[0].Q <= 70)
    plan = plan_for(*PAIR, buyer_space=250, extend=small)
    own = plan_for(PAIR[0] | {"buyer_space": 70}, PAIR[1], buyer_space=250)
    assert (plan.objective, plan.status) == (pytest.approx(own.objective), "optimal")


def test_an_added_constraint_that_ties_products():
    tied = constraint(lambda m: m.product[0].n + m.product[1].n == 5)
    plan = plan_for(*PAIR, buyer_space=180, extend=tied)
    each = [
        least_of_pair(first, Q)
        for first in range(1, 5)
        for Q in np.linspace(10, 170, 1601).tolist()
    ]
    assert plan.objective == pytest.approx(min(each), rel=1e-6)
    assert plan.bound < plan.objective


def least_of_pair(first, Q):
    total = 30 * math.ceil(Q / 90) * 1000 / Q
    for n, size, S in ((first, Q, 400), (5 - first, 180 - Q, 900)):
        total += 1000 * (25 + S / n) / size + size * (5 + 4 * (1 + (n - 2) * (1 - 1 / 3.2))) / 2
    return total


@pytest.mark.slow
def test_a_changed_objective_has_no_bound():
    def dearer(m):
        m.fee = pyo.Var(bounds=(30, 40))
        m.objective.set_value(m.total_cost + sum(m.fee / line.T for line in m.product.values()))

    changed = plan_for(*PAIR, buyer_space=250, extend=dearer)
    same = plan_for(*(s | {"F": 55} for s in PAIR), buyer_space=250)
    assert changed.objective == pytest.approx(same.objective)
    assert (changed.bound, changed.variables) == (None, {"fee": pytest.approx(30)})


def test_a_limit_on_time_is_an_error():
    with pytest.raises(jels.SolverError, match="time limit"):
        plan_for(*PEAKS, **LIMITS, time_limit=1e-3)
