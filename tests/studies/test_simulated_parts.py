"""Each part's costs against the stock that the simulation moves, line by line."""

import math
import pickle
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import jels_pyomo as jels
from jels_pyomo.model import costs
from jels_pyomo.parts import shipment_schedule, uncertain_demand
from tests.samples import sampled

PLAIN = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
FLAWS = {"q0": 0.4, "alpha": 0.2, "beta": 0.5, "x": 9000, "delta": 0.002, "i": 0.1}
FLAWS |= {"c_i": 0.1, "c_w": 0.3, "c_r": 0.2, "c_ab": 2, "c_av": 1, "setup_efficiency": 0.001}
MATERIAL = {"material_order_cost": 30, "material_holding_cost": 3, "unit_production_cost": 2}
FREIGHT = {"truck_capacity": 70, "truck_cost": 15, "freight_rates": "0:2 150:1.5 400:1"}
ORDERS = {"material_orders": 3}
# Parameters, and the decisions that go with four lots of 150.
MIXTURES = {
    "backorders": ({"backorder_cost": 8}, {"backlog": 35}),
    "freight": (FREIGHT, {"trucks": 4}),
    "material": (MATERIAL, ORDERS),
    "geometric": ({"shipment_policy": "geometric"}, {"shipment_sizes": [40, 80, 160, 320]}),
    "free": ({"shipment_policy": "free"} | MATERIAL, {"shipment_sizes": [90, 180, 200, 130]}),
    "consignment": ({"shipment_policy": "consignment"}, {}),
    "delayed": ({"shipment_policy": "consignment", "delayed_shipments": 2} | MATERIAL, ORDERS),
    "all delayed": ({"shipment_policy": "consignment", "delayed_shipments": 9}, {}),
    "many": ({"backorder_cost": 3} | FREIGHT | MATERIAL, {"backlog": 50, "trucks": 3} | ORDERS),
}
UNCERTAIN = {"demand_sd": 150, "lead_time": 0.08, "shortage_cost": 10}


def evaluated(p, decisions, size=150):
    lowered = {"defect_bound": 0.3, "setup_cost": 300} if p.delta else {}
    return jels.evaluate(p, shipments=4, shipment_size=size, decisions=decisions, **lowered)


def run_of(r, policy=None, cycles=20_000):
    policy = r if policy is None else policy
    return jels.simulate(r.parameters, policy, cycles=cycles, seed=1, confidence=0.9999)


def outside(r, run):
    """The terms of the result that lie outside their intervals, or that only one side has."""
    model = r.breakdown.query("term not in ('revenue', 'wholesale')")
    lines = run.breakdown.merge(model, on=["party", "term"], how="outer")
    cost, rounding = lines["amount"] * (1 if r.parameters.D else -1), 1e-9 * run.mean
    return set(lines["term"][~cost.between(lines["low"] - rounding, lines["high"] + rounding)])


def line_of(run, term):
    return run.breakdown.set_index("term").loc[term]


def amount_of(r, term):
    return r.breakdown.set_index("term")["amount"][term]


@cache
def flawed(name):
    changes, decisions = MIXTURES[name]
    p = PLAIN.replace(**FLAWS, **changes)
    # With random defects, the formula for backorders is exact only if inspection takes no time.
    return evaluated(p.replace(x=math.inf) if p.backorder_cost else p, decisions)


@pytest.mark.parametrize("name", MIXTURES)
def test_with_defects_each_line_lies_in_its_narrow_interval(name):
    run = run_of(flawed(name), cycles=30_000)
    assert outside(flawed(name), run) == set()
    lines = run.breakdown
    assert (lines["high"] - lines["mean"] <= 0.015 * lines["mean"] + 1e-9).all()
    assert lines["mean"].sum() == pytest.approx(run.mean)


@pytest.mark.parametrize("name", sampled(MIXTURES, ["many", "delayed"]))
def test_without_defects_each_line_is_exact_and_no_lot_is_late(name):
    changes, decisions = MIXTURES[name]
    r = evaluated(PLAIN.replace(x=2500, **changes), decisions)
    run = run_of(r, cycles=100)
    assert outside(r, run) == set()
    assert (run.high - run.low, run.late_share) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    "name",
    sampled(
        [
            *("geometric-shipments", "free-shipments", "consignment-one-delayed", "backorders"),
            *("freight-rates", "trucks", "raw-material", "isoelastic-demand", "exponential-demand"),
            *("discs-free-shipments", "discs-backorders"),
        ],
        ["free-shipments", "isoelastic-demand", "exponential-demand"],
    ),
)
def test_an_optimum_costs_and_earns_what_the_model_says(name):
    r = jels.solve(jels.example(name), certify=False)
    run = run_of(r)
    assert outside(r, run) == set()
    assert run.revenue == (r.price and pytest.approx(r.price * r.demand))


@pytest.mark.parametrize("policy", sampled(["consignment", "geometric", "free"], ["consignment"]))
def test_parties_who_act_alone_ship_equal_lots_on_demand(policy):
    r = jels.solve(PLAIN.replace(shipment_policy=policy, q0=0.2), regime="independent")
    equal = {"shipments": r.shipments, "shipment_size": r.shipment_size}
    assert outside(r, run := run_of(r)) == set()
    assert run == jels.simulate(
        PLAIN.replace(q0=0.2), equal, cycles=20_000, seed=1, confidence=0.9999
    )
    assert run == run_of(r, r.to_dict())


@pytest.mark.parametrize(
    ("name", "change", "caught"),
    [
        ("backorders", {"backlog": 36}, {"backordering", "buyer_holding"}),
        ("freight", {"trucks": 3}, {"trucking"}),
        ("material", {"material_orders": 4}, {"material_ordering", "material_holding"}),
        ("geometric", {"shipment_sizes": [45, 80, 160, 315]}, {"buyer_holding", "vendor_holding"}),
        ("delayed", {"regime": "independent"}, {"consigned_holding", "vendor_holding"}),
    ],
)
def test_another_policy_is_caught_on_the_lines_that_it_moves(name, change, caught):
    r = flawed(name)
    assert outside(r, run_of(r, r.to_dict() | change)) == caught


def test_a_lot_just_short_of_a_break_pays_the_higher_rate():
    r = flawed("freight")
    assert outside(r, run_of(r, r.to_dict() | {"shipment_size": 149.999})) == {"freight"}


@pytest.mark.parametrize(
    ("name", "formula", "caught"),
    [
        ("backorders", "vendor_stock", {"vendor_holding"}),
        ("backorders", "passed_stock", {"buyer_holding"}),
        ("backorders", "investment", {"capital"}),
        ("consignment", "buyer_stock", {"buyer_holding"}),
    ],
)
def test_a_formula_that_is_one_per_cent_off_is_caught(monkeypatch, name, formula, caught):
    right = getattr(costs, formula)
    monkeypatch.setattr(costs, formula, lambda *arguments: 1.01 * right(*arguments))
    r = flawed.__wrapped__(name)
    assert outside(r, run_of(r)) == caught


def test_a_slip_in_a_parts_own_formula_is_caught(monkeypatch):
    right = shipment_schedule._consignment

    def slipped(m, b):
        return right(m, b)._replace(waiting=(1 - m.rho) * b.k**2 / (2 * m.n))

    monkeypatch.setattr(shipment_schedule, "_consignment", slipped)
    r = flawed.__wrapped__("delayed")
    assert outside(r, run_of(r)) == {"vendor_holding"}


@pytest.mark.parametrize(("x", "least_error"), [(9000, 0.005), (2000, 0.05)])
def test_a_backlog_behind_slow_inspection_costs_more_than_the_model_says(x, least_error):
    """The reference follows each customer of a lot, for a grid of defect rates."""
    r = evaluated(PLAIN.replace(q0=0.6, x=x, backorder_cost=1), {"backlog": 28})
    usable = 150 * (1 - 0.6 * (np.arange(500)[:, None] + 0.5) / 500)
    place = (np.arange(500) + 0.5) / 500
    waits = np.maximum(place * 150 / x - (place * usable - 28) / 1000, 0)
    owed = (usable * waits).mean() / (usable.mean() / 1000)
    run = run_of(r)
    assert line_of(run, "backordering")["low"] < owed < line_of(run, "backordering")["high"]
    assert owed > (1 + least_error) * amount_of(r, "backordering")
    assert outside(r, run) <= {"backordering", "buyer_holding"}


def test_lots_that_grow_as_fast_as_they_can_are_late_half_the_time():
    p = PLAIN.replace(q0=0.1, P=4000, shipment_policy="geometric")
    policy = {"shipments": 2, "shipment_size": 120, "shipment_sizes": [50, 50 * 4 * 0.95]}
    assert jels.simulate(p, policy, seed=1).late_share == pytest.approx(0.5 / 2, abs=0.01)


def exact_shelf(sd, lead_time, point, size=150, demand=1000):
    """The mean stock on hand and the fill rate under Brownian demand, with no defects.

    The stock position is the reorder point, plus a uniform share of a lot, plus an exponential
    overshoot from returns. A lead time later, all of that has come and normal demand has gone.
    """
    s, overshoot = sd * math.sqrt(lead_time), sd**2 / (2 * demand)

    def excess(position):
        z = (position - demand * lead_time) / s
        return s * (norm.pdf(z) + z * norm.cdf(z))

    def on_hand(extra):
        positions = point + overshoot * extra + size * (np.arange(200) + 0.5) / 200
        return excess(positions).mean() * math.exp(-extra)

    return quad(on_hand, 0, 40)[0], (excess(point + size) - excess(point)) / size


@pytest.mark.parametrize(
    ("sd", "lead_time", "point"), [(150, 0.08, 110), (400, 0.5, 520), (300, 0.02, 20)]
)
def test_uncertain_demand_agrees_with_exact_theory(sd, lead_time, point):
    p = PLAIN.replace(demand_sd=sd, lead_time=lead_time, shortage_cost=10)
    policy = {"shipments": 4, "shipment_size": 150, "reorder_point": point}
    run = jels.simulate(p, policy, cycles=15_000, seed=1, confidence=0.9999)
    on_hand, fill = exact_shelf(sd, lead_time, point)
    assert run.fill_rate_low < fill < run.fill_rate_high < run.fill_rate_low + 0.04
    safety = point - 1000 * lead_time
    expected = {"safety_holding": 5 * safety, "buyer_holding": 5 * (on_hand - safety)}
    for term, cost in (expected | {"shortages": 10 * 1000 * (1 - fill)}).items():
        assert line_of(run, term)["low"] < cost < line_of(run, term)["high"]


def uncertain_mixture():
    cuts = {"lead_time_cuts": "0.03:900 0.02:200", "lead_time_per_unit": 1e-4}
    p = PLAIN.replace(**FLAWS, **UNCERTAIN | {"demand_sd": 60}, **cuts, **FREIGHT, **MATERIAL)
    return evaluated(p, {"lead_time": 0.06, "safety_factor": 0.8, "trucks": 5} | ORDERS, size=300)


def test_under_uncertain_demand_only_the_buyers_holding_is_understated():
    r = uncertain_mixture()
    run = run_of(r, cycles=10_000)
    assert outside(r, run) == {"buyer_holding"}
    assert run.fill_rate_low < r.fill_rate < run.fill_rate_high
    missed = line_of(run, "buyer_holding")[["low", "high"]] - amount_of(r, "buyer_holding")
    assert missed["low"] < 5 * 60**2 / (2 * 1000) < missed["high"]


def test_a_wrong_loss_function_is_caught(monkeypatch):
    right = uncertain_demand.normal_loss
    monkeypatch.setattr(uncertain_demand, "normal_loss", lambda k: right(k + 0.1))
    r = uncertain_mixture()
    run = run_of(r, cycles=10_000)
    assert "shortages" in outside(r, run)
    assert r.fill_rate > run.fill_rate_high


@pytest.mark.parametrize(("lead_time", "point"), [(0, 0), (0.04, 50), (0.4, 400)])
def test_with_no_spread_in_demand_the_reorder_point_is_exact(lead_time, point):
    p = PLAIN.replace(demand_sd=0, lead_time=lead_time, shortage_cost=10)
    policy = {"shipments": 4, "shipment_size": 150}
    run = jels.simulate(p, policy | {"reorder_point": point}, cycles=50, seed=1)
    cost = jels.evaluate(PLAIN, **policy).objective + 5 * (point - 1000 * lead_time)
    assert (run.low, run.high, run.fill_rate, run.late_share) == pytest.approx((cost, cost, 1, 0))


def test_a_reorder_point_below_zero_plans_shortages():
    p = PLAIN.replace(demand_sd=0, lead_time=0, shortage_cost=10)
    run = jels.simulate(p, {"shipments": 4, "shipment_size": 150, "reorder_point": -30}, cycles=50)
    assert run.fill_rate == pytest.approx(1 - 30 / 150)


def test_unknown_defects_in_lots_on_order_cause_shortages_that_the_model_misses():
    """The reference sells one unit at a time, and waits 400 sales for each order."""
    r = evaluated(PLAIN.replace(q0=0.4, demand_sd=0, lead_time=0.4, fill_rate=0.99), {})
    random, due, net, short, sales = np.random.default_rng(0), [], 520.0, 0.0, 400_000
    for now in range(sales):
        if due and due[0] == now:
            net += 150 * (1 - random.uniform(0, 0.4))
            due.pop(0)
        if net + 120 * len(due) <= 400.5:
            due.append(now + 400)
        short += min(max(1 - net, 0), 1)
        net -= 1
    run = run_of(r, cycles=3000)
    assert (r.reorder_point, r.fill_rate) == pytest.approx((400, 1))
    assert run.fill_rate == pytest.approx(1 - short / sales, abs=0.015)
    assert run.fill_rate_high < 0.92


@pytest.mark.slow
def test_the_interval_covers_as_often_as_it_claims_when_orders_overlap():
    p = PLAIN.replace(demand_sd=150, lead_time=0.6, shortage_cost=10)
    policy, fill = {"shipments": 1, "shipment_size": 150}, exact_shelf(150, 0.6, 600)[1]
    runs = [
        jels.simulate(p, policy | {"reorder_point": 600}, cycles=1000, seed=seed, confidence=0.8)
        for seed in range(300)
    ]
    assert 0.73 < np.mean([run.fill_rate_low < fill < run.fill_rate_high for run in runs]) < 0.87


def test_a_run_repeats_and_is_plain_data():
    policy = {"shipments": 4, "shipment_size": 150, "reorder_point": 90}
    run, again = (
        jels.simulate(PLAIN.replace(**UNCERTAIN), policy, cycles=10, seed=1) for _ in "ab"
    )
    assert run == again
    assert pickle.loads(pickle.dumps(run)).breakdown.equals(again.breakdown)
    assert f"fill_rate={run.to_dict()['fill_rate']}" in repr(run)


@pytest.mark.parametrize(
    ("changes", "decisions", "words"),
    [
        (UNCERTAIN, {}, "needs the policy's reorder_point"),
        (UNCERTAIN, {"reorder_point": math.nan}, "needs the policy's reorder_point"),
        (UNCERTAIN, {"reorder_point": "90"}, "reorder_point must be a finite number"),
        (UNCERTAIN, {"reorder_point": 90, "lead_time": 0.05}, "lead_time must be from 0.08 to"),
        (UNCERTAIN, {"reorder_point": 90, "safety_factor": 2}, "leave safety_factor out"),
        (UNCERTAIN, {"reorder_point": 90, "safety_stock": 2}, "leave safety_stock out"),
        (UNCERTAIN | {"lead_time_cuts": "0.01:5"}, {"reorder_point": 90}, "policy's lead_time"),
        (UNCERTAIN | {"lead_time": 900}, {"reorder_point": 90}, "cycles must be at least 30,006"),
        (UNCERTAIN | {"lead_time": 1e9}, {"reorder_point": 90}, "on order at once"),
        ({"backorder_cost": 1}, {}, "needs the policy's backlog"),
        ({"backorder_cost": 1}, {"backlog": -1}, "backlog must be"),
        (FREIGHT, {"trucks": 2}, "trucks must be a whole number that carries a shipment"),
        (MATERIAL, {"material_orders": 1.5}, "material_orders must be a whole number"),
        ({"shipment_policy": "free"}, {}, "needs the policy's shipment_sizes"),
        ({"shipment_policy": "free"}, {"shipment_sizes": [150] * 3}, "must be 4 sizes"),
        ({"shipment_policy": "free"}, {"shipment_sizes": [140] * 4}, "with a mean of 150"),
        ({"shipment_policy": "consignment"}, {"shipment_sizes": [100, 200] * 2}, "must be equal"),
    ],
)
def test_a_policy_that_cannot_be_followed_is_refused_by_name(changes, decisions, words):
    with pytest.raises(jels.InputError, match=words):
        jels.simulate(PLAIN.replace(**changes), {"shipments": 4, "shipment_size": 150} | decisions)


def test_a_decision_of_a_part_that_is_off_is_noted():
    with pytest.warns(jels.Notice, match="no part that uses the policy's backlog"):
        jels.simulate(PLAIN, {"shipments": 4, "shipment_size": 150, "backlog": 20}, cycles=2)
