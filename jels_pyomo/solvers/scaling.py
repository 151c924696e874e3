"""Units in which a problem's variables and constraints are about 1."""

from dataclasses import dataclass

import numpy as np

from jels_pyomo.solvers.problem import Limits, Problem, size_of_terms

# In scaled units, a value this close to a bound counts as on it.
ON_BOUND = 1e-6


@dataclass(frozen=True)
class Scaled:
    """The problem's numbers in the units that the solver sees. The objective is minimised."""

    variable_units: np.ndarray
    row_units: np.ndarray
    objective_unit: float
    start: np.ndarray
    bounds: Limits
    row_limits: Limits
    unscaled_bounds: Limits


def _in_units(
    problem: Problem, bounds: Limits, variables: np.ndarray, rows: np.ndarray, unit: float
) -> Scaled:
    (low, high), (row_low, row_high) = bounds, problem.row_limits()
    limits = (low / variables, high / variables), (row_low / rows, row_high / rows)
    return Scaled(variables, rows, unit, problem.point() / variables, *limits, bounds)


def scale(
    problem: Problem, bounds: Limits, objective_size: float, earlier: Scaled | None = None
) -> Scaled:
    """Units that make each variable and constraint about 1, whatever units the user chose."""
    units = np.abs(problem.point())
    if earlier is not None:
        # A variable that went to zero says nothing about its size.
        units = np.where(units > ON_BOUND * earlier.variable_units, units, earlier.variable_units)
    units = np.where((units == 0) | np.array(problem.integers, bool), 1.0, units)
    typical = dict(zip(map(id, problem.variables), units, strict=True))
    rows = problem.row_sizes(typical)
    size = objective_size * max(1, len(units) / 4)
    return _in_units(problem, bounds, units, rows, size_of_terms(problem.objective) / size)


def scale_by_one(problem: Problem, bounds: Limits) -> Scaled:
    ones = np.ones(len(problem.variables)), np.ones(len(problem.rows))
    return _in_units(problem, bounds, *ones, 1.0)


def ended_far_away(problem: Problem, scaled: Scaled) -> bool:
    moved = np.abs(problem.point() / scaled.variable_units)[~np.array(problem.integers)]
    return bool(((moved > 100) | ((moved < 0.01) & (moved > ON_BOUND))).any())
