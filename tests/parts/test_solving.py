"""The field's parts in one solve: their edges, the regimes, and a user's changes."""

import math
import re

import pyomo.environ as pyo
import pytest

import jels_pyomo as jels
from tests.field_mixtures import one_part, random_mixture
from tests.helpers import constraint, price_of

BASE = jels.Parameters(D=1000, P=3200, S=400, F=25, h_v=4, h_b=5)
PRICED = BASE.replace(D=None, l=1e5, m=2, demand_curve="isoelastic")
UNCERTAIN = {"demand_sd": 200, "lead_time": 0.05}
MATERIAL = {"material_order_cost": 60, "material_holding_cost": 2}
POLICIES = ("geometric", "free", "consignment")
EACH = {
    "uncertain": UNCERTAIN | {"fill_rate": 0.99, "lead_time_cuts": "0.01:100 0.02:900"},
    "backorders": {"backorder_cost": 10},
    "trucks": {"truck_capacity": 80, "truck_cost": 40},
    "rates": {"freight_rates": "0:2 130:1.5 250:1.25"},
    "material": MATERIAL | {"material_holding_cost": 40},
    **{policy: {"shipment_policy": policy} for policy in POLICIES},
}
each_part = pytest.mark.parametrize("part", EACH.values(), ids=list(EACH))


def decisions_of(r):
    fields = list(r.to_dict())
    return {name: r.to_dict()[name] for name in fields[fields.index("bound") + 1 : -1]}


@pytest.mark.parametrize(
    "neutral",
    [
        {"demand_sd": 0, "lead_time": 0.1, "shortage_cost": 5},
        {"demand_sd": 90, "lead_time": 0, "fill_rate": 0.99},
        {"backorder_cost": 1e12},
        {"truck_capacity": 30, "truck_cost": 0},
        {"freight_rates": [(0, 0)]},
        {"material_order_cost": 1e-9, "material_holding_cost": 0},
        {"shipment_policy": "equal"},
        {"shipment_policy": "consignment", "delayed_shipments": 1000},
        {"unit_production_cost": 0},
        {"demand_curve": "linear"},
    ],
    ids=str,
)
def test_a_neutral_part_gives_the_papers_answer(priced, neutral):
    r, paper = jels.solve(priced.replace(**neutral)), jels.solve(priced, method="direct")
    assert r.shipments == paper.shipments
    assert r.objective == pytest.approx(paper.objective, rel=1e-9)


@pytest.mark.parametrize("policy", POLICIES[:2])
def test_instant_production_leaves_the_lots_equal(policy):
    plain = BASE.replace(P=math.inf, h_v=2)
    m = jels.build(BASE.replace(h_v=2, shipment_policy=policy))
    m.P = math.inf
    r = jels.solve(m)
    assert r.objective == pytest.approx(jels.solve(plain).objective, rel=1e-9)
    assert r.shipment_sizes == pytest.approx([r.shipment_size] * r.shipments)


@each_part
def test_both_formulations_and_a_plain_solver_agree(part):
    p = BASE.replace(q0=0.1, c_w=3, delta=0.002, i=0.1, x=9000, **part)
    r, m = jels.solve(p), jels.build(p, "interval", "exact")
    assert r.gap < 1e-6
    assert jels.solve(m).objective == pytest.approx(r.objective, rel=1e-8)
    assert r.breakdown["amount"].sum() == pytest.approx(r.objective)
    assert "other" not in r.breakdown["term"].tolist()
    for variable in m.component_data_objects(pyo.Var):
        variable.fixed = variable.is_integer()
    m.Q.value *= 1.2
    jels.register_ipopt()
    pyo.assert_optimal_termination(pyo.SolverFactory("jels_ipopt").solve(m))
    assert m.objective() == pytest.approx(r.objective, rel=1e-6)


@each_part
def test_evaluate_repeats_a_result_and_finds_what_is_left_out(part):
    r = jels.solve(p := BASE.replace(**part))
    policy = {"shipments": r.shipments, "shipment_size": r.shipment_size}
    for decisions in (decisions_of(r), None):
        again = jels.evaluate(p, **policy, decisions=decisions)
        assert again.objective == pytest.approx(r.objective, rel=1e-9)
        for name, value in decisions_of(r).items():
            assert getattr(again, name) == pytest.approx(value, rel=1e-4, abs=1e-7)


def test_evaluate_takes_a_reorder_point_and_any_sizes():
    p = BASE.replace(**UNCERTAIN, shortage_cost=0)
    plain = jels.evaluate(BASE, shipments=3, shipment_size=100).objective
    r = jels.evaluate(p, shipments=3, shipment_size=100, decisions={"reorder_point": 80})
    assert (r.safety_stock, r.objective) == pytest.approx((30, plain + 5 * 30))
    sizes = {"shipment_sizes": [50, 150, 100]}
    free = BASE.replace(shipment_policy="free")
    r, square = jels.evaluate(free, shipments=3, shipment_size=100, decisions=sizes), 35000 / 300
    stock = 50 / 3.2 + 150 * (1 - 1 / 3.2) - square / 2
    assert r.objective == pytest.approx(250 + 4000 / 3 + 4 * stock + 5 * square / 2)
    assert r.shipment_sizes == pytest.approx([50, 150, 100])


@pytest.mark.parametrize(
    ("part", "decisions", "error", "words"),
    [
        ("trucks", {"trucks": 1}, jels.InfeasibleError, "the trucks' capacity"),
        ("trucks", {"trucks": 1.5}, jels.InputError, "trucks must be a whole number >= 1"),
        ("trucks", {"backlog": 1}, jels.InputError, "no decision.*one of trucks"),
        ("backorders", {"backlog": 101}, jels.InfeasibleError, "given_backlog"),
        ("uncertain", {"lead_time": 0.01}, jels.InputError, "from 0.02 to 0.05"),
        ("uncertain", {"safety_factor": 0}, jels.InfeasibleError, "service"),
        ("uncertain", {"safety_factor": 3, "safety_stock": 1}, jels.InputError, "makes it"),
        ("free", {"shipment_sizes": [10, 145, 145]}, jels.InfeasibleError, "Lot 2"),
        ("free", {"shipment_sizes": [100, 100]}, jels.InputError, "3 sizes with a mean of 100"),
        ("geometric", {"shipment_sizes": [50, 150, 100]}, jels.InputError, "one factor"),
        ("consignment", {"shipment_sizes": [50, 150, 100]}, jels.InputError, "makes it"),
    ],
)
def test_evaluate_refuses_by_name(part, decisions, error, words):
    with pytest.raises(error, match=words):
        jels.evaluate(
            BASE.replace(**EACH[part]), shipments=3, shipment_size=100, decisions=decisions
        )


@pytest.mark.parametrize("formulation", ["defect", "interval"])
@pytest.mark.parametrize("capacity", [80, 0.1 * 3, 100 / 3])
def test_rounding_adds_no_truck_and_loses_no_rate(capacity, formulation):
    p = BASE.replace(truck_capacity=capacity, truck_cost=capacity / 2)
    r = jels.solve(p, formulation=formulation)
    assert math.ceil(r.shipment_size / capacity) == r.trucks
    assert r.shipment_size == pytest.approx(r.trucks * capacity, rel=1e-15)
    p = BASE.replace(freight_rates=[(0, 2), (capacity + 200, 1)])
    assert jels.solve(p, formulation=formulation).shipment_size == capacity + 200


@pytest.mark.parametrize("solver", ["bonmin", "scip"])
def test_freight_is_a_plain_minlp(solver):
    p = BASE.replace(**EACH["trucks"], **EACH["rates"], max_shipments=6)
    r = jels.solve(p, method="minlp", solver=solver)
    assert r.objective == pytest.approx(jels.solve(p).objective, rel=1e-6)


def test_a_lead_time_of_zero():
    """With every cut taken there is no uncertainty, and each shipment costs 1.7 more."""
    r = jels.solve(BASE.replace(**UNCERTAIN, shortage_cost=50, lead_time_cuts="0.02:10 0.03:50"))
    assert r.objective == pytest.approx(jels.solve(BASE.replace(F=26.7)).objective, rel=1e-10)
    assert list(decisions_of(r).values()) == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (UNCERTAIN | {"shortage_cost": 1e11}, "limit of 6"),
        ({"demand_sd": 1e4, "lead_time": 0.5, "shortage_cost": 1e-3}, "approximation.*failed"),
        ({"demand_sd": 50, "lead_time": 0.5, "fill_rate": 0.98, "q0": 0.2}, "unknown rejects"),
        ({"demand_sd": 50, "lead_time": 0.5, "fill_rate": 0.98}, "^Proven"),
        ({"demand_sd": 50, "lead_time": 0.05, "fill_rate": 0.98, "q0": 0.2}, "^Proven"),
        (UNCERTAIN | {"fill_rate": 0.98, "demand_sd": 150}, "more than 30% of its mean"),
        (UNCERTAIN | {"fill_rate": 0.98, "demand_sd": 100}, "^Proven"),
        ({"shipment_policy": "free", "buyer_space": 100}, "cover only"),
        ({"shipment_policy": "free", "buyer_space": 1000}, "^Proven"),
        ({"shipment_policy": "free", "P": 1000, "max_shipments": 10**9}, "sizes is left out"),
    ],
)
def test_the_message_says_how_far_to_trust_it(changes, words):
    assert re.search(words, jels.solve(BASE.replace(**changes)).message)


def test_the_stores_hold_the_real_peaks():
    r = jels.solve(BASE.replace(**UNCERTAIN, safety_factor=1, buyer_space=120))
    assert r.shipment_size + r.safety_stock == pytest.approx(120)
    r = jels.solve(BASE.replace(shipment_policy="geometric", buyer_space=150))
    assert max(r.shipment_sizes) == pytest.approx(150)


def test_the_fill_rate_has_its_price():
    p = BASE.replace(**UNCERTAIN, fill_rate=0.99)
    low, high = (jels.solve(p.replace(fill_rate=0.99 + d)).objective for d in (-1e-5, 1e-5))
    price = price_of(jels.solve(p), "uncertain_demand.service")
    assert price == pytest.approx((high - low) / 2e-5, rel=1e-4)


@pytest.mark.parametrize("policy", POLICIES)
def test_parties_who_act_alone_ship_equal_lots(policy):
    m = jels.build(BASE.replace(shipment_policy=policy))
    r = jels.solve(m, regime="independent")
    assert (r.objective, r.shipment_sizes) == (pytest.approx(1912.5), pytest.approx([100] * 5))
    assert "needs agreement" in r.message
    assert jels.solve(m).objective == pytest.approx(jels.solve(r.parameters).objective)


def test_each_party_decides_its_own_part():
    """The buyer's lot is the EOQ with backorders; the vendor then takes its best n and j."""
    r = jels.solve(BASE.replace(backorder_cost=10, **EACH["material"]), regime="independent")
    Q = math.sqrt(2 * 25 * 1000 / 5 * 15 / 10)
    vendor = min(
        (
            (400 + 60 * j) * 1000 / (n * Q)
            + 2 * Q * (0.3125 + (n - 1) * 0.6875)
            + 6.25 * n * Q / j,
            n,
            j,
        )
        for n in range(1, 20)
        for j in range(1, 20)
    )
    assert (r.shipment_size, r.backlog) == pytest.approx((Q, Q / 3))
    assert (r.vendor, r.shipments, r.material_orders) == pytest.approx(vendor)


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_has_the_same_endless_line(policy):
    """Under consignment no long finite batch fits this store, but the endless one does."""
    p = BASE.replace(P=1000 / 0.95, q0=0.1, buyer_space=60)
    r = jels.solve(p.replace(shipment_policy=policy))
    assert (r.status, r.shipment_sizes) == ("continuous", None)
    assert (r.objective, r.bound) == pytest.approx((jels.solve(p).objective,) * 2)


@pytest.mark.parametrize("policy", POLICIES[:2])
def test_a_line_a_hair_past_capacity_gains_nothing(fixed, policy):
    r = jels.solve(fixed.replace(q0=0.3, shipment_policy=policy), gap=1e-2)
    assert (r.status, round(r.objective, 2)) == ("continuous", 29462.98)


@pytest.mark.parametrize(
    "changes", [{"S": 0, "P": 1000}, {"P": 1010, "q0": 0.1, "delta": 1, "i": 1}]
)
def test_material_on_an_endless_line(changes):
    p = BASE.replace(**changes)
    r = jels.solve(p.replace(**MATERIAL))
    terms = r.breakdown.set_index("term")["amount"]
    assert (r.status, r.material_orders) == ("continuous", None)
    assert r.gap < 1e-4
    assert terms["material_ordering"] + terms["material_holding"] == pytest.approx(
        math.sqrt(2 * 60 * p.P * 2)
    )


def test_a_vast_batch_cannot_pass_the_vendors_store(fixed):
    p = fixed.replace(q0=0.3, vendor_space=100)
    r = jels.solve(p.replace(shipment_policy="geometric"))
    assert (r.status, r.shipment_size) == ("continuous", pytest.approx(100))
    assert (r.objective, r.bound) == pytest.approx((jels.solve(p).objective,) * 2, rel=1e-6)


def test_the_proof_closes_with_an_equality_beside_a_fill_rate():
    mixture = random_mixture(190)
    assert {"raw_material", "fill_rate"} <= set(mixture.kinds)
    assert jels.solve(mixture.scenario).gap < 1e-6


def test_a_cap_on_n_that_rounding_would_swamp_is_refused(fixed):
    with pytest.raises(jels.InputError, match="lower max_shipments"):
        jels.solve(fixed.replace(q0=0.3, backorder_cost=50, max_shipments=10**15))


def test_a_vast_batch_gives_way_to_the_endless_line_that_it_ties_with():
    """The search's n is so large here that the limit gains only 1e-8 on it."""
    p = one_part(10, "isoelastic").scenario
    r = jels.solve(p, certify=False)
    assert r.status == "continuous"
    assert r.objective > jels.solve(p | {"max_shipments": 10**6}).objective


def test_a_limit_on_orders_rules_out_the_endless_line():
    p = BASE.replace(P=1000, **MATERIAL)
    r = jels.solve(p, extend=constraint(lambda m: m.raw_material.orders <= 2))
    best = min(2 * math.sqrt(1000 * (25 + 520 / n) * (4.5 + n / 2)) for n in range(1, 99))
    assert (r.material_orders, r.objective) == (2, pytest.approx(best))


def test_extend_reaches_a_part_and_an_edit_drops_its_facts():
    p = BASE.replace(shipment_policy="geometric")
    r = jels.solve(p, extend=constraint(lambda m: m.shipment_schedule.r <= 1.5))
    assert r.shipment_sizes[1] / r.shipment_sizes[0] == pytest.approx(1.5)
    flat_out = jels.solve(p, extend=lambda m: m.shipment_schedule.pace.fix(1))
    assert flat_out.shipment_sizes[1] / flat_out.shipment_sizes[0] == pytest.approx(3.2)
    # A square of 1/2 contradicts the fact that it is at least 1, and halves the buyer's stock.
    m = jels.build(BASE.replace(shipment_policy="consignment", delayed_shipments=99))
    m.shipment_schedule.square.set_value(0.5 + 1e-9 * m.Q)
    best = min(
        2 * math.sqrt(1000 * (25 + 400 / n) * (1.5625 + 1.375 * (n - 1))) for n in range(1, 99)
    )
    assert jels.solve(m).objective == pytest.approx(best)


def test_a_word_or_a_list_cannot_be_set_after_build():
    m = jels.build(BASE.replace(shipment_policy="free"))
    m.shipment_schedule.shipment_policy = "geometric"
    with pytest.raises(jels.InputError, match="build again"):
        jels.solve(m)


def test_the_ends_of_the_demand_curves():
    with pytest.raises(jels.InputError, match=r"finite production_rate.*unit_production_cost"):
        jels.solve(PRICED.replace(P=math.inf, m=3, l=1e7))
    assert jels.solve(PRICED.replace(m=3, l=100, unit_production_cost=5)).status == "unprofitable"
    assert jels.solve(PRICED.replace(l=1000, m=1.2, S=1, F=0.01, h_v=0.01, h_b=0.01)).demand > 1000
    # Raising the unit cost by 195 and l by e^19.5 changes only the price.
    near = PRICED.replace(demand_curve="exponential", l=3000, m=0.1, unit_production_cost=5)
    far = near.replace(l=3000 * math.exp(19.5), unit_production_cost=200)
    assert jels.solve(far).objective == pytest.approx(jels.solve(near).objective)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (UNCERTAIN | {"fill_rate": 1}, r"fill_rate must be a number in \(0, 1\)"),
        (UNCERTAIN, "exactly one of shortage_cost, fill_rate, safety_factor; give one"),
        (UNCERTAIN | {"fill_rate": 0.9, "shortage_cost": 3}, "exactly one.*keep one"),
        (EACH["uncertain"] | {"lead_time": 0.02}, "lead_time_cuts add up to more than lead_time"),
        (EACH["uncertain"] | {"lead_time_cuts": [0.01, 5]}, "lead_time_cuts must be pairs"),
        (EACH["uncertain"] | {"backorder_cost": 1}, "demand_sd and backorder_cost do not combine"),
        ({"freight_rates": "0:2 250:1 130:1.5"}, "freight_rates must be.*sizes rise from 0"),
        ({"freight_rates": [(0, 2), (9, 3)]}, "rates never rise"),
        ({"freight_rates": [(0, True)]}, "freight_rates must be pairs"),
        ({"truck_cost": 3}, "truck_capacity is missing.*leave out"),
        ({"shipment_policy": "hill"}, "one of equal, geometric, free, consignment"),
        ({"shipment_policy": "free", "delayed_shipments": 1}, 'needs shipment_policy = "consig'),
        (EACH["free"] | EACH["trucks"], "truck_capacity and shipment_policy do not combine"),
        (MATERIAL | {"S": 0, "h_v": 0}, "must be > 0 with material_order_cost"),
        ({"demand_curve": "exponential"}, "demand_curve needs demand_intercept"),
        (PRICED.to_dict() | {"demand": None, "demand_slope": 1}, "must be > 1"),
    ],
)
def test_a_bad_value_gets_one_error(changes, words):
    with pytest.raises(jels.InputError, match=words) as caught:
        BASE.replace(**changes)
    assert "problems" not in str(caught.value)


def test_the_backlog_is_searched_again_once_the_model_is_edited(fixed):
    """Unedited, its share of the year is h_b / (h_b + backorder_cost), whatever else is decided."""
    p = fixed.replace(backorder_cost=10)
    free = jels.solve(p)

    def short_queue(m):
        m.queue = pyo.Constraint(expr=m.backorders.backlog <= free.backlog / 10)

    def unrelated(m):
        m.loose = pyo.Constraint(expr=m.Q <= 1e9)

    assert jels.solve(p, extend=unrelated).objective == pytest.approx(free.objective, rel=1e-9)
    limited = jels.solve(p, extend=short_queue)
    assert limited.backlog == pytest.approx(free.backlog / 10)
    assert limited.shipment_size > free.shipment_size / 2
