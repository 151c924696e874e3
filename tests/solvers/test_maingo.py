import math
import sys

import psutil
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import jels_pyomo as jels
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import Problem, Row
from jels_pyomo.solvers.routes.maingo_worker import FUNCTIONS
from tests.helpers import MODELS
from tests.solvers.helpers import solved, variables


def test_both_methods_agree_with_ipopt_in_silence(fixed, priced, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = set(psutil.Process().children())
    for p, method in [(priced, "search"), (fixed.replace(x=math.inf), "minlp")]:
        r, usual = jels.solve(p, method=method, solver="maingo"), jels.solve(p)
        assert (r.shipments, r.objective) == (usual.shipments, pytest.approx(usual.objective))
    assert usual.objective * (1 - 2e-6) <= r.bound <= usual.objective
    assert (capfd.readouterr(), list(tmp_path.iterdir())) == (("", ""), [])
    assert set(psutil.Process().children()) <= before


@pytest.mark.parametrize("limited", [True, False])
def test_a_bound_needs_known_ranges(limited):
    def overflow_storage(m):
        m.buyer_cost.expr += 10 * (abs(m.Q - 800) + m.Q - 800)
        m.n.setub(100)
        if limited:
            m.mine = pyo.Constraint(expr=m.Q <= 1e5)

    p = jels.load(MODELS / "brake-discs.toml")
    gap = {"epsilonR": 1e-3}
    r = jels.solve(p, method="minlp", solver="maingo", options=gap, extend=overflow_storage)
    assert r.objective == pytest.approx(37599.629, rel=gap["epsilonR"])
    assert 37560 < r.bound < 37599.629 if limited else r.bound is None


def test_a_stop_keeps_the_incumbent_and_the_bound(priced):
    with pytest.raises(jels.SolverError, match=r"Best so far.*Proven bound") as stop:
        jels.solve(priced, method="minlp", solver="maingo", options={"BAB_maxIterations": 30})
    assert stop.value.incumbent.shipments == 41
    assert stop.value.bound > jels.solve(priced).objective


def test_the_bound_holds_when_a_wide_gap_hides_the_optimum():
    m = variables(x=(0, 10))
    m.x.value = 1
    dip = 100 + 0.01 * (m.x - 1) ** 2 - 5 * pyo.exp(-400 * (m.x - 7.3) ** 2)
    outcome = solved(Problem(dip, False, []), "maingo", epsilonR=0.2)
    m.x.value = 7.3
    assert outcome.bound <= dip() < outcome.loss


@pytest.mark.parametrize("rows", [[], [(1e7, None)]])
def test_an_assumed_range_settles_nothing(rows):
    m = variables(x=(1, None))
    rows = [Row("far", m.x**1.5, *limits) for limits in rows]
    outcome = solved(Problem(1 / m.x, False, rows), "maingo")
    assert (outcome.status, outcome.bound) == (Status.FAILED, None)
    assert "assumed for x" in outcome.reason


def test_singularities_inside_the_ranges():
    m = variables(x=(0, 4), y=(0, 4))
    m.x.value, m.y.value = 3, 1
    gap = m.x - m.y
    root = solved(Problem(gap - 2 * pyo.sqrt(gap) + m.y, False, []), "maingo", epsilonR=1e-3)
    assert root.bound <= -1 == pytest.approx(root.loss)
    m.x.value, m.y.value = 3, 1
    divisor = solved(Problem(gap + 1 / gap + m.y, False, []), "maingo", epsilonR=1e-3)
    # Lower values lie across the pole, so a bound of 2 would be false.
    assert (divisor.loss, divisor.bound) == (pytest.approx(2), None)


@pytest.mark.parametrize("cost", [0.1, 0.7, 1.3])
def test_numbers_keep_double_precision(cost):
    m = variables(x=(0.1, 9))
    outcome = solved(Problem(cost * m.x + 4 / m.x, False, []), "maingo", epsilonR=1e-9)
    optimum = 4 * math.sqrt(cost)
    assert optimum * (1 - 2e-9) <= outcome.bound <= optimum


def test_an_expression_tied_to_a_variable():
    m = variables(x=(1, 9), y=(1, 9), z=(0, 1))
    m.share = pyo.Expression(expr=m.x / m.y)
    m.tie = pyo.Constraint(expr=m.share - 2 * m.z == 0)
    outcome = solved(Problem(m.y + m.x / 9 - 3 * m.share, False, [m.tie]), "maingo")
    assert (m.x.value, m.y.value, outcome.bound) == pytest.approx((2, 1, 2 / 9 - 5), rel=1e-5)


def test_each_function_means_the_same_as_in_pyomo():
    special = {"abs": lambda x: abs(x - 1), "min": lambda x: MinExpression((0.9, 2, x))}
    special["max"] = lambda x: MaxExpression((0.1, x, x / 2))
    m = variables(x=(0.4, 0.7))
    total = sum(k * (special.get(f) or getattr(pyo, f))(m.x) for k, f in enumerate(FUNCTIONS, 1))
    outcome = solved(Problem(total + 2**m.x + m.x**m.x + m.x**-2, False, []), "maingo")
    assert outcome.bound == pytest.approx(outcome.loss, rel=2e-6)


def test_refusals_name_their_cause(fixed, monkeypatch):
    m = variables(x=(1, 9))
    with pytest.raises(jels.InputError, match="the objective applies floor"):
        solved(Problem(pyo.floor(m.x), False, []), "maingo")
    for value in (-1, "small"):
        with pytest.raises(jels.InputError, match="epsilonR"):
            solved(Problem(m.x + 4 / m.x, False, []), "maingo", epsilonR=value)
    monkeypatch.setitem(sys.modules, "maingopy", None)
    with pytest.raises(jels.SolverError, match=r"\.\[maingo\]"):
        jels.solve(fixed, solver="maingo")
