"""The method direct with parts and `extend`: one model and one tape for each structure."""

import _thread
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import jels_pyomo as jels
from jels_pyomo.optimise.rows import RowSolver
from jels_pyomo.search import statement
from tests.field_mixtures import KINDS, one_part

ROWS = pd.DataFrame({"demand": [2000.0, 3500, 5000], "shipment_cost": [40.0, 10, 25]})


def charge(m, cost):
    m.buyer_cost.expr = m.buyer_cost.expr + cost


def tax(m):
    m.rate = pyo.Param(initialize=3.0, mutable=True)
    charge(m, m.rate * m.D / m.Q + 0.1 * m.Q**1.2)


def active_limit(m):
    m.dock = pyo.Constraint(expr=m.n * m.Q**1.5 <= 8 * m.D)


def bound_from_a_param(m):
    m.Q.setub(m.D / 100)


def two_carriers(m):
    m.fee = pyo.Var(bounds=(0, 1e5))
    m.carrier = Disjunction(
        expr=[[m.Q <= m.D / 50, m.fee == 30 * m.F], [m.Q >= m.D / 10, m.fee == 0]]
    )
    charge(m, m.fee)


def by_value(m):
    charge(m, pyo.value(m.D) / m.Q)


def by_attribute(m):
    charge(m, m.F.value * m.Q)


def by_condition(m):
    if m.D() > 3000:
        charge(m, 5 * m.Q)


def by_math(m):
    charge(m, math.sqrt(m.D()) * m.Q / 100)


def by_expression(m):
    charge(m, pyo.value(m.D / m.P) * m.Q)


def by_bound(m):
    m.Q.setlb(m.D / 10)
    charge(m, m.Q.lb)


def by_setting(m):
    m.F.set_value(7)


def assert_agrees(rows, base=None, **arguments):
    """With IPOPT on each row's own model."""
    direct = jels.solve_table(rows, base, method="direct", gap=1e-4, **arguments)
    for (_, row), (_, found) in zip(rows.iterrows(), direct.iterrows(), strict=True):
        given = {name: value for name, value in row.items() if value == value}
        alone = jels.solve(base.replace(**given) if base else given, **arguments)
        assert (found["status"], found["objective"]) == (
            alone.status,
            pytest.approx(alone.objective, rel=1e-8),
        )
    return direct


@pytest.mark.parametrize("kind", KINDS)
def test_a_part_agrees_with_ipopt_and_is_proven(kind):
    direct = assert_agrees(pd.DataFrame(one_part(seed, kind).scenario for seed in range(4)))
    assert ((direct["bound"] / direct["objective"] - 1).abs() <= 1e-4).all()


@pytest.mark.parametrize("extend", [tax, active_limit, bound_from_a_param, two_carriers])
def test_extend_agrees_with_ipopt_without_a_note(fixed, extend):
    assert assert_agrees(ROWS, fixed, extend=extend)["message"].str.contains("Proven").all()


@pytest.mark.parametrize(
    "extend", [by_value, by_attribute, by_condition, by_math, by_expression, by_bound, by_setting]
)
def test_an_extend_that_reads_a_value_goes_row_by_row_with_a_note(fixed, extend):
    with pytest.warns(UserWarning, match="ran again for each row"):
        direct = assert_agrees(ROWS, fixed, extend=extend)
    assert direct["message"].str.contains("ran again for each row").all()


@pytest.mark.parametrize("regime", ["independent", "independent_invested"])
def test_the_independent_regimes_agree_too(fixed, regime):
    assert_agrees(ROWS, fixed.replace(backorder_cost=10), extend=tax, regime=regime)


@pytest.mark.parametrize(("method", "calls"), [("direct", 2), ("search", 6)])
def test_extend_runs_once_for_each_structure_or_by_default_for_each_row(fixed, method, calls):
    seen = []
    rows = pd.concat([ROWS, ROWS.assign(backorder_cost=10)], ignore_index=True)
    jels.solve_table(rows, fixed, method=method, extend=lambda m: seen.append(tax(m)))
    assert len(seen) == calls


@pytest.mark.parametrize("method", ["direct", "search"])
def test_more_rows_read_no_more_tapes(fixed, method, monkeypatch):
    read, tape = [], statement.BoundedTape
    monkeypatch.setattr(statement, "BoundedTape", lambda *given: read.append(1) or tape(*given))
    rows = pd.DataFrame({"backorder_cost": np.linspace(5, 50, 12)})
    jels.solve_table(rows, fixed, method=method)
    assert 1 <= len(read) <= 2


def test_a_row_does_not_depend_on_the_rows_before_it():
    kinds = ["trucks", "geometric", "isoelastic", "fill_rate"]
    rows = pd.DataFrame(one_part(seed, kind).scenario for seed in range(4) for kind in kinds)
    forwards = jels.solve_table(rows, method="direct")
    backwards = jels.solve_table(rows[::-1], method="direct")[::-1]
    pd.testing.assert_frame_equal(forwards, backwards, check_exact=True, check_like=True)


def test_a_row_without_an_answer_leaves_the_others_alone(fixed):
    rows = pd.DataFrame({"demand": [2000, 1e9, -1, 2000]})
    table = jels.solve_table(rows, fixed, method="direct", extend=tax)
    assert list(table["status"]) == ["optimal", "infeasible", "invalid", "optimal"]
    assert table["objective"][0] == table["objective"][3]


def test_a_row_carries_its_bound_unless_that_is_refused(fixed):
    arguments = {"method": "direct", "extend": tax}
    table = jels.solve_table(ROWS, fixed, **arguments)
    assert (table["bound"] <= table["objective"]).all()
    assert jels.solve_table(ROWS, fixed, certify=False, **arguments)["bound"].isna().all()


@pytest.fixture
def many():
    return pd.DataFrame({"setup_cost": np.linspace(100, 900, 600)})


@pytest.mark.slow
def test_processes_and_threads_give_the_same_table(fixed, many):
    arguments = {"method": "direct", "extend": tax}
    alone = jels.solve_table(many, fixed, **arguments)
    pd.testing.assert_frame_equal(jels.solve_table(many, fixed, jobs=2, **arguments), alone)
    with ThreadPoolExecutor(2) as threads:
        pd.testing.assert_frame_equal(
            jels.solve_table(many, fixed, executor=threads, **arguments), alone
        )


def test_dask_gives_the_same_table(fixed):
    distributed = pytest.importorskip("distributed")
    arguments = {"method": "direct", "extend": tax}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        spread = jels.solve_table(ROWS, fixed, executor=client.get_executor(), **arguments)
    pd.testing.assert_frame_equal(spread, jels.solve_table(ROWS, fixed, **arguments))


def test_the_time_limit_holds_for_each_row(fixed):
    table = jels.solve_table(ROWS, fixed, method="direct", extend=tax, time_limit=1e-6)
    assert set(table["status"]) == {"failed"}
    assert table["message"].str.contains("time limit").all()


def test_ctrl_c_keeps_the_finished_rows(fixed, many, monkeypatch):
    solve, solved = RowSolver.solve, []

    def interrupted(*given):
        solved.append(1)
        if len(solved) == 300:
            _thread.interrupt_main()
        return solve(*given)

    monkeypatch.setattr(RowSolver, "solve", interrupted)
    with pytest.warns(UserWarning, match="(?i)interrupted"):
        table = jels.solve_table(many, fixed, method="direct", extend=tax)
    assert table.attrs["interrupted"]
    assert 299 <= (table["status"] == "optimal").sum() <= 300
