"""Read the Plan for many buyers off their model."""

from typing import Any

import pandas as pd
import pyomo.environ as pyo

from jels_pyomo import costs
from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.model.state import is_priced
from jels_pyomo.networks.plan import (
    Extension,
    Plan,
    table_with,
)
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.reporting.prices import price_rows
from jels_pyomo.optimise.subproblem import (
    Optimum,
    Subproblem,
)
from jels_pyomo.roles import Role, has_role

_COLUMNS = ("shipment_size", "demand", "price", "buyer")
_UNPROVEN = "The best plan found; there is no proven bound."


def plan_of(frame: pd.DataFrame, sub: Subproblem, extension: Extension, optimum: Optimum) -> Plan:
    m, solution = sub.m, optimum.solution
    if solution is None:
        table = table_with(frame, [{"demand": 0.0, "buyer": 0.0}] * len(frame), _COLUMNS)
        nothing = {"objective": 0.0, "investment": 0.0, "vendor": 0.0, "_table": table}
        return Plan(
            status="unprofitable",
            message=messages.UNPROFITABLE,
            solver=sub.solver.label,
            _priced=True,
            **nothing,
        )
    endless, sign = solution.n >= ENDLESS, -1 if sub.goal.maximise else 1
    with sub.showing(solution):
        rows = [_row(b, m.component("revenue") is not None) for b in m.buyer.values()]
        limits = Role.SPACE | Role.LIMIT | Role.CAPACITY
        listed = [*(c for c in sub.constraints if has_role(c, limits)), *extension.constraints]
        shares = [row["buyer"] for row in rows]
        objective = sign * solution.outcome.loss
        idle = [
            str(j + 1) for j, b in m.buyer.items() if is_priced(b) and b.D.value < 1e-6 * b.l.value
        ]
        notes = [messages.CONTINUOUS] * endless + optimum.notes + [_UNPROVEN]
        if idle:
            notes.append(
                f"Nothing sells in row {', '.join(idle)}, which still pays F; leave it out."
            )
        return Plan(
            status="continuous" if endless else "optimal",
            message=" ".join(notes),
            objective=objective,
            solver=sub.solver.label,
            shipments=None if endless else int(solution.n),
            interval=m.T.value,
            defect_bound=float(m.q.value),
            investment=float(pyo.value(m.investment)),
            setup_cost=float(pyo.value(m.S_paid)),
            vendor=None if None in shares else objective - sum(shares),
            _table=table_with(frame, rows, _COLUMNS),
            _priced=sub.goal.maximise,
            _shadow_prices=price_rows(listed, solution.prices()),
            _variables=extension.values(),
        )


def _row(b: Any, as_profit: bool) -> dict[str, Any]:
    row = {"shipment_size": pyo.value(b.Q), "demand": pyo.value(b.D)}
    cost = pyo.value(b.buyer_cost)
    if not is_priced(b):
        return row | {"buyer": -cost if as_profit else cost}
    share = None if b.c.value is None else pyo.value(b.revenue - costs.purchases(b, b.D)) - cost
    return row | {"price": pyo.value(b.price), "buyer": share}
