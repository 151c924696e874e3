"""What follows from a part's file alone. These run in a copy of the package that lists it."""

import dataclasses
import json
import math
import pickle
import re
from itertools import product
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import jels_pyomo as jels
from jels_pyomo.cli import main

D, P, S, F, H_V, H_B, A, H_R = 1000, 3200, 400, 25, 4, 5, 10, 30
RHO = D / P
PLAIN = jels.Parameters(D=D, P=P, S=S, F=F, h_v=H_V, h_b=H_B, max_shipments=3)
TOY = {"toy_order_cost": A, "toy_holding_cost": H_R}
ON = PLAIN.replace(**TOY)
POLICY = {"shipments": 2, "shipment_size": 100}


def best(size=None, space=math.inf):
    """The cost, n, j and Q. For each n and j the cost is a/Q + b Q."""
    found = []
    for n, j in product((1, 2, 3), range(1, 30)):
        a = D * (F + (S + A * j) / n)
        b = (H_B + H_V * (RHO + (n - 1) * (1 - RHO)) + H_R * n * RHO / j) / 2
        Q = size or min(math.sqrt(a / b), space * j / n)
        found.append((a / Q + b * Q, n, j, Q))
    return min(found)


def run(capfd, *arguments):
    with pytest.raises(SystemExit) as end:
        main(list(map(str, arguments)))
    out, err = capfd.readouterr()
    assert end.value.code == 0, err
    return out


def figures_of(r):
    return r.objective, r.shipments, r.toy_orders, r.shipment_size


@pytest.fixture(scope="module")
def solved():
    return jels.solve(ON)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"toy_order_cost": -1}, "toy_order_cost must be a finite number > 0"),
        ({"toy_order_cost": None}, "toy_order_cost is missing.*toy_material"),
        (dict.fromkeys(TOY) | {"toy_space": 5}, "2 problems"),
        ({"toy_holding_cost": 401}, "at most 100 times"),
        ({"toy_order_costs": 1}, "did you mean toy_order_cost"),
    ],
)
def test_it_is_validated(changes, message):
    with pytest.raises(jels.InputError, match=message):
        ON.replace(**changes)


def test_parameters_stay_plain_data():
    assert ON.to_dict() == PLAIN.to_dict() | TOY
    assert ON != PLAIN == ON.replace(**dict.fromkeys(TOY))
    assert {ON: 1}[pickle.loads(pickle.dumps(ON))] == 1
    assert dataclasses.replace(ON, demand=5).toy_order_cost == A


def test_a_pickle_older_than_the_part_opens():
    stored = pickle.loads(Path("result.pickle").read_bytes())
    assert stored.toy_orders is stored.parameters.toy_order_cost is None
    assert {stored.parameters: 1}[stored.parameters.replace()] == 1
    assert "toy_orders" not in stored.to_dict()


def test_while_off_it_leaves_no_trace():
    m = jels.build(PLAIN)
    m.toy_material = pyo.Block()
    m.toy_order_cost = pyo.Param(initialize=1)
    r = jels.solve(m)
    assert r.toy_orders is None
    assert "toy" not in f"{r!r} {r.to_dict()} {r.breakdown} {list(jels.compare(PLAIN))}"


def test_the_optimum_is_the_closed_forms(solved):
    assert figures_of(solved) == pytest.approx(best(), rel=1e-6)
    assert (type(solved.toy_orders), solved.variables) == (int, {})
    assert list(solved.to_dict())[-3:] == ["bound", "toy_orders", "solver"]
    assert re.search(r"toy_orders +\d+ +per batch", repr(solved))
    assert pickle.loads(pickle.dumps(solved)) == solved


def test_its_constraint_holds_in_the_interval_form():
    r = jels.solve(ON.replace(toy_space=50), formulation="interval", certify=True)
    assert figures_of(r) == pytest.approx(best(space=50), rel=1e-6)
    assert r.bound is None or r.bound == pytest.approx(r.objective, rel=1e-4)
    assert "toy_material.store" in r.shadow_prices["constraint"].tolist()


def test_the_vendor_pays_and_the_plot_shows_it(solved):
    _, n, j, Q = best()
    terms = solved.breakdown.set_index(["party", "term"])["amount"]
    assert terms["vendor", "material_ordering"] == pytest.approx(A * j * D / (n * Q))
    assert terms["vendor", "material_holding"] == pytest.approx(H_R * n * Q * RHO / (2 * j))
    assert solved.buyer == pytest.approx(F * D / Q + H_B * Q / 2)
    ax = jels.plots.breakdown(solved, Figure().subplots())
    assert "material holding" in ax.get_legend_handles_labels()[1]
    assert sum(bar.get_width() for bar in ax.patches) == pytest.approx(solved.objective)


def test_each_regime_uses_it():
    rows = jels.compare(ON)[["objective", "shipments", "toy_orders", "shipment_size"]]
    alone = best(size=math.sqrt(2 * F * D / H_B))
    assert rows.to_numpy(float).ravel() == pytest.approx([*best(), *alone, *alone], rel=1e-6)


def test_a_buyers_part_in_each_regime_with_a_price():
    """The best crew is sqrt(18 / 2) = 3, which adds 12 to the cost of a shipment."""
    p = jels.example("paper-priced").replace(max_shipments=2)
    rows = jels.compare(p.replace(crew_cost=2, waiting_cost=18))
    expected = jels.compare(p.replace(F=p.F + 12), method="direct")
    assert rows["crew"].tolist() == pytest.approx([3, 3, 3], rel=1e-5)
    for name in ("objective", "buyer", "shipment_size"):
        assert rows[name].tolist() == pytest.approx(expected[name].tolist(), rel=1e-6)


def test_two_parts_combine_and_their_results_read_back(tmp_path, capfd):
    p = ON.replace(F=F - 12, crew_cost=2, waiting_cost=18)
    pd.DataFrame([p.to_dict()]).to_csv(tmp_path / "in.csv", index=False)
    run(capfd, "batch", tmp_path / "in.csv", "--output", tmp_path / "out.csv")
    with pytest.warns(jels.Notice, match="toy_orders, crew, solver"):
        row = jels.solve_table(jels.read_table(tmp_path / "out.csv")).iloc[0]
    found = row[["result_objective", "result_toy_orders", "result_crew"]].tolist()
    assert found == pytest.approx([best()[0], best()[2], 3], rel=1e-6)


def test_it_is_fixed_at_build():
    m = jels.build(ON)
    with pytest.raises(TypeError, match="immutable"):
        m.toy_material.toy_order_cost = 1
    m.toy_material.orders.fix(1)
    assert jels.solve(m.clone()).toy_orders == 1
    m.toy_order_cost = 1
    with pytest.raises(jels.InputError, match="build again"):
        jels.solve(m)


def test_init_offers_it_and_a_scenario_turns_it_on(tmp_path, capfd):
    file = tmp_path / "s.toml"
    run(capfd, "init", file)
    assert "# Raw material." in file.read_text()
    file.write_text(file.read_text().replace("# toy_", "toy_"))
    assert jels.load(file).toy_space == 500
    file.write_text("".join(f"{name} = {value}\n" for name, value in ON.to_dict().items()))
    row = json.loads(run(capfd, "solve", file, "--format", "json"))
    assert (row["objective"], row["toy_orders"]) == pytest.approx((best()[0], best()[2]))


def test_a_table_mixes_rows_with_and_without_it(tmp_path):
    file = tmp_path / "t.csv"
    file.write_text(f"S;toy_order_cost;toy_holding_cost\n{S};;\n{S};{A},0;{H_R}\n{S};;\n{S};{A};\n")
    frame = jels.read_table(file)
    table = jels.solve_table(frame, PLAIN)
    plain = jels.solve(PLAIN, method="direct").objective
    assert table["objective"].tolist()[:3] == pytest.approx([plain, best()[0], plain])
    assert table["toy_orders"].tolist() == [pd.NA, best()[2], pd.NA, pd.NA]
    assert "toy_holding_cost is missing" in table["message"][3]
    direct = jels.solve_table(frame, PLAIN, method="direct")
    assert direct["status"].tolist() == table["status"].tolist()
    assert direct["objective"].tolist()[:3] == pytest.approx([plain, best()[0], plain])
    assert direct["toy_orders"].tolist() == table["toy_orders"].tolist()


@pytest.mark.parametrize(
    ("header", "cells", "note"),
    [
        ("Toy order cost (EUR),toy_holding_cost", "5,5", "name it toy_order_cost"),
        ("toy_order_cost", "5", "also needs toy_holding_cost"),
        ("toy_order_cost,toy_holding_cost", "high,5", "no value in it is"),
    ],
)
def test_an_older_tables_labels_stay_labels(tmp_path, header, cells, note):
    file = tmp_path / "t.csv"
    file.write_text(f"S,{header}\n{S},{cells}\n")
    with pytest.warns(jels.Notice, match=note):
        table = jels.solve_table(jels.read_table(file), PLAIN, method="direct")
    assert table["objective"][0] == pytest.approx(jels.solve(PLAIN).objective)
    assert "toy_orders" not in table


def test_a_base_completes_a_column_and_a_sweep_has_no_labels():
    table = jels.sweep(ON.replace(toy_order_cost=1), {"toy_order_cost": [A]})
    assert table["objective"][0] == pytest.approx(best()[0])
    with pytest.raises(jels.InputError, match="also needs toy_holding_cost"):
        jels.sweep(PLAIN, {"toy_order_cost": [1, 2]})


def test_a_product_has_it():
    plan = jels.solve_products(pd.DataFrame([TOY]), PLAIN, buyer_space=60)
    row = next(plan.table.itertuples())
    assert figures_of(row) == pytest.approx(best(size=60), rel=1e-6)
    assert plan.bound == pytest.approx(plan.objective, rel=1e-6)


def test_the_vendor_of_many_buyers_has_it():
    halves = pd.DataFrame({"D": [D / 2] * 2, "F": F / 2})
    plan, (cost, n, j, _) = jels.solve_buyers(halves, ON.replace(toy_space=20)), best(space=20)
    assert (plan.objective, plan.shipments, plan.toy_orders) == (pytest.approx(cost), n, j)


@pytest.mark.parametrize(
    ("name", "work"),
    [
        ("paper", lambda: jels.solve(jels.build(ON), method="paper")),
        ("simulate", lambda: jels.simulate(ON, POLICY)),
        ("plots.stock", lambda: jels.plots.stock(jels.evaluate(ON, **POLICY))),
    ],
)
def test_what_cannot_take_it_says_so(name, work):
    with pytest.raises(jels.InputError, match=f"{name} does not cover the part toy_material"):
        work()
