"""Order rules, holding rates, carbon, credit, decay, rework and lost sales, against identities."""

import math
from itertools import product

import mpmath
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jels_pyomo as jels
from jels_pyomo.parts import decay
from tests.samples import sampled

PLAIN = jels.example("equal-shipments")
IMPERFECT = jels.example("decay-defects").replace(
    **dict.fromkeys(field.name for field in decay.PART.fields)
)
PRICED = IMPERFECT.replace(D=None, l=2000, m=30, c=25)
FACTORS = {k: v for k, v in jels.example("emissions").to_dict().items() if "emissions" in k}
UNCERTAIN = {"demand_sd": 100, "lead_time": 0.05, "shortage_cost": 10}
CASES = ["carbon-trade", "long-credit", "decay-defects", "rework-and-repair", "minimum-order"]
CASES += ["worst-case-demand", "holding-rate", "carbon-cap", "decay-continuous"]


def best(p, **arguments):
    return jels.solve(p, method="direct", gap=1e-4, **arguments)


@pytest.mark.parametrize("p", [IMPERFECT, PRICED], ids=["fixed", "priced"])
@pytest.mark.parametrize(
    "neutral",
    [
        {"min_shipment_size": 0},
        {"holding_rate": 0.25, "buyer_unit_value": 20},
        FACTORS | {"carbon_price": 0, "carbon_cap": 1e9},
        {"c": 25, "credit_period": 0, "interest_earned": 0.1, "interest_charged": 0.1},
        {"buyer_decay_rate": 0, "buyer_spoilage_cost": 9},
        {"buyer_decay_rate": 1e-9, "vendor_decay_rate": 1e-9, "vendor_spoilage_cost": 9},
        {"rework_share": 0, "rework_rate": 100, "rework_cost": 9},
        {"repair_share": 0, "repair_cost": 9},
    ],
    ids=lambda values: next(iter(values)),
)
def test_a_part_at_its_neutral_value_changes_nothing(p, neutral):
    r, plain = best(p.replace(**neutral)), best(p)
    assert r.objective == pytest.approx(plain.objective, rel=1e-9)
    assert r.shipments == plain.shipments and r.message.startswith("Proven")


def test_no_lost_sales_and_a_fixed_lead_time_change_nothing():
    p = IMPERFECT.replace(**UNCERTAIN)
    neutral = {"lead_time_sd": 0, "lost_share": 0, "lost_sale_cost": 9}
    r = best(p.replace(**neutral, demand_distribution="normal"))
    assert r.objective == pytest.approx(best(p).objective, rel=1e-9)


OLDER = [{}, {"backorder_cost": 8}, UNCERTAIN, {"shipment_policy": "consignment"}]


@pytest.mark.parametrize("older", OLDER, ids=lambda values: next(iter(values), "alone"))
def test_a_carbon_price_is_a_dearer_model_beside_any_older_part(older):
    p, tau = IMPERFECT.replace(**older), 0.7
    dearer = p.replace(F=p.F + 60 * tau, S=p.S + 100 * tau, h_b=p.h_b + 1.5 * tau, h_v=p.h_v + tau)
    dearer = dearer.replace(c_w=p.c_w + 2 * tau, c_r=p.c_r + 2 * tau, unit_production_cost=tau)
    r = best(p.replace(**FACTORS, carbon_price=tau, carbon_allowance=900))
    assert r.objective == pytest.approx(best(dearer).objective - 900 * tau, rel=1e-8)


@pytest.mark.slow
def test_a_leader_foresees_how_a_carbon_price_moves_the_buyers_backlog():
    p = PRICED.replace(backorder_cost=8, c=None)
    taxed = p.replace(buyer_holding_emissions=3, carbon_price=2, carbon_allowance=50)
    r, same = (jels.solve(each, regime="vendor_leads") for each in (taxed, p.replace(h_b=11)))
    assert (r.vendor - 100, r.backlog) == pytest.approx((same.vendor, same.backlog), rel=1e-5)


def test_the_allowance_moves_only_the_objective_and_not_trading_earns_it():
    p = PRICED.replace(**FACTORS, carbon_price=0.5)
    r, without = best(p.replace(carbon_allowance=2e9)), best(p)
    assert (r.objective - 1e9, r.bound - 1e9) == pytest.approx((without.objective, without.bound))
    assert r.shipment_size == pytest.approx(without.shipment_size, rel=1e-5)
    dear = p.replace(carbon_price=200, carbon_allowance=3)
    r = best(dear)
    assert (r.status, r.objective, r.vendor, r.bound) == ("unprofitable", 600, 600, 600)
    assert r.breakdown["amount"].sum() == 600
    plan = jels.solve_products(pd.DataFrame([dear.to_dict(), p.to_dict()]))
    assert plan.table["objective"].tolist() == pytest.approx([600, without.objective], rel=1e-6)
    assert (plan.objective, plan.bound) == pytest.approx([600 + without.objective] * 2, rel=1e-4)


def test_no_carbon_price_reaches_the_optimum_under_a_cap():
    capped = jels.example("carbon-cap")
    prices = jels.sweep(
        capped.replace(carbon_cap=None), {"carbon_price": np.linspace(0, 2, 201)}, method="direct"
    )
    assert (prices["emissions"] - 1870).abs().min() > 5
    r = jels.solve(capped)
    implied = -r.shadow_prices.set_index("constraint").loc["carbon.cap", "shadow_price"]
    same_n = best(
        capped.replace(carbon_cap=None, carbon_price=implied), extend=lambda m: m.n.fix(4)
    )
    assert same_n.emissions == pytest.approx(1870, rel=1e-6)


def test_a_buyer_who_acts_alone_ignores_the_cap():
    with pytest.raises(jels.InfeasibleError, match="carbon_cap"):
        jels.solve(PLAIN.replace(emissions_per_shipment=60, carbon_cap=500), regime="independent")


def test_credit_with_no_vendor_has_goyals_interval():
    p = jels.Parameters(D=1000, P=math.inf, S=0, h_v=0, F=80, h_b=5, c=20, credit_period=0.05)
    r = best(p.replace(interest_earned=0.05, interest_charged=0.15))
    assert r.interval == pytest.approx(math.sqrt((160 + 1000 * 0.05**2 * 2) / 5000), rel=1e-6)


def test_under_credit_the_gain_is_shared_by_payments_only():
    gains = jels.share_gain(PRICED.replace(credit_period=0.1, vendor_interest=0.1))
    assert gains["payment_even"].notna().all() and gains["wholesale_even"].isna().all()
    assert (gains["total_gain"] > 0).all()


@given(st.floats(-12, 1.3), st.floats(-12, 3), st.floats(1e-4, 1))
def test_the_forms_of_decay_keep_their_digits(log_x, log_y, z):
    with mpmath.workdps(60):
        x, y = mpmath.mpf(10**log_x), mpmath.mpf(10**log_y)
        share, early = 1 / x - 1 / mpmath.expm1(x), mpmath.log1p(z * mpmath.expm1(y)) / y - z
    assert decay.mean_share(float(x)) == pytest.approx(float(share), abs=2e-8)
    found = decay.extra_utilisation(z, float(y))
    assert found == pytest.approx(float(early), rel=1e-8, abs=1e-15 * min(float(y), 1))
    assert early >= z * (1 - z) * y / (2 + y) - 1e-40


def test_decay_makes_the_line_run_on_below_its_capacity():
    p = jels.example("decay-continuous")
    r = best(p)
    assert (r.status, r.spoiled) == ("continuous", pytest.approx(200))
    assert best(p.replace(max_shipments=1000)).objective > r.objective


def test_with_a_finite_rework_rate_production_is_not_instant():
    p = IMPERFECT.replace(P=math.inf, rework_share=0.9, rework_rate=150, delta=0)
    assert best(p.replace(shipment_policy="geometric")).objective < best(p).objective - 10


def test_the_worst_case_may_need_a_safety_factor_above_six():
    service = {"shortage_cost": None, "fill_rate": 0.9995, "demand_distribution": "worst_case"}
    r = best(PLAIN.replace(**UNCERTAIN | service))
    assert r.safety_factor > 10 and r.message.startswith("Proven")
    short = 100 * math.sqrt(0.05) * (math.hypot(1, r.safety_factor) - r.safety_factor) / 2
    assert short == pytest.approx(0.0005 * r.shipment_size, rel=1e-6)


def test_a_unit_value_replaces_the_holding_cost_and_follows_the_rate():
    with pytest.warns(jels.Notice, match=r"h_b\) is replaced"):
        p = PLAIN.replace(holding_rate=0.3, buyer_unit_value=20)
    assert (p.h_b, p.h_v, jels.build(p).h_b.value) == (6, 4, 6)
    assert p.replace(holding_rate=0.1).h_b == 2 and "buyer_holding_cost" not in p.to_dict()
    rows = pd.DataFrame({"buyer_unit_value": [10, 40]})
    base = {"D": 1000, "P": 3200, "S": 400, "F": 25, "h_v": 4, "holding_rate": 0.25}
    same = jels.sweep(PLAIN, {"h_b": [2.5, 10]})["objective"].tolist()
    assert jels.solve_table(rows, base, method="direct")["objective"].tolist() == pytest.approx(
        same
    )
    (m := jels.build(p)).h_b = 9
    with pytest.raises(jels.InputError, match="build again"):
        jels.solve(m)


@pytest.mark.parametrize("name", sampled(CASES, ["decay-defects", "minimum-order"]))
def test_a_case_is_the_same_in_evaluate_regret_products_and_latex(name):
    p = jels.example(name)
    r = jels.solve(p)
    policy = {k: getattr(r, k) for k in ("shipments", "shipment_size", "defect_bound")}
    assert jels.evaluate(p, **policy).objective == pytest.approx(r.objective, rel=1e-7)
    losses = jels.regret(pd.DataFrame({"F": [p.F, 3 * p.F]}), r, p)
    assert losses["regret"][0] == 0 and not (losses["regret"][1] < 0)
    assert losses["status"].tolist() == ["evaluated"] * 2
    plan = jels.solve_products(pd.DataFrame([p.to_dict()] * 2))
    assert plan.objective == pytest.approx(2 * r.objective, rel=1e-6)
    assert (jels.compare(p)["objective"].dropna() >= r.objective * (1 - 1e-7)).all()
    assert "Objective" in jels.to_latex(p)


def test_an_order_that_is_no_whole_pack_is_named():
    with pytest.raises(jels.InfeasibleError, match=r"whole packs of pack_size\) by 4"):
        jels.evaluate(jels.example("packs"), shipments=4, shipment_size=100)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"rework_share": 1.2}, r"rework_share must be a number in \[0, 1\]"),
        ({"pack_size": 200, "buyer_space": 150}, "lower pack_size, or raise buyer_space"),
        ({"pack_size": 60, "min_shipment_size": 130, "vendor_space": 150}, "raise vendor_space"),
        ({"pack_size": 10, "shipment_policy": "free"}, "pack_size and lots of unequal size"),
        ({"carbon_price": 1}, "also needs emissions_per_shipment or"),
        (FACTORS | {"carbon_allowance": 1}, "needs carbon_price"),
        ({"holding_rate": 0.2}, "also needs buyer_unit_value or vendor_unit_value"),
        ({"buyer_unit_value": 20}, "holding_rate is missing"),
        ({"credit_period": 0.1}, r"wholesale_price \(c\) is missing"),
        ({"credit_period": 0.1, "c": 90, "interest_charged": 0.1}, "must be at least"),
        ({"credit_period": 0.1, "c": 9, "backorder_cost": 1}, "do not combine"),
        ({"vendor_decay_rate": 1, "vendor_space": 900}, "do not combine"),
        ({"vendor_decay_rate": 1, "P": math.inf}, "finite production_rate"),
        ({"buyer_spoilage_cost": 1}, "also needs buyer_decay_rate or"),
        ({"repair_cost": 1}, "repair_share is missing"),
        (UNCERTAIN | {"lost_sale_cost": 1}, "needs lost_share"),
        ({"h_v": 0, "S": 0, "emissions_per_setup": 1, "carbon_price": 1}, r"h_v\) must be > 0"),
        ({"moq": 100}, "did you mean min_shipment_size"),
    ],
)
def test_a_bad_value_gets_one_error_with_its_cure(values, text):
    with pytest.raises(jels.InputError, match=text) as caught:
        PLAIN.replace(**values)
    assert "problems" not in str(caught.value)


def test_what_cannot_be_met_or_combined_is_named():
    with pytest.raises(jels.InfeasibleError, match="Raise carbon_cap"):
        jels.solve(PLAIN.replace(**FACTORS, carbon_cap=1000))
    with pytest.raises(jels.InputError, match="does not cover carbon_cap"):
        jels.solve(PRICED.replace(**FACTORS, carbon_cap=9000), regime="vendor_leads")
    with pytest.raises(jels.InputError, match="interval does not cover the part decay"):
        jels.solve(jels.example("decay"), formulation="interval")
    with pytest.raises(jels.InputError, match="row 1: vendor_decay_rate and vendor_space"):
        jels.solve_products(pd.DataFrame([jels.example("decay").to_dict()]), vendor_space=900)


def test_an_older_tables_labels_stay_labels():
    rows = pd.DataFrame({"selling_price": [30], "credit_period": [0.1], "carbon_price": [2]})
    rows["demand_distribution"] = "Poisson"
    p = PLAIN.replace(**UNCERTAIN)
    with pytest.warns(jels.Notice, match="kept as labels: selling_price.*demand_distribution"):
        table = jels.solve_table(rows, p, method="direct")
    assert table["objective"][0] == pytest.approx(best(p).objective)


def test_an_own_parameter_beats_a_newer_name(run, tmp_path):
    def own(m):
        m.carbon_price = pyo.Param(initialize=0, mutable=True)
        jels.add_cost(m, "buyer", "tax", m.carbon_price / m.T)

    same = pytest.approx(best(PLAIN.replace(F=32)).objective)
    assert jels.sweep(PLAIN, {"carbon_price": [7]}, extend=own)["objective"][0] == same
    (file := tmp_path / "own.py").write_text(
        "import pyomo.environ as pyo, jels_pyomo as jels\ndef extend(m):\n"
        "    m.pack_size = pyo.Param(initialize=0, mutable=True)\n"
        "    jels.add_cost(m, 'buyer', 'tax', m.pack_size / m.T)\n"
    )
    flags = ["--set", "pack_size=7", "--format", "csv", "--columns", "objective"]
    assert float(run("solve", "equal-shipments", "--extend", file, *flags).out.split()[1]) == same


@pytest.mark.parametrize(
    "name",
    sampled(
        ["carbon-trade", "short-credit", "decay", "rework-and-repair", "four-together"],
        ["four-together", "decay"],
    ),
)
def test_the_simulation_has_the_models_cost_within_its_interval(name):
    p = jels.example(name)
    r = best(p)
    run = jels.simulate(p, r, cycles=3000, seed=1, confidence=0.999)
    assert run.low * (1 - 1e-9) <= r.objective <= run.high * (1 + 1e-9)
    lines = r.breakdown.merge(run.breakdown, how="outer")
    assert lines["mean"].tolist() == pytest.approx(lines["amount"].tolist(), rel=0.02, abs=1e-6)
    for outcome in ("emissions", "spoiled"):
        assert (getattr(run, outcome) or 0) == pytest.approx(getattr(r, outcome) or 0, rel=0.002)


def test_lost_sales_and_a_random_lead_time_are_simulated():
    p = PLAIN.replace(demand_sd=0, lead_time=0.05, lead_time_sd=0.01, fill_rate=0.99)
    r = best(p := p.replace(lost_share=0.5, lost_sale_cost=4))
    run = jels.simulate(p, r, cycles=6000, seed=1, confidence=0.999)
    assert run.fill_rate_low <= 0.99 <= run.fill_rate_high
    lost = r.breakdown.merge(run.breakdown).set_index("term").loc["lost_sales"]
    assert lost["low"] <= lost["amount"] <= lost["high"]
    with pytest.warns(jels.Notice, match="draws normal demand"):
        jels.simulate(p.replace(demand_distribution="worst_case"), r, cycles=50)


@pytest.mark.parametrize("rule", sampled([{"pack_size": 70}, {"min_shipment_size": 160}], []))
def test_a_leader_under_an_order_rule_against_a_grid_of_prices(rule):
    p = PLAIN.replace(D=None, l=2000, m=30, **rule)
    Q = 70.0 * np.arange(1, 9) if "pack_size" in rule else np.linspace(160, 400, 241)
    c, Q = np.linspace(20, 45, 25_001)[:, None], Q[None]
    D = (2000 - 30 * (c + 25 / Q)) / 2
    order = (D * (2000 - D) / 30 - c * D - 25 * D / Q - 2.5 * Q).argmax(1)
    c, Q, D = c[:, 0], Q[0, order], D[np.arange(len(c)), order]
    n, rho = np.arange(1, 30)[:, None], D / 3200
    vendor = c * D - 400 * D / (n * Q) - 2 * Q * (rho + (n - 1) * (1 - rho))
    r = jels.solve(p, regime="vendor_leads")
    assert r.vendor == pytest.approx(vendor.max(), rel=1e-6)
    assert r.shipment_size == pytest.approx(Q[vendor.max(0).argmax()])


@pytest.mark.parametrize("frequencies", sampled(["common", "own"], ["common"]))
def test_buyers_with_a_minimum_and_unit_values(frequencies):
    rows = pd.DataFrame(
        {"D": [600, 400], "buyer_unit_value": [20, 40], "min_shipment_size": [150, 30]}
    )
    base = {"P": 3200, "S": 400, "F": 25, "h_v": 4, "holding_rate": 0.25}
    plan = jels.solve_buyers(rows, base, frequencies=frequencies)
    costs = []
    for n in product(range(1, 9), repeat=2):
        if frequencies == "own" or n[0] == n[1]:
            shares = np.array([600, 400]) / n
            held = shares @ [2.5, 5] + 2 * (
                1000 * (1 - 1000 / 3200) + shares.sum() * (2000 / 3200 - 1)
            )
            fixed = 400 + 25 * sum(n)
            cycle = max(math.sqrt(fixed / held), *(np.array([150, 30]) / shares))
            costs.append(fixed / cycle + held * cycle)
    assert plan.objective == pytest.approx(min(costs), rel=1e-7)
