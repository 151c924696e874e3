import math
import pickle

import pandas as pd
import pytest

import jels_pyomo as jels
from jels_pyomo.cases.shipped import cases
from jels_pyomo.parts import added_parts
from tests.networks.buyers_reference import misses
from tests.samples import sampled

SHOPS = pd.DataFrame({"D": [800, 200], "F": [25, 100]})
MARKETS = pd.DataFrame({"l": [1500, 600], "m": [10, 6], "F": [25, 100]})
VENDOR = {"P": 3200, "S": 400, "h_v": 4, "h_b": 5}
MATERIAL = {"material_order_cost": 100, "material_holding_cost": 2}
TRUCKS = {"truck_capacity": 90, "truck_cost": 30}
FILL = {"demand_sd": 100, "lead_time": 0.05, "fill_rate": 0.99}
REFUSED = {
    case.name: [part.name for part in added_parts(case.parameters) if not part.suits_many_buyers]
    for case in cases()
}
COVERED = [name for name, parts in REFUSED.items() if not parts]


@pytest.mark.parametrize("name", [name for name in REFUSED if name not in COVERED])
def test_a_part_that_needs_one_buyer_is_refused_by_name(name):
    with pytest.raises(jels.InputError, match=f"the part {REFUSED[name][0]}.*for one buyer"):
        jels.solve_buyers(pd.DataFrame(index=[0]), jels.example(name))


@pytest.mark.parametrize("name", sampled(COVERED, ["fill-rate-part-cut", "isoelastic-demand"]))
def test_one_buyer_gets_what_solve_gives(name):
    p, frequencies = jels.example(name), ("common", "own")[len(name) % 2]
    plan = jels.solve_buyers(pd.DataFrame(index=[0]), p, frequencies=frequencies)
    alone = jels.solve(p, certify=False).to_dict()
    whole = {k: v for k, v in plan.to_dict().items() if v is not None}
    found = whole | plan.table.iloc[0].dropna().to_dict()
    figures = {k: v for k, v in alone.items() if isinstance(v, int | float) and k != "bound"}
    assert {k: found[k] for k in figures} == pytest.approx(figures, rel=1e-5, abs=1e-7)


MIXTURES = [(4, "common"), (26, "own"), (22, "common")]


@pytest.mark.parametrize("case", sampled(MIXTURES, MIXTURES[:2]), ids=str)
def test_unlike_parts_against_brute_force(case):
    assert misses(*case) == pytest.approx((0, 0), abs=2e-7)


@pytest.mark.slow
def test_trucks_do_not_hide_the_best_use_of_a_full_line():
    assert misses(112, "common", P=5342) == pytest.approx((0, 0), abs=2e-7)


def test_results_appear_only_where_a_part_is_on():
    plain = jels.solve_buyers(SHOPS, VENDOR)
    assert list(plain.table)[2:] == ["shipment_size", "demand", "price", "buyer"]
    assert plain.material_orders is None
    assert "material_orders" not in plain.to_dict()
    table = SHOPS.assign(
        backorder_cost=[None, 20], truck_capacity=[90, None], truck_cost=[30, None]
    )
    plan = pickle.loads(
        pickle.dumps(jels.solve_buyers(table, VENDOR | MATERIAL, frequencies="own"))
    )
    added = plan.table.iloc[:, 11:]
    assert added.notna().to_dict("list") == {"backlog": [False, True], "trucks": [True, False]}
    assert plan.to_dict()["material_orders"] == plan.material_orders == 1
    assert plan.table["shipment_size"][0] == 90 * plan.table["trucks"][0]


def test_raw_material_on_a_line_that_never_stops():
    plan = jels.solve_buyers(SHOPS, VENDOR | MATERIAL | {"P": 1000}, frequencies="own")
    assert plan.objective == pytest.approx(1200 + math.sqrt(2 * 100 * 1000 * 2))
    assert (plan.status, plan.to_dict()["material_orders"]) == ("continuous", None)


def test_a_buyer_who_sells_nothing_still_pays_for_a_truck():
    plan = jels.solve_buyers(MARKETS.assign(c_i=[0, 200]), VENDOR | TRUCKS)
    alone = jels.solve(VENDOR | TRUCKS | {"l": 1500, "m": 10, "F": 25 + 100 + 30}, certify=False)
    assert plan.objective == pytest.approx(alone.objective)
    assert plan.message.endswith("Nothing sells in row 2, which still pays F; leave it out.")


def test_a_parts_note_names_its_row():
    table = SHOPS.assign(demand_sd=[None, 5000], lead_time=[None, 1], shortage_cost=[None, 0])
    assert "Row 2: The fill rate is below 0" in jels.solve_buyers(table, VENDOR).message


def test_a_store_too_small_for_the_safety_stock():
    with pytest.raises(jels.InfeasibleError, match=r"buyer\[0\].buyer_space_limit"):
        jels.solve_buyers(SHOPS.assign(buyer_space=[10, None]), VENDOR | FILL)


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        (SHOPS.assign(shipment_policy=["equal", "free"]), {}, "not cover the part shipment_sch"),
        (SHOPS, {"shipment_policy": "consignment"}, "not cover the part shipment_schedule"),
        (SHOPS.assign(unit_production_cost=[1, None]), {}, "unit_production_cost is the vendor's"),
        (SHOPS.assign(material_order_cost=[1, 2]), MATERIAL, "material_order_cost is the vendor's"),
        (SHOPS.assign(backorder_cost=[None, 9]), FILL, "row 2: .*backorder"),
        (
            MARKETS.assign(m=[1.2, 2.5]),
            {"demand_curve": "isoelastic", "P": math.inf},
            "row 2: on this demand_curve the profit grows without limit",
        ),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(table, changes, message):
    with pytest.raises(jels.InputError, match=message):
        jels.solve_buyers(table, VENDOR | changes)
