import gc
import math
import weakref

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

import jels_pyomo as jels
from jels_pyomo.solvers.prices import shadow_prices
from jels_pyomo.solvers.problem import Problem, Row, size_of, slack
from jels_pyomo.solvers.registry import ROUTES
from jels_pyomo.solvers.slopes import Slopes
from jels_pyomo.solvers.translation import shared_translation, translation_of
from jels_pyomo.tape.program import SMOOTH_FUNCTIONS
from jels_pyomo.tape.values import evaluate
from tests.solvers.helpers import solved, variables


def test_a_sweep_with_extend_translates_once(fixed):
    def extend(m):
        m.n.fix(40)
        # In the first row the two numbers are equal, which must not join them.
        m.buyer_cost.expr += m.S.value * m.Q**1.5 / 100 + m.Q * 100
        m.mine = pyo.Constraint(expr=m.Q**2 <= 300 * m.S.value)

    set_ups = [100, 300, 900]
    shared_translation.cache_clear()
    swept = jels.sweep(fixed, {"S": set_ups}, extend=extend)
    assert shared_translation.cache_info().misses == 1
    for S, objective in zip(set_ups, swept["objective"], strict=True):
        shared_translation.cache_clear()
        assert jels.solve(fixed.replace(S=S), extend=extend).objective == objective


@pytest.mark.parametrize("solver", ["cyipopt", "ipopt-bundled"])
def test_problems_that_share_a_translation_keep_their_own_numbers(solver):
    m = variables(x=(0.1, 9))
    least, most = Problem(m.x * 2 + 8 / m.x, False, []), Problem(m.x * -3 + -27 / m.x, True, [])
    assert translation_of(least) is translation_of(most)
    losses = [solved(problem, solver).loss for problem in (least, most, least)]
    assert losses == pytest.approx([8, 18, 8])


@pytest.mark.parametrize(("terms", "shared"), [(3, True), (1000, False)])
def test_the_cache_holds_no_model_and_no_large_graph(terms, shared):
    m = variables(x=(0, 9))
    problem = Problem(sum((m.x - k / terms) ** 2 for k in range(terms)), False, [])
    solved(problem)
    variable, translation = weakref.ref(m.x), weakref.ref(translation_of(problem))
    del m, problem
    gc.collect()
    assert (variable() is None, translation() is not None) == (True, shared)


def test_an_expression_may_be_deeper_than_pythons_stack():
    m = variables(x=(0, 9))
    deep = m.x
    for _ in range(1500):
        deep = abs(deep)
    assert solved(Problem(m.x, True, [Row("deep", deep, None, 4)])).loss == pytest.approx(-4)


@pytest.mark.parametrize("solver", ["ipopt", "scip"])
@pytest.mark.parametrize(
    "domain",
    [
        lambda: pyo.RangeSet(2, 8, 2),
        lambda: pyo.Set(initialize=[1, 2, 4, 8]),
        lambda: pyo.RangeSet(0, 2, 0) | pyo.RangeSet(5, 8, 0),
    ],
)
def test_a_domain_with_gaps_is_refused_unless_the_variable_is_fixed(domain, solver):
    m = variables(x=(0, 9))
    m.box = pyo.Var(domain=domain())
    miss = (m.box - 3) ** 2 + m.x
    for bounds in [(None, None), (3, 3)]:
        m.box.bounds = bounds
        with pytest.raises(jels.InputError, match=r"box has a domain with gaps.*method search"):
            solved(Problem(miss, False, []), solver)
    m.box.fix(2)
    assert solved(Problem(miss, False, []), solver).loss == pytest.approx(1)


@pytest.mark.parametrize("solver", ROUTES)
def test_every_route_takes_rows_and_steps_of_fixed_variables(solver, executable):
    m = variables(x=(1, 900), n=(1, 9))
    m.n.fix(5)
    room = 100 * (MaxExpression((m.n, 3)) - MinExpression((pyo.ceil(m.n / 2), pyo.floor(m.n))))
    tight = Row("tight", pyo.Expr_if(m.n >= 4, 2 * m.x, m.x) - room, None, 0)
    loose = Row("loose", m.x * m.n, 1, 5000)
    problem = Problem(1e4 / m.x, False, [tight, loose, Row("given", 1.0, 0, 2)])
    outcome = solved(problem, solver)
    assert (m.x.value, slack(loose), size_of(tight)) == pytest.approx((100, 499, 500), rel=1e-5)
    # With b added to the limit, x = 100 + b / 2.
    prices = shadow_prices(problem, outcome.prices)
    assert (prices[id(tight)], prices[id(loose)]) == pytest.approx((-0.5, 0), rel=1e-4)


@pytest.mark.parametrize("solver", ["cyipopt", "ipopt-executable", "scip", "maingo"])
def test_a_given_condition_may_leave_a_row_without_variables(solver, executable):
    m = variables(x=(1, 9), n=(1, 9))
    m.n.fix(1)
    for limits, loss in [((None, 3), 4), ((2, 2), 4), ((None, 1), math.inf)]:
        row = Row("mine", pyo.Expr_if(m.n >= 4, m.x, 2), *limits)
        assert solved(Problem(m.x + 4 / m.x, False, [row]), solver).loss == pytest.approx(loss)


def test_prices_hold_whole_numbers_still_and_leave_out_overlapping_rows():
    m = variables(x=(1, 9), y=(1, 9), k=(1, 9))
    m.k.domain = pyo.Integers
    m.x.value, m.y.value, m.k.value = 2, 3, 4
    alone = Row("alone", m.k * m.x, None, 8)
    rows = [alone, Row("once", m.y, None, 3), Row("twice", m.y**2, None, 9)]
    prices = shadow_prices(Problem(m.y - 12 / m.x, True, rows), {})
    assert prices == {id(alone): pytest.approx(48 / 8**2)}
    assert (m.x.value, m.y.value, m.k.value, m.k.fixed) == (2, 3, 4, False)


@pytest.mark.parametrize(
    "function",
    [
        *(getattr(pyo, name) for name in SMOOTH_FUNCTIONS),
        lambda x: abs(-x) ** x / (x - 3) ** 3,
        lambda x: MaxExpression((x, 2 * x)) * MinExpression((x, 9)) + pyo.ceil(x),
        lambda x: pyo.Expr_if(x >= 9, x, -(x**2)),
    ],
)
def test_slopes_agree_with_differences(function):
    m = variables(x=(0, 9))
    at, expression = 1.3 if function is pyo.acosh else 0.4, function(m.x)
    values = []
    for m.x.value in (at - 1e-6, at + 1e-6, at):
        values.append(expression())
    value, [(_, slope)] = Slopes(expression)()
    assert (value, slope) == pytest.approx((values[2], (values[1] - values[0]) / 2e-6))


@pytest.mark.parametrize("example", ["paper-fixed", "paper-priced"])
def test_values_are_pyomos_to_the_last_bit(example):
    m = jels.build(jels.example(example).replace(setup_efficiency=1e-3), "interval")
    deep = m.Q
    for _ in range(3000):
        deep = pyo.sqrt(deep + 1)
    m.deep = pyo.Expression(expr=deep)
    m.step = pyo.Expression(expr=pyo.Expr_if(m.Q >= 1, pyo.ceil(m.Q / 7), m.rho) * pyo.units.m)
    for part in m.component_data_objects((pyo.Expression, pyo.Objective)):
        assert evaluate(part) == pyo.value(part)
    m.unset = pyo.Var()
    assert all(math.isnan(evaluate(e)) for e in (m.unset + 1, pyo.log(-m.Q), (-m.Q) ** 0.5))
