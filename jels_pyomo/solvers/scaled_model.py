"""A scaled copy of a problem, for the solvers that take a Pyomo model."""

import math

import pyomo.environ as pyo

from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.tape.program import SMOOTH_FUNCTIONS

_FUNCTIONS = {name: getattr(pyo, name) for name in SMOOTH_FUNCTIONS} | {"abs": abs}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def scaled_model(problem: Problem, scaled: Scaled) -> pyo.ConcreteModel:
    """Variables x, constraints `rows` and an objective to minimise, with no Params left."""
    problem.require_only(_FUNCTIONS)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(problem.variables)))
    symbols = []
    for j, whole in enumerate(problem.integers):
        m.x[j].domain = pyo.Integers if whole else pyo.Reals
        m.x[j].bounds = tuple(finite(side[j]) for side in scaled.bounds)
        m.x[j].set_value(float(scaled.start[j]), skip_validation=True)
        symbols.append(float(scaled.variable_units[j]) * m.x[j])
    objective, *bodies = problem.program.run(symbols, problem.given_values(), _FUNCTIONS)
    m.objective = pyo.Objective(expr=problem.sign / scaled.objective_unit * objective)
    m.rows = pyo.ConstraintList()
    for j, unscaled in enumerate(bodies):
        low, high = (finite(side[j]) for side in scaled.row_limits)
        body = unscaled / float(scaled.row_units[j])
        # An Expr_if on fixed variables may leave a number, which the check of the point judges.
        if not isinstance(body, float):
            m.rows.add(body == low if low == high else (low, body, high))
    return m
