"""A user's own parameters, outputs and costs, against the built-in model's identities."""

import json
import math
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jels_pyomo as jels
from tests.helpers import ROOT
from tests.samples import sampled

FIXED = jels.load(ROOT / "models/brake-discs.toml")
PRICED = jels.example("paper-priced").replace(wholesale_price=40)
POLICY = {"shipments": 4, "shipment_size": 700.0}


def toll(m):
    """A toll on each trip is a higher shipment cost."""
    m.toll = pyo.Param(initialize=10, mutable=True, within=pyo.NonNegativeReals)
    m.trips = pyo.Expression(expr=1 / m.T)
    jels.add_cost(m, "buyer", "tolls", m.toll * m.trips)


def dearer(p, by, **arguments):
    return jels.solve(p.replace(F=p.F + by), **arguments)


@pytest.mark.parametrize("regime", ["coordinated", "independent", "independent_invested"])
@pytest.mark.parametrize("p", sampled([FIXED, PRICED], [FIXED]))
def test_a_toll_is_a_higher_shipment_cost_in_each_regime(p, regime):
    r = jels.solve(p, extend=toll, values={"toll": 70}, outputs=["trips", "toll"], regime=regime)
    same = dearer(p, 70, regime=regime)
    assert (r.objective, r.buyer) == pytest.approx((same.objective, same.buyer), rel=1e-6)
    assert r.outputs == pytest.approx({"trips": 1 / r.interval, "toll": 70})
    assert list(r.to_dict())[-3:] == ["trips", "toll", "solver"]
    terms = r.breakdown.set_index("term")["amount"]
    assert abs(terms["tolls"]) == pytest.approx(70 / r.interval)
    assert "other" not in terms


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 5000), min_size=1, max_size=5))
def test_any_column_of_tolls_is_that_column_of_shipment_costs(tolls):
    own = jels.sweep(FIXED, {"toll": tolls}, extend=toll, method="direct")
    same = jels.sweep(FIXED, {"F": [FIXED.F + each for each in tolls]}, method="direct")
    assert own["objective"].tolist() == pytest.approx(same["objective"].tolist(), rel=1e-7)
    assert own["message"].str.startswith("Proven").all()


@pytest.mark.parametrize("how", sampled(["search", "direct", "jobs", "model"], ["direct", "model"]))
def test_a_table_has_own_columns_empty_cells_and_bad_rows(how):
    rows = pd.DataFrame({"toll": [0, None, -1, "x", 200], "S": [900, 900, 900, 900, 300]})
    base, arguments = FIXED, {"extend": toll, "values": {"toll": 25}, "outputs": ["trips"]}
    if how == "model":
        arguments.pop("extend")(base := jels.build(FIXED))
    arguments |= {"jobs": 2} if how == "jobs" else {"method": how} if how != "model" else {}
    table = jels.solve_table(rows, base, **arguments)
    assert table["status"].tolist() == ["optimal"] * 2 + ["invalid"] * 2 + ["optimal"]
    assert "toll must be within its domain, NonNegativeReals" in table["message"][2]
    for row, by in ((0, 0), (1, 25), (4, 200)):
        same = dearer(FIXED.replace(S=rows["S"][row]), by)
        assert table["objective"][row] == pytest.approx(same.objective, rel=1e-7)
        assert table["trips"][row] == pytest.approx(1 / same.interval, rel=1e-4)
    if how == "model":
        assert (base.toll.value, base.S.value) == (10, FIXED.S)


@pytest.mark.slow
def test_dask_and_threads_take_a_built_model_with_own_parameters():
    from distributed import Client

    toll(m := jels.build(FIXED))
    expected = [dearer(FIXED, by).objective for by in (0, 50, 90)]
    with Client(processes=False, dashboard_address=None) as client, ThreadPoolExecutor(2) as pool:
        for executor in (client.get_executor(), pool):
            table = jels.sweep(m, {"toll": [0, 50, 90]}, executor=executor, method="direct")
            assert table["objective"].tolist() == pytest.approx(expected, rel=1e-7)


def test_an_extend_that_reads_the_value_in_python_sees_the_rows():
    def reads(m):
        m.area = pyo.Param(initialize=1, mutable=True)
        jels.add_cost(m, "buyer", "tolls", math.sqrt(m.area.value) / m.T)

    with pytest.warns(jels.Notice, match="reads or sets m.area"):
        table = jels.sweep(FIXED, {"area": [4, 900]}, extend=reads, method="direct")
    expected = [dearer(FIXED, by).objective for by in (2, 30)]
    assert table["objective"].tolist() == pytest.approx(expected, rel=1e-7)


def test_an_extend_that_reads_a_value_of_its_own_choice_is_refused():
    def overrides(m):
        m.fee = pyo.Param(initialize=1, mutable=True)
        m.fee = 3
        jels.add_cost(m, "buyer", "fees", m.fee.value / m.T)

    with pytest.raises(jels.InputError, match="reads fee in Python while it is 3"):
        jels.solve(FIXED, extend=overrides, values={"fee": 8})


def test_several_changes_apply_in_order_and_a_block_gives_a_dotted_name():
    def surcharge(m):
        m.night = pyo.Block()
        m.night.share = pyo.Param(initialize=0, mutable=True)
        jels.add_cost(m, "vendor", "surcharge", m.night.share * m.tolls)

    table = jels.sweep(FIXED, {"night.share": [2]}, extend=[toll, surcharge])
    assert table["objective"][0] == pytest.approx(dearer(FIXED, 30).objective, rel=1e-7)


def test_evaluate_and_regret_follow_the_changed_model():
    same = jels.evaluate(FIXED.replace(F=FIXED.F + 40), **POLICY)
    r = jels.evaluate(FIXED, **POLICY, extend=toll, values={"toll": 40}, outputs=["trips"])
    assert (r.objective, r.outputs["trips"]) == pytest.approx((same.objective, 1 / same.interval))
    toll(m := jels.build(FIXED))
    assert jels.evaluate(m, **POLICY, values={"toll": 40}).objective == pytest.approx(r.objective)
    assert m.toll.value == 10
    own = jels.regret(pd.DataFrame({"toll": [0, 40]}), POLICY, FIXED, extend=toll)
    plain = jels.regret(pd.DataFrame({"F": [FIXED.F, FIXED.F + 40]}), POLICY, FIXED)
    assert own["regret"].tolist() == pytest.approx(plain["regret"].tolist(), rel=1e-6)


@pytest.mark.parametrize("case", ["backorders", "consignment"])
def test_a_charge_on_the_quantities_is_a_higher_holding_cost_beside_a_part(case):
    def storage(m):
        stock = jels.quantities(m)
        jels.add_cost(m, "buyer", "storage", 2 * stock.buyer_stock + 3 * stock.vendor_stock)

    part = {"backorder_cost": 9} if case == "backorders" else {"shipment_policy": "consignment"}
    p = FIXED.replace(**part)
    same = jels.solve(p.replace(h_b=p.h_b + 2, h_v=p.h_v + 3))
    assert jels.solve(p, extend=storage).objective == pytest.approx(same.objective, rel=1e-7)


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda: jels.sweep(FIXED, {"tol": [1]}, extend=toll), "did you mean toll"),
        (lambda: jels.sweep(FIXED, {"setup_cots": [1]}, extend=toll), "did you mean setup_cost"),
        (lambda: jels.solve(FIXED, extend=toll, values={"tol": 1}), "did you mean toll"),
        (lambda: jels.solve(FIXED, extend=toll, values={"toll": -1}), "within its domain"),
        (lambda: jels.solve(FIXED, values={"S": 1}), "set it in the scenario"),
        (lambda: jels.solve(FIXED, extend=toll, outputs=["trip"]), "did you mean trips"),
        (lambda: jels.solve(FIXED, outputs=["investment"]), "a result field already"),
        (lambda: jels.solve(FIXED, extend=[toll, 3]), "a list of them"),
        (lambda: jels.share_gain(FIXED, outputs=["rho"]), "outputs does not apply"),
        (lambda: jels.add_cost(jels.build(FIXED), "carrier", "x1", 1), "party"),
        (lambda: jels.add_cost(jels.build(FIXED), "buyer", "Q", 1), "is taken"),
        (lambda: jels.sweep(jels.build(FIXED), {"backorder_cost": [1]}), "fixed in a built model"),
    ],
)
def test_a_wrong_name_or_value_gets_its_cure(call, text):
    with pytest.raises(jels.InputError, match=text):
        call()


def test_simulate_says_that_it_leaves_the_change_out():
    with pytest.warns(jels.Notice, match="without the change"):
        jels.simulate(FIXED, jels.solve(FIXED, extend=toll), cycles=20)


# The answers are those of stockpyl's tests: Snyder and Shen's examples 3.6 and 3.7, and the
# examples in its own docstrings.
@pytest.mark.parametrize(
    ("incremental", "data", "size", "cost"),
    [
        (0, None, 800, 978.60),
        (1, None, 304.04678003, 1043.41052551),
        (0, (1000, 200, 0.2, 500, 200, 475, 500, 450), 500, 472900),
        (1, (2400, 150, 0.25, 100, 300, 90, 600, 80), 1481.8906842274164, 222762.8136845483),
    ],
)
def test_quantity_discounts_have_the_textbooks_answers(run, incremental, data, size, cost):
    names = ("D", "F", "interest", "list_price", "break_1", "price_1", "break_2", "price_2")
    given = [f"--set={name}={value}" for name, value in zip(names, data or (), strict=False)]
    model = ROOT / "models/quantity_discounts.py"
    flags = ["--extend", model, f"--set=incremental={incremental}", "--format=json"]
    answer = json.loads(run("solve", ROOT / "models/quantity-discounts.toml", *flags, *given).out)
    assert (answer["shipment_size"], answer["objective"]) == pytest.approx((size, cost), rel=1e-6)
    assert answer["message"].startswith("Proven")
