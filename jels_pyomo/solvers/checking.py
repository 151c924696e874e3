"""Check a solver's point by Pyomo's own evaluation of it."""

import math

import numpy as np

from jels_pyomo.solvers.problem import SOLVED_TOLERANCE, Problem
from jels_pyomo.solvers.scaling import ON_BOUND, Scaled


class BadPointError(Exception):
    """Says what is wrong with a solver's point."""


def load(problem: Problem, point: np.ndarray, scaled: Scaled) -> float:
    """Put the point in the variables and return its loss, or raise BadPointError."""
    units, (low, high) = scaled.variable_units, scaled.unscaled_bounds
    raw = point * units
    values = np.clip(np.where(problem.integers, np.round(raw), raw), low, high)
    astray = ~(np.abs(values - raw) <= 10 * SOLVED_TOLERANCE * units)
    if astray.any():
        name = problem.variables[astray.argmax()].name
        raise BadPointError(f"{name} is outside its bounds or not whole")
    problem.move_to(values)
    if broken := problem.broken_at_point(units):
        raise BadPointError(f"its point violates {broken[0].name}")
    loss = problem.loss()
    if not math.isfinite(loss):
        raise BadPointError("the objective is not defined at its point")
    # An interior-point method stops just short of a bound, which would show as a tiny investment.
    snapped = np.where(np.abs(values - high) < ON_BOUND * units, high, values)
    snapped = np.where(np.abs(values - low) < ON_BOUND * units, low, snapped)
    if (snapped != values).any():
        problem.move_to(snapped)
        there = problem.loss()
        if there <= loss + 1e-12 * abs(loss) and not problem.broken_at_point(units, 1e-10):
            return there
        problem.move_to(values)
    return loss
