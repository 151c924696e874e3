import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.helpers import DATA
from tests.optimise import leader_reference as reference
from tests.samples import sampled

BASE = {"P": 3200, "S": 400, "F": 25, "h_v": 4, "h_b": 5, "l": 1500, "m": 10}
DEFECTS = {"q0": 0.2, "alpha": 0.02, "beta": 0.04, "x": 5000, "delta": 0.0005, "i": 0.2}
DEFECTS |= {"c_i": 0.5, "c_w": 10, "c_r": 3, "c_ab": 20, "c_av": 5}
COSTLY_BUYER = {"F": 13000, "h_b": 30}
# What is changed, and what the message must then say.
CASES = {
    "defects": (DEFECTS | {"setup_efficiency": 0.01, "investment_budget": 300}, ""),
    "never stops": (DEFECTS | {"P": 370}, "never stops"),
    "full line": ({"P": 300, "max_shipments": 7}, ""),
    "no set-ups": ({"P": 300, "S": 0}, ""),
    "full inspection": ({"x": 300, "backorder_cost": 3}, ""),
    "stores": ({"buyer_space": 50, "vendor_space": 135, "S": 4000}, ""),
    "lot fills the store": ({"vendor_space": 40}, ""),
    "breaks even": (DEFECTS | COSTLY_BUYER | {"unit_production_cost": 30}, "breaks even"),
    "breaks even when full": (COSTLY_BUYER | {"P": 200}, "breaks even"),
    "isoelastic": (
        {"demand_curve": "isoelastic", "l": 3e5, "m": 1.8, "unit_production_cost": 10},
        "",
    ),
    "exponential": ({"demand_curve": "exponential", "m": 0.02, "backorder_cost": 10}, ""),
    "material": ({"material_order_cost": 30, "material_holding_cost": 20}, ""),
    "freight break": ({"freight_rates": ((0, 10), (1800, 0))}, "another order"),
    "trucks": (
        {"F": 500, "S": 6000, "max_shipments": 1, "truck_capacity": 220, "truck_cost": 100},
        "another order",
    ),
}


def lead(source, **arguments):
    return jels.solve(source, regime="vendor_leads", **arguments)


def assert_an_equilibrium(scenario, r):
    """The buyer has no better order, the figures are right, and no offer tried earns more."""
    s, best = reference.complete(scenario), reference.best_price(scenario)
    assert best * (1 - 1e-6) <= r.vendor <= best * (1 + 1e-5)
    if r.status == "unprofitable":
        return
    offer, order = (r.wholesale_price, r.defect_bound), (r.demand, r.shipment_size)
    kept = max(
        reference.buyer_profit(s, *offer, r.demand, tariff, r.shipment_size)[0]
        for tariff in reference.tariffs(s)
        if tariff[0] <= r.shipment_size * (1 + 1e-9) <= tariff[1] * (1 + 2e-9)
    )
    expected = pytest.approx(r.buyer, abs=1e-8 * r.demand * r.price)
    assert kept == expected
    assert max(reference.buyer_answer(s, *offer)[0], 0) == expected
    assert reference.vendor_profit(s, *offer, *order) == pytest.approx(r.vendor, rel=1e-7)


def test_the_reference_case():
    r = lead(BASE)
    assert r.wholesale_price == pytest.approx(75.263, abs=5e-4)
    assert (r.vendor, r.buyer) == pytest.approx((27037.42, 13658.87), abs=5e-3)
    assert r.objective == pytest.approx(r.vendor + r.buyer)
    assert r.breakdown["amount"].sum() == pytest.approx(r.objective)
    assert (r.status, r.bound, r.gap, r.variables) == ("optimal", None, None, {})
    assert jels.solve(BASE).objective == pytest.approx(54568.41, abs=5e-3)


@pytest.mark.parametrize(
    "name", sampled(CASES, set(CASES) - {"trucks", "never stops", "breaks even"})
)
def test_against_brute_force(name):
    changes, words = CASES[name]
    r = lead(BASE | changes)
    assert_an_equilibrium(BASE | changes, r)
    assert words in r.message
    assert ("The buyer" in r.message) == (words in ("breaks even", "another order"))


@pytest.mark.parametrize("seed", sampled([1, 9, 12, 13, 18, 21, 22], [9]))
def test_random_markets(seed):
    scenario = reference.random_market(np.random.default_rng(seed))
    assert_an_equilibrium(scenario, lead(scenario))


@pytest.mark.parametrize("seed", sampled([47, 70], [70]))
def test_rounding_does_not_pass_for_idle_time_on_a_full_line(seed):
    scenario = reference.random_market(np.random.default_rng(seed))
    assert lead(scenario).status == "continuous"


def test_the_buyer_answers_the_price_as_it_would_alone():
    scenario = BASE | DEFECTS | {"delta": 0}
    r = lead(scenario, moments="mean")
    alone = jels.solve(scenario | {"c": r.wholesale_price}, regime="independent", moments="mean")
    for name in ("shipments", "shipment_size", "demand", "buyer", "vendor"):
        assert getattr(r, name) == pytest.approx(getattr(alone, name), rel=1e-6)


def test_no_price_may_pay_the_vendor_though_coordination_pays():
    scenario = BASE | {"S": 400_000, "P": math.inf}
    r = lead(scenario)
    assert (r.status, r.wholesale_price, r.demand, r.vendor) == ("unprofitable", None, 0, 0)
    assert r.message.startswith("No wholesale price earns the vendor a profit")
    assert reference.best_price(scenario) == 0 < jels.solve(scenario).objective


def test_what_is_set_aside_is_noted():
    r = lead(BASE | {"c": 30, "shipment_policy": "geometric"})
    assert (r.wholesale_price, r.vendor) == pytest.approx((75.263, 27037.42), abs=5e-3)
    assert r.shipment_sizes == pytest.approx([r.shipment_size] * r.shipments)
    assert "wholesale_price is replaced" in r.message
    assert "lots are equal" in r.message
    assert "replaced" not in lead(BASE).message


def test_a_model_holds_the_policy_and_is_otherwise_as_it_was():
    m = jels.build(BASE | {"c": 30, "P": 300})
    names = [component.name for component in m.component_objects()]
    m.n.fix(7)
    r = lead(m)
    assert r.vendor == pytest.approx(reference.best_price(BASE | CASES["full line"][0]))
    assert (m.Q.value, m.D.value, m.c.value) == (r.shipment_size, r.demand, 30)
    assert [component.name for component in m.component_objects()] == names
    m.mine = pyo.Constraint(expr=m.Q <= 50)
    with pytest.raises(jels.InputError, match="vendor_leads does not cover a changed model"):
        lead(m)


@pytest.mark.parametrize(
    ("changes", "arguments", "words"),
    [
        ({"l": None, "m": None, "D": 1000}, {}, r"in place of demand \(D\)"),
        ({"demand_sd": 9, "lead_time": 0.1, "fill_rate": 0.9}, {}, "part uncertain_demand"),
        ({}, {"extend": print}, "extend"),
        ({}, {"formulation": "interval"}, "formulation interval"),
        ({}, {"certify": True}, "no bound"),
        ({}, {"gap": 1e-4}, "no bound"),
        *(({}, {"method": m}, f"method {m}") for m in ("sweep", "paper", "minlp", "direct")),
    ],
)
def test_what_it_cannot_take_is_refused_by_name(changes, arguments, words):
    with pytest.raises(jels.InputError, match=f"the regime vendor_leads .*{words}"):
        lead(BASE | changes, **arguments)


def test_no_answer_is_an_error():
    with pytest.raises(jels.InputError, match="grows without limit"):
        lead(BASE | {"demand_curve": "isoelastic", "l": 1e6, "m": 2.5, "P": math.inf})
    with pytest.raises(jels.SolverError, match="time limit"):
        lead(BASE, time_limit=1e-6)


def test_only_this_regime_has_the_field(priced):
    r, other = lead(priced), jels.solve(priced)
    assert list(r.to_dict())[-3:] == ["bound", "wholesale_price", "solver"]
    assert pickle.loads(pickle.dumps(r)) == r
    assert "wholesale_price" in repr(r)
    assert other.wholesale_price is None
    assert "wholesale_price" not in [*other.to_dict(), *repr(other).split()]
    assert pickle.loads((DATA / "formats" / "result.pickle").read_bytes()).wholesale_price is None


@pytest.mark.filterwarnings("ignore:these columns are not parameters")
@pytest.mark.parametrize(("column", "prefix"), [("wholesale_price", "result_"), ("S", "")])
def test_a_table_of_results_reads_back(column, prefix):
    first = jels.sweep(BASE, {column: [40, -1]}, regime="vendor_leads")
    assert first["status"].tolist() == ["optimal", "invalid"]
    price = first[f"{prefix}wholesale_price"]
    assert price[0] == pytest.approx(lead(BASE | {column: 40}).wholesale_price)
    assert np.isnan(price[1])
    again = jels.solve_table(pd.read_csv(io.StringIO(first.to_csv(index=False))), BASE)
    expected = jels.solve(BASE | {column: 40}).vendor or math.nan
    assert again["result_vendor"][0] == pytest.approx(expected, nan_ok=True)


def test_the_command_line(command):
    leads = ["paper-priced", "--regime", "vendor_leads"]
    price = json.loads(command("solve", *leads, "--format", "json")[1])["wholesale_price"]
    assert f"{price:.2f}" in command("solve", *leads)[1]
    code, out, _ = command("sweep", *leads, "--set", "delta=0", "--vary", "F=10:50:5")
    assert (code, "wholesale_price" in out.splitlines()[0]) == (0, True)
