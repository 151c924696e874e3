"""Many products, each with its own line, that share two warehouses and one budget."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InfeasibleError, InputError, SolverError
from jels_pyomo.inputs.columns import Columns, from_parameters
from jels_pyomo.inputs.fields import Value
from jels_pyomo.inputs.frames import Inputs
from jels_pyomo.inputs.spelling.names import SPACE_PER_UNIT
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model import params
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.formulations import add_line
from jels_pyomo.model.hooks import notes_of_parts
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    add_objective,
    members_of,
    plan_settings,
    table_with,
)
from jels_pyomo.networks.products.line import SHARED, ProductLine, uses_of
from jels_pyomo.networks.products.plain_search import CLOSED_GAP, IDLE, Choice, ProductSearch
from jels_pyomo.networks.products.rents import Market
from jels_pyomo.networks.products.search import OfferSearch
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.feasibility import infeasible_locally
from jels_pyomo.optimise.preparation import ONE_AT_A_TIME
from jels_pyomo.optimise.reporting import figures, messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import ADDED
from jels_pyomo.results import NO_TRADE, relative_gap
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.prices import binds, shadow_prices
from jels_pyomo.solvers.problem import active_constraints, active_objective, is_bounded
from jels_pyomo.tape.values import evaluate

_COLUMNS = (
    *("status", "shipments", "shipment_size", "defect_bound", "interval", "demand", "price"),
    *("investment", "setup_cost", "objective"),
)
_MOST_NAMED = 20
Search = ProductSearch | OfferSearch


def solve_products(
    frame: pd.DataFrame,
    base: Any = None,
    *,
    buyer_space: float | None = None,
    vendor_space: float | None = None,
    investment_budget: float | None = None,
    **arguments: Any,
) -> Plan:
    """Plan a table of products together, within limits that they all share.

    Takes `moments`, `solver`, `options`, `extend`, `time_limit` and `verbose`, as `solve` does.
    See docs/beyond.md.

    >>> items = pd.DataFrame({"F": [10, 5, 15], "D": [2, 4, 4], "h_b": [0.3, 0.1, 0.2]})
    >>> plan = solve_products(items, {"P": math.inf, "S": 0, "h_v": 0}, buyer_space=25)
    >>> plan.table["shipment_size"].round(2).tolist(), round(plan.objective, 2)
    ([6.34, 7.09, 11.57], 13.62)
    """
    settings = plan_settings(arguments)
    given = zip(SHARED, (buyer_space, vendor_space, investment_budget), strict=True)
    limits = [math.inf if v is None else f.valid.check(f.name, v) for f, v in given]
    inputs = Inputs.of(frame, base, [SPACE_PER_UNIT])
    products, moments = members_of(inputs), settings.form[1]
    if investment_budget == 0:
        products = [p.replace(investment_budget=0) for p in products]
    with ONE_AT_A_TIME, ChosenSolver(settings) as solver:
        m = _build(products, inputs.values[SPACE_PER_UNIT.name], limits, moments)
        lines = list(m.product.values())
        alone = [ProductLine(line, solver) for line in lines] if inputs.added_parts() else []
        extension = Extension.apply(m, settings, [line.n for line in lines])
        for line in lines:
            if not (line.n.is_integer() or line.n.is_continuous() or line.n.fixed):
                raise InputError(
                    f"{line.n.name} has a domain with gaps, which solve_products would ignore; "
                    "fix it, or solve this product alone"
                )
        if settings.extend:
            products = list(map(params.current_parameters, lines))
        ranges = AllowedShipments.of_lines(m, lines, narrow=bool(extension.changes))
        p = from_parameters(products).replace(
            space=[line.space_per_unit.value for line in lines],
            n_low=[allowed.low for allowed in ranges],
            n_high=[allowed.high for allowed in ranges],
        )
        market = Market(p, moments, np.array([m.component(f.name).value for f in SHARED], float))
        _require_rates(p, moments, market.limits[2])
        search = (
            OfferSearch(m, alone, market, ranges, extension, solver)
            if alone
            else ProductSearch(m, market, ranges, extension.changes, solver)
        )
        search.run()
        return _plan(frame, search, extension, solver.label)


def _build(products: list[Parameters], space: np.ndarray, limits: list[Value], moments: str) -> Any:
    m = pyo.ConcreteModel(name="products with shared limits")
    m.product = pyo.Block(range(len(products)))
    lines = list(m.product.values())
    for line, p, per_unit in zip(lines, products, space.tolist(), strict=True):
        add_line(line, p, "defect", moments)
        line.space_per_unit = pyo.Param(mutable=True, initialize=per_unit)
        if blocks_of(line):
            line.buyer_peak_stock = pyo.Expression(expr=line.buyer_space_limit.body)
    uses = map(sum, zip(*map(uses_of, lines), strict=True))
    for field, limit, use in zip(SHARED, limits, uses, strict=True):
        m.add_component(field.name, pyo.Param(mutable=True, initialize=limit))
        shared = at_most(use, m.component(field.name), doc="shared by all products")
        m.add_component(f"{field.name}_limit", shared)
        mark(Role.LIMIT, shared)
    add_objective(m, lines, sum(line.total_cost for line in lines))
    return m


def _require_rates(p: Columns, moments: str, budget: float) -> None:
    """Each line must meet its demand, and the budget must pay for what that takes."""
    rows = np.flatnonzero(~np.isnan(p.D))
    if not rows.size:
        return
    reduced = ReducedProblem.of(p.take(rows), moments)
    messages.require_rates(reduced, rows)
    with np.errstate(all="ignore"):
        needed = reduced.invested(reduced.p.q_high, reduced.p.S).sum()
    if needed > budget:
        raise InfeasibleError(
            f"To meet demand at all the lines need an investment of {readable(needed)}, "
            f"which is {readable(needed - budget)} more than investment_budget."
        )


def _plan(frame: pd.DataFrame, search: Search, extension: Extension, solver: Any) -> Plan:
    m, best = search.m, search.best
    if best.loss == math.inf:
        if best.outcome.status is Status.INFEASIBLE and not search.stopped:
            raise infeasible_locally(m, active_constraints(m), "any choice of n tried")
        raise SolverError(f"{solver} found no plan: {(search.stopped or best.outcome).reason}")
    sign = 1 if active_objective(m).is_minimizing() else -1
    listed = [*(m.component(f"{field.name}_limit") for field in SHARED), *extension.constraints]
    with search.showing(best.choice, best.values):
        rows = list(map(_row, m.product.values(), best.choice))
        cramped = any(search.rents[:2]) or any(is_bounded(c) and binds(c) for c in listed[:2])
        notes = _notes(m, best.choice, cramped or extension.changes.edited)
        prices = price_rows(
            [c for c in listed if c.active], shadow_prices(best.problem, best.outcome.prices)
        )
    fields = _verdict(search, bool(extension.changes.reshaped), sign)
    fields["message"] = " ".join([fields["message"], *notes])
    if search.stopped:
        fields["status"] = "stopped"
    on = {part for line in m.product.values() for part in blocks_of(line)}
    added = [report.name for part in ADDED if part in on for report in part.reports]
    plan = Plan(
        objective=sign * best.loss,
        solver=solver,
        investment=sum(row["investment"] for row in rows),
        _table=table_with(frame, rows, [*_COLUMNS, *added]),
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


def _verdict(search: Search, reshaped: bool, sign: int) -> dict[str, Any]:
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


def _notes(m: BlockData, choice: Choice, edited: bool) -> list[str]:
    """What the parts say of the plan that the model holds, each note once with its rows."""
    rows: dict[str, list[str]] = {}
    for row, line in m.product.items():
        for note in notes_of_parts(line, edited) if choice[row] != IDLE else ():
            rows.setdefault(note, []).append(str(row + 1))
    notes = []
    for note, some in rows.items():
        more = len(some) - _MOST_NAMED
        named = ", ".join(some[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
        notes.append(f"Row{'s' * (len(some) > 1)} {named}: {note}")
    return notes


def _row(line: Any, n: float) -> dict[str, Any]:
    if n == IDLE:
        return {"status": "unprofitable"} | NO_TRADE
    objective = evaluate(line.total_cost)
    if is_priced(line):
        objective = evaluate(line.revenue) - objective
    elif line.model().component("revenue") is not None:
        objective = -objective
    status = "continuous" if n == CONTINUOUS else "planned"
    fields = figures.policy_fields(line, n == CONTINUOUS)
    return fields | dict(fields["_reported"]) | {"status": status, "objective": objective}
