"""Bring a model that version 1.0 pickled up to date. Its investment was written at `build`."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.compare import compare_expressions

from jels_pyomo.errors import InputError
from jels_pyomo.model import components, costs, params, setup_cost
from jels_pyomo.model.limits import finite_side
from jels_pyomo.model.record import form_of
from jels_pyomo.parameters import Parameters


def update(m: BlockData, p: Parameters) -> None:
    """Whatever the user rewrote stays. A model from a later version is left alone."""
    if not hasattr(m, "_investment_options"):
        return
    _update_investment(m, p)
    if hasattr(m, "psi") and m.psi.doc == "Eq. 36":
        m.psi.doc = components.PSI_EQUATIONS[form_of(m).moments]
    for field in params.fields_of(priced=p.demand is None):
        params.give_setter(param := m.component(field.symbol))
        row = m.component(f"{field.name}_limit") if field.is_limit else None
        if isinstance(row, pyo.Constraint) and row.upper is param and row.lower is None:
            row.set_value(row.body <= finite_side(param))
    q = components.defect_variable(m)
    row = m.component("defect_range" if q is m.q else "log_domain")
    if row is not None and compare_expressions(row.expr, pyo.inequality(m.q_floor * m.q0, q, m.q0)):
        row.set_value(components.defect_range(m))
    del m._investment_options


def _update_investment(m: BlockData, p: Parameters) -> None:
    lowers_q, lowers_S = m._investment_options
    q, level = components.defect_variable(m), m.S_reduced if lowers_S else m.S
    money = costs.investment(m.q0, q, m.delta, pyo.log) if lowers_q else 0.0
    if lowers_S:
        money += costs.investment(m.S, level, m.setup_efficiency, pyo.log)
    written = [(m.investment, money), (m.S_paid, level)]
    edits = [(e, e.expr) for e, as_built in written if not compare_expressions(e.expr, as_built)]
    q_moved = lowers_q != (params.q_floor(m) < 1)
    S_moved = lowers_S != costs.can_invest(p.S, p.setup_efficiency, m.investment_budget.value)
    if edits and (q_moved or S_moved):
        raise InputError(
            f"m.{edits[0][0].name} was rewritten in a model from version 1.0, and cannot follow "
            "the Params set since; build the model again"
        )
    if q_moved:
        m.q_floor = params.q_floor(m)
    m.investment.set_value(components.quality_investment(m))
    if lowers_S:
        low, high = level.lower, level.upper
        setup_cost.tie_variable(m)
        level.upper = high
        if not compare_expressions(low, costs.FLOOR * m.S):
            level.lower = low
    else:
        setup_cost.add_variable(m)
    for expression, edited in edits:
        expression.set_value(edited)
