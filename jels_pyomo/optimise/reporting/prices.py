"""Shadow prices at the point that a model holds."""

import contextlib
from functools import cache
from typing import Any

import pyomo.environ as pyo

from jels_pyomo.errors import InputError
from jels_pyomo.results import Rows
from jels_pyomo.roles import Role, has_role
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.prices import unique_prices
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Problem,
    active_constraints,
    active_objective,
    is_bounded,
    size_of,
    slack,
)
from jels_pyomo.solvers.registry import in_process_ipopt
from jels_pyomo.solvers.variables import held


def price_rows(m: Any, known: dict[int, float] | None, listed: list[Any] | None = None) -> Rows:
    """Each constraint's name, slack, price (None if not defined), and whether it is routine.

    `known` holds the solver's own multipliers, perhaps none. Pass None if the point is not the
    optimum of the model's objective: a binding constraint then has no price.
    """
    multipliers = cache(lambda: _unique(m, known or _multipliers_from_ipopt(m)))
    rows = []
    for constraint in filter(is_bounded, active_constraints(m) if listed is None else listed):
        figures: tuple[float, float | None] = (slack(constraint), 0.0)
        if _binds(constraint):
            priced = known is not None and not _is_definition(constraint)
            figures = (0.0, multipliers().get(id(constraint)) if priced else None)
        rows.append((constraint.name, *figures, has_role(constraint, Role.ROUTINE)))
    return tuple(rows)


def _binds(constraint: Any) -> bool:
    return not slack(constraint) > SOLVED_TOLERANCE * size_of(constraint)


def _unique(m: Any, multipliers: dict[int, float]) -> dict[int, float]:
    rows = [c for c in active_constraints(m) if id(c) in multipliers]
    return unique_prices(active_objective(m).expr, list(filter(_binds, rows)), multipliers)


def _is_definition(constraint: Any) -> bool:
    endless_batch = has_role(constraint, Role.CAPACITY) and constraint.equality
    return endless_batch or has_role(constraint, Role.DEFINITION)


def _multipliers_from_ipopt(m: Any) -> dict[int, float]:
    """Other solvers give no multipliers, or with signs of their own, so IPOPT supplies them."""
    with held(v for v in m.component_data_objects(pyo.Var) if v.is_integer()):
        problem = Problem.of(m)
        point, loss = problem.point(), problem.loss()
        with contextlib.suppress(InputError):
            outcome = in_process_ipopt({}, verbose=False).solve(problem)
            problem.move_to(point)
            if outcome.status is Status.CONVERGED and abs(outcome.loss - loss) <= 1e-5 * abs(loss):
                return outcome.prices
    return {}
