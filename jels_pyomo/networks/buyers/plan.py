"""Read the Plan for many buyers off their model."""

from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.hooks import notes_of_parts, settle_parts
from jels_pyomo.model.record import has_own_frequencies
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.buyers.chain import sells_nothing
from jels_pyomo.networks.plan import Extension, Plan, notes_by_row, reports_of, table_with
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.reporting.figures import reported_by_parts
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.subproblem import Optimum, Subproblem
from jels_pyomo.parts.part import Figure
from jels_pyomo.tape.values import evaluate

_COLUMNS = ("shipment_size", "demand", "price", "buyer")
_CYCLE = "The plan's interval is the production cycle; the table has each buyer's own."
_UNPROVEN = "The best plan found; there is no proven bound."


def plan_of(frame: pd.DataFrame, sub: Subproblem, extension: Extension, optimum: Optimum) -> Plan:
    m, solution = sub.m, optimum.solution
    own = has_own_frequencies(m)
    columns = [
        *(("shipments", "interval") if own else ()),
        *_COLUMNS,
        *reports_of(m.buyer.values()),
    ]
    vendors = dict.fromkeys(reports_of([m]))
    if solution is None:
        table = table_with(frame, [{"demand": 0.0, "buyer": 0.0}] * len(frame), columns)
        nothing = {"objective": 0.0, "investment": 0.0, "vendor": 0.0, "_table": table}
        return Plan(
            status="unprofitable",
            message=" ".join([messages.UNPROFITABLE, *optimum.notes]),
            solver=sub.solver.label,
            _priced=True,
            _reported=tuple(vendors.items()),
            **nothing,
        )
    continuous, sign = solution.continuous, -1 if sub.goal.maximise else 1
    with sub.showing(solution):
        as_profit, edited = m.component("revenue") is not None, sub.changes.edited
        read = [_row(b, as_profit, continuous, edited) for b in m.buyer.values()]
        rows, remarks = [row for row, _ in read], notes_by_row([notes for _, notes in read])
        limits = Role.SPACE | Role.LIMIT | Role.CAPACITY | Role.SERVICE
        listed = [*(c for c in sub.constraints if has_role(c, limits)), *extension.constraints]
        shares = [share for row in rows if isinstance(share := row["buyer"], int | float)]
        objective = sign * solution.outcome.loss
        idle = [str(j + 1) for j, b in m.buyer.items() if sells_nothing(b)]
        notes = [messages.CONTINUOUS] if continuous else []
        notes += notes_of_parts(m, edited) + remarks
        if own and not continuous:
            notes.append(_CYCLE)
        notes += [*optimum.notes, _UNPROVEN]
        if idle:
            notes.append(
                f"Nothing sells in row {', '.join(idle)}, which still pays F; leave it out."
            )
        return Plan(
            status="continuous" if continuous else "optimal",
            message=" ".join(notes),
            objective=objective,
            solver=sub.solver.label,
            shipments=None if continuous or own else int(solution.n),
            interval=(None if continuous else evaluate(m.C)) if own else m.T.value,
            defect_bound=float(m.q.value),
            investment=float(evaluate(m.investment)),
            setup_cost=float(evaluate(m.S_paid)),
            vendor=objective - sum(shares) if len(shares) == len(rows) else None,
            _table=table_with(frame, rows, columns),
            _priced=sub.goal.maximise,
            _reported=tuple((vendors | dict(reported_by_parts(m, continuous))).items()),
            _shadow_prices=price_rows(listed, solution.prices()),
            _variables=extension.values(),
        )


def _row(
    b: BlockData, as_profit: bool, continuous: bool, edited: bool
) -> tuple[dict[str, Figure | None], list[str]]:
    """A buyer's result fields, and what its parts have to say."""
    row: dict[str, Any] = {"shipment_size": _settled_size(b), "demand": evaluate(b.D)}
    row |= dict(reported_by_parts(b, continuous))
    if has_own_frequencies(b.model()):
        row |= {"shipments": None if continuous else b.n.value, "interval": evaluate(b.T)}
    cost, notes = evaluate(b.buyer_cost), notes_of_parts(b, edited)
    if not is_priced(b):
        return row | {"buyer": -cost if as_profit else cost}, notes
    share = None if b.c.value is None else evaluate(b.revenue - costs.purchases(b, b.D)) - cost
    return row | {"price": evaluate(b.price), "buyer": share}, notes


def _settled_size(b: BlockData) -> float:
    """Q, once the parts have put it exactly on any edge. They need a variable for that."""
    if not blocks_of(b):
        return evaluate(b.Q)
    size = pyo.Var(initialize=evaluate(b.Q))
    size.construct()
    settle_parts(_WithSize(b, size))
    return size.value


class _WithSize:
    def __init__(self, b: BlockData, size: VarData) -> None:
        self._b, self.Q = b, size

    def __getattr__(self, name: str) -> object:
        return getattr(self._b, name)
