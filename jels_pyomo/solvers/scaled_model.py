"""A scaled copy of a problem, for the solvers that take a Pyomo model."""

import math
from typing import Any

import pyomo.environ as pyo

from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.rebuild import SMOOTH_FUNCTIONS, Rebuilder, value_of_given
from jels_pyomo.solvers.scaling import Scaled

_FUNCTIONS = {name: getattr(pyo, name) for name in SMOOTH_FUNCTIONS} | {"abs": abs}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def scaled_model(problem: Problem, scaled: Scaled) -> Any:
    """Variables x, constraints `rows` and an objective to minimise, with no Params left."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(problem.variables)))
    symbols = {}
    for j, variable in enumerate(problem.variables):
        m.x[j].domain = pyo.Integers if problem.integers[j] else pyo.Reals
        m.x[j].bounds = tuple(finite(side[j]) for side in scaled.bounds)
        m.x[j].set_value(float(scaled.start[j]), skip_validation=True)
        symbols[id(variable)] = float(scaled.variable_units[j]) * m.x[j]
    rebuild = Rebuilder(symbols, value_of_given, _FUNCTIONS)
    objective = rebuild(problem.objective, "the objective")
    m.objective = pyo.Objective(expr=problem.sign / scaled.objective_unit * objective)
    m.rows = pyo.ConstraintList()
    for j, row in enumerate(problem.rows):
        low, high = (finite(side[j]) for side in scaled.row_limits)
        body = rebuild(row.body, row.name) / float(scaled.row_units[j])
        m.rows.add(body == low if low == high else (low, body, high))
    return m
