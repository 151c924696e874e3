"""Test each solver by solving a problem whose answer is known."""

import contextlib
from typing import Any

import pyomo.environ as pyo

from jels_pyomo import clock
from jels_pyomo.errors import JelsError
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import ROUTES, make_solver

HS71_OPTIMUM = 17.0140173


def hock_schittkowski_71() -> pyo.ConcreteModel:
    """Problem 71 of Hock and Schittkowski, Test Examples for Nonlinear Programming Codes, 1981."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    a, b, c, d = m.x.values()
    m.objective = pyo.Objective(expr=a * d * (a + b + c) + c)
    m.product = pyo.Constraint(expr=a * b * c * d >= 25)
    m.sphere = pyo.Constraint(expr=a**2 + b**2 + c**2 + d**2 == 40)
    return m


def survey() -> list[dict[str, Any]]:
    """A row for each named solver: whether it works, and what ran or how to get it."""
    return [{"solver": name} | _try(name) for name in ROUTES]


def _try(name: str) -> dict[str, Any]:
    m = hock_schittkowski_71()
    try:
        with contextlib.closing(make_solver(name, {}, verbose=False)) as solver:
            solver.deadline = clock.now() + 20
            outcome = solver.solve(Problem.of(m))
    except JelsError as error:
        return {"works": False, "detail": str(error)}
    if outcome.status is Status.CONVERGED and abs(outcome.loss / HS71_OPTIMUM - 1) < 1e-6:
        return {"works": True, "detail": solver.label}
    return {"works": False, "detail": f"{solver.label} missed a known optimum: {outcome.reason}"}
