"""Read the Plan for many products off their model."""

import math
from typing import Any

import pandas as pd
from pyomo.core.base.block import BlockData

from jels_pyomo.errors import SolverError
from jels_pyomo.model.hooks import constant_cost, notes_of_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    notes_by_row,
    reports_of,
    table_with,
)
from jels_pyomo.networks.products.joint_model import JointModel
from jels_pyomo.networks.products.line import SHARED
from jels_pyomo.networks.products.master import IDLE
from jels_pyomo.networks.products.search import CLOSED_GAP, ColumnGeneration
from jels_pyomo.optimise.feasibility import infeasible_locally
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.subproblem import constant_in_objective
from jels_pyomo.results import NO_TRADE, relative_gap
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.prices import binds, shadow_prices
from jels_pyomo.solvers.problem import active_constraints, active_objective, is_bounded
from jels_pyomo.tape.values import evaluate

_COLUMNS = (
    *("status", "shipments", "shipment_size", "defect_bound", "interval", "demand", "price"),
    *("investment", "setup_cost", "objective"),
)


def plan_of(
    frame: pd.DataFrame,
    joint: JointModel,
    search: ColumnGeneration,
    extension: Extension,
    solver: str | None,
) -> Plan:
    m, best = joint.m, search.best
    if best.problem is None:
        if best.outcome.status is Status.INFEASIBLE and not search.stopped:
            raise infeasible_locally(m, active_constraints(m), "any choice of n tried")
        raise SolverError(
            f"{solver or 'The solve'} found no plan: {(search.stopped or best.outcome).reason}"
        )
    sign = 1 if active_objective(m).is_minimizing() else -1
    listed = [*(m.component(f"{field.name}_limit") for field in SHARED), *extension.constraints]
    choice = [column.n for column in best.columns]
    with joint.showing(best):
        rows = list(map(_row, m.product.values(), choice))
        cramped = any(search.multipliers[:2]) or any(is_bounded(c) and binds(c) for c in listed[:2])
        edited = cramped or extension.changes.edited
        notes = notes_by_row(
            [] if n == IDLE else notes_of_parts(line, edited)
            for line, n in zip(m.product.values(), choice, strict=True)
        )
        prices = price_rows(
            [c for c in listed if c.active], shadow_prices(best.problem, best.outcome.prices)
        )
    fields = _verdict(search, bool(extension.changes.reshaped), sign)
    constant = evaluate(constant_in_objective(m))
    if "bound" in fields:
        fields["bound"] += constant
    fields["message"] = " ".join([fields["message"], *notes])
    if search.stopped:
        fields["status"] = "stopped"
    plan = Plan(
        objective=sign * best.loss + constant,
        solver=solver,
        investment=sum(row["investment"] for row in rows),
        _table=table_with(frame, rows, [*_COLUMNS, *reports_of(m.product.values())]),
        _priced=sign < 0,
        _shadow_prices=prices,
        _variables=extension.values(),
        **fields,
    )
    if search.stopped:
        raise messages.stopped(
            solver, search.stopped.reason, plan, plan.bound if search.proven else None
        )
    return plan


def _verdict(search: ColumnGeneration, reshaped: bool, sign: int) -> dict[str, Any]:
    """The plan's status, message and bound."""
    if reshaped:
        return {"status": "feasible", "message": "No bound: the model was reshaped."}
    if search.bound == -math.inf:
        return {"status": "feasible", "message": messages.NO_FINITE_BOUND}
    gap = relative_gap(search.best.loss, min(search.bound, search.best.loss))
    how = "proven by branch and bound" if search.proven else "found by search, not proven"
    if search.assumptions:
        how += f", assuming that {' and '.join(search.assumptions)}"
    return {
        "status": "optimal" if gap <= CLOSED_GAP else "feasible",
        "message": f"The bound is Lagrangian; each product's part of it is {how}.",
        "bound": sign * search.bound + 0.0,
        "bound_kind": "proven" if search.proven else "estimated",
        "gap": gap,
    }


def _row(line: BlockData, n: float) -> dict[str, Any]:
    if n == IDLE:
        return (
            {"status": "unprofitable"}
            | NO_TRADE
            | {"objective": 0.0 - evaluate(constant_cost(line))}
        )
    objective = evaluate(line.total_cost)
    if is_priced(line):
        objective = evaluate(line.revenue) - objective
    elif line.model().component("revenue") is not None:
        objective = -objective
    status = "continuous" if n == CONTINUOUS else "planned"
    fields = figures.policy_fields(line, n == CONTINUOUS)
    return fields | dict(fields["_reported"]) | {"status": status, "objective": objective}
