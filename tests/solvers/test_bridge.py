import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

import jels_pyomo as jels
from jels_pyomo.solvers.base import Reply, Solver, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.survey import hock_schittkowski_71, survey
from jels_pyomo.tape.program import SMOOTH_FUNCTIONS
from tests.helpers import constraint


def test_every_route_solves_hock_schittkowski_71(executable):
    assert [row for row in survey() if not row["works"]] == []


@pytest.mark.parametrize("route", ["cyipopt", "ipopt-bundled"])
@pytest.mark.parametrize("formulation", ["defect", "interval"])
def test_ipopts_own_checker_accepts_the_derivatives(priced, route, formulation, capsys):
    m = jels.build(priced, formulation)
    m.n.fix(40)
    m.mine = pyo.Constraint(expr=pyo.sqrt(m.Q) * pyo.exp(m.q) <= 9)
    options = {"derivative_test": "second-order", "point_perturbation_radius": 0.0}
    options |= {"derivative_test_tol": 1e-2}
    jels.solve(m, solver=route, options=options, verbose=True)
    log = capsys.readouterr().out
    assert "No errors detected by derivative checker" in log
    assert "Derivative checker detected" not in log


@pytest.mark.parametrize("name", SMOOTH_FUNCTIONS)
def test_each_smooth_function(name):
    root = 1.3 if name == "acosh" else 0.4
    m = pyo.ConcreteModel()
    m.y = pyo.Var(bounds=(root - 0.2, root + 0.3), initialize=root + 0.1)
    m.miss = pyo.Objective(expr=(getattr(pyo, name)(m.y) - getattr(math, name)(root)) ** 2)
    pyo.assert_optimal_termination(pyo.SolverFactory(jels.register_ipopt()).solve(m))
    assert m.y.value == pytest.approx(root, abs=1e-5)


def test_the_registered_solver_serves_any_nlp():
    m = hock_schittkowski_71()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory(jels.register_ipopt())
    stopped = solver.solve(m, options={"max_iter": 1})
    assert stopped.solver.termination_condition == pyo.TerminationCondition.maxIterations
    held_back = solver.solve(m, load_solutions=False)
    assert m.x[1].value == 5
    m.solutions.load_from(held_back)
    assert pyo.value(m.objective) == pytest.approx(17.0140173)
    solver.solve(m)
    assert (m.dual[m.product], m.dual[m.sphere]) == pytest.approx((0.55229366, -0.16146856))


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (lambda m: pyo.ceil(m.Q / 50) <= 3, "ceil"),
        (lambda m: pyo.Expr_if(m.Q >= 100, m.Q, 0) <= 120, "a comparison"),
        (lambda m: MaxExpression((m.Q, 100)) <= 120, "max"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(fixed, rule, name):
    with pytest.raises(jels.InputError, match=f"mine applies {name}.*use the method search"):
        jels.solve(fixed, method="minlp", extend=constraint(rule))


def test_any_function_of_n_alone_is_fine(fixed):
    r = jels.solve(fixed, extend=constraint(lambda m: m.Q <= 100 + pyo.floor(m.n / 1000)))
    assert r.shipments == 428


def test_an_sos_constraint_is_not_ignored(fixed):
    m = jels.build(fixed)
    m.y = pyo.Var([1, 2], bounds=(0, 1))
    m.one_of = pyo.SOSConstraint(var=m.y, sos=1)
    with pytest.raises(jels.InputError, match=r"one_of.*use the method search"):
        Problem.of(m)
    with pytest.raises(jels.InputError, match="one_of"):
        jels.solve(m, method="minlp")


def test_a_point_called_solved_is_still_checked():
    class Boastful(Solver):
        def run(self, problem, scaled, seconds):
            return Reply(Status.CONVERGED, "solved", scaled.start)

    m = hock_schittkowski_71()
    outcome = Boastful({}, False).solve(Problem(m.objective.expr, False, [m.product, m.sphere]))
    assert (outcome.status, outcome.loss) == (Status.FAILED, math.inf)
    assert "violates sphere" in outcome.reason
