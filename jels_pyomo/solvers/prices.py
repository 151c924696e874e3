"""Shadow prices where binding constraints overlap, so that some multipliers are arbitrary."""

from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap

from jels_pyomo.solvers.problem import size_of, size_of_terms, slopes_of

_NEGLIGIBLE = 1e-8
_STATIONARY = 1e-6


def unique_prices(objective: Any, binding: list[Any], solved: dict[int, float]) -> dict[int, float]:
    """The solver's prices by id, less those of constraints that overlap others or a bound.

    The gradients of those are linearly dependent, so a solver may split one price among them
    anyhow. Their multipliers can also grow until IPOPT, which scales its stopping test by them,
    leaves the other prices inexact. So the others are then solved for again.
    """
    columns = ComponentMap()
    rows = {id(c): row for c in binding if (row := _response(c.body, columns)) is not None}
    sizes = np.array([size_of(c) for c in binding if id(c) in rows])
    pull = _response(objective, columns)
    gradients = np.zeros((len(rows) + 1, len(columns)))
    for gradient, row in zip(gradients, [pull or {}, *rows.values()], strict=True):
        gradient[list(row)] = list(row.values())
    target, normals = gradients[0], np.nan_to_num(gradients[1:]) / sizes[:, None]

    left, strengths, right = np.linalg.svd(normals, full_matrices=False)
    kept = strengths > _NEGLIGIBLE
    # A row's leverage is 1 exactly when it is no combination of the other rows.
    independent = np.square(left[:, kept]).sum(axis=1) > 1 - _NEGLIGIBLE
    if independent.all():
        return solved
    weights = left[:, kept] @ (right[kept] @ target / strengths[kept])
    unexplained = np.abs(target - weights @ normals).max(initial=0)
    complete = pull is not None and len(rows) == len(binding)
    if not (complete and unexplained <= _STATIONARY * size_of_terms(objective)):
        return {}
    prices = zip(rows, (weights / sizes).tolist(), independent, strict=True)
    return {key: price for key, price, unique in prices if unique}


def _response(expression: Any, columns: Any) -> dict[int, float] | None:
    """The slope for a relative change in each movable variable, by column; None if unknown."""
    slopes = slopes_of(expression)
    if not slopes:
        return None
    return {
        columns.setdefault(variable, len(columns)): slope * (variable.value or 1)
        for variable, slope in slopes
        if _can_move(variable)
    }


def _can_move(variable: Any) -> bool:
    limits = [limit for limit in variable.bounds if limit is not None]
    on_bound = any(abs(variable.value - at) <= _NEGLIGIBLE * (abs(at) or 1) for at in limits)
    return not (variable.fixed or variable.is_integer() or on_bound)
