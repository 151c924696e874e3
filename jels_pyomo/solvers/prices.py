"""Shadow prices at an optimum, where they are unique."""

import contextlib
import math

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core.base.var import VarData

from jels_pyomo.errors import InputError
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Problem,
    RowLike,
    is_continuous,
    size_of,
    size_of_terms,
    slack,
)
from jels_pyomo.solvers.registry import in_process_ipopt
from jels_pyomo.solvers.slopes import Slopes
from jels_pyomo.solvers.variables import held
from jels_pyomo.tape.reader import Expression

_NEGLIGIBLE = 1e-8
_NEARLY = 1e-6
_STATIONARY = 1e-6


def shadow_prices(problem: Problem, multipliers: dict[int, float]) -> dict[int, float]:
    """The objective's change per unit added to each constraint's limit, by the constraint's id.

    The variables must hold an optimum, and keep it. `multipliers` are an outcome's `prices`,
    perhaps none. A constraint with slack gets 0; one whose price is not unique is left out.
    """
    prices = {id(c): 0.0 for c in problem.rows + problem.others if not binds(c)}
    if binding := [c for c in problem.rows if id(c) not in prices]:
        multipliers = multipliers or multipliers_from_ipopt(problem)
        binding = [c for c in binding if id(c) in multipliers]
        if not (unique := unique_prices(problem.objective, binding, multipliers)):
            # Beside large terms, a solver leaves a small term's variable further from its bound.
            with held(v for v in problem.variables if _on_bound(v, _NEARLY)):
                unique = unique_prices(problem.objective, binding, multipliers)
        return unique | prices
    return prices


def binds(constraint: RowLike) -> bool:
    room = slack(constraint)
    # The size takes derivatives, and a limit that is met or not set needs none.
    return room != math.inf and not (room > 0 and room > SOLVED_TOLERANCE * size_of(constraint))


def multipliers_from_ipopt(problem: Problem) -> dict[int, float]:
    """Other solvers give no multipliers, or with signs of their own, so IPOPT supplies them."""
    point, loss = problem.point(), problem.loss()
    with contextlib.suppress(InputError), contextlib.ExitStack() as undo:
        undo.callback(problem.move_to, point)
        for variable in problem.variables:
            if not (is_continuous(variable) or variable.fixed):
                variable.fixed = True
                undo.callback(variable.unfix)
        smooth = Problem(problem.objective, problem.sign < 0, problem.rows)
        # The solver met a row on whole numbers only within its own tolerance.
        smooth.others.clear()
        outcome = in_process_ipopt({}, verbose=False).solve(smooth)
        if outcome.status is Status.CONVERGED and abs(outcome.loss - loss) <= 1e-5 * abs(loss):
            return outcome.prices
    return {}


def unique_prices(
    objective: Expression, binding: list[RowLike], solved: dict[int, float]
) -> dict[int, float]:
    """The solver's prices by id, less those of constraints that overlap others or a bound.

    The gradients of those are linearly dependent, so a solver may split one price among them
    anyhow. Their multipliers can also grow until IPOPT, which scales its stopping test by them,
    leaves the other prices inexact. So the others are then solved for again.
    """
    columns = ComponentMap()
    rows = {id(c): row for c in binding if (row := _response(c.body, columns)) is not None}
    sizes = np.array([size_of(c) for c in binding if id(c) in rows])
    normals = _as_matrix(list(rows.values()), len(columns)) / sizes[:, None]
    left, strengths, right = np.linalg.svd(normals, full_matrices=False)
    kept = strengths > _NEGLIGIBLE
    # A row's leverage is 1 exactly when it is no combination of the other rows.
    independent = np.square(left[:, kept]).sum(axis=1) > 1 - _NEGLIGIBLE
    if independent.all():
        return solved
    pull = _response(objective, columns)
    target, unconstrained = np.split(_as_matrix([pull or {}], len(columns))[0], [normals.shape[1]])
    weights = left[:, kept] @ (right[kept] @ target / strengths[kept])
    unexplained = np.abs([*(target - weights @ normals), *unconstrained]).max(initial=0)
    complete = pull is not None and len(rows) == len(binding)
    if not (complete and unexplained <= _STATIONARY * size_of_terms(objective)):
        return {}
    prices = zip(rows, (weights / sizes).tolist(), independent, strict=True)
    return {key: price for key, price, unique in prices if unique}


def _response(expression: Expression, columns: ComponentMap) -> dict[int, float] | None:
    """The slope for a relative change in each movable variable, by column; None if unknown."""
    slopes = Slopes(expression)()[1]
    response = {
        columns.setdefault(variable, len(columns)): slope * (variable.value or 1)
        for variable, slope in slopes
        if _can_move(variable)
    }
    return response if slopes and all(map(math.isfinite, response.values())) else None


def _as_matrix(responses: list[dict[int, float]], width: int) -> np.ndarray:
    matrix = np.zeros((len(responses), width))
    for row, response in zip(matrix, responses, strict=True):
        row[list(response)] = list(response.values())
    return matrix


def _can_move(variable: VarData) -> bool:
    return not (variable.fixed or _on_bound(variable, _NEGLIGIBLE)) and is_continuous(variable)


def _on_bound(variable: VarData, tolerance: float) -> bool:
    limits = [limit for limit in variable.bounds if limit is not None]
    return any(abs(variable.value - at) <= tolerance * (abs(at) or 1) for at in limits)
