"""The pieces that every model is made of. Each function adds components to a block."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.model import costs, switches
from jels_pyomo.model.params import q_floor
from jels_pyomo.model.roles import Party, Role, mark
from jels_pyomo.parts import STANDING

TERMS: dict[Party, tuple[str, ...]] = {
    "buyer": ("shipping", "inspection", "buyer_escapes", "buyer_holding"),
    "vendor": ("setups", "defects", "false_rejects", "vendor_escapes", "vendor_holding", "capital"),
}

PSI_EQUATIONS = {"exact": "Eq. 36", "mean": "Eq. 12"}


def add_defect_variable(m: BlockData, name: str) -> None:
    """A variable for q whose bounds keep the investment's logarithm in its domain."""
    m.q_floor = pyo.Param(
        mutable=True, initialize=q_floor(m), doc="least q / q0; 1 if q cannot fall"
    )
    q = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.q_floor * m.q0, m.q0), doc="defect_bound")
    m.add_component(name, q)
    mark(Role.VENDOR_DECISION, q)


def defect_variable(m: BlockData) -> VarData:
    """The variable that holds q. In the interval form m.q itself is an expression."""
    return m.q if m.q.ctype is pyo.Var else m.q_in_log


def defect_range(m: BlockData) -> NumericValue:
    """Eq. 10, whose sides stay a rounding error apart where q cannot fall.

    IPOPT would count an equation on a variable that its bounds already hold, find no freedom
    left, and call the first feasible point optimal.
    """
    low = NPV_MinExpression((m.q_floor * m.q0, m.q0 - 1e-15))
    return pyo.inequality(low, defect_variable(m), m.q0)


def quality_investment(m: BlockData) -> NumericValue:
    return switches.investment(m.q0, defect_variable(m), m.delta)


def add_buyer_costs(m: BlockData, q: NumericValue, deliveries: NumericValue, moments: str) -> None:
    """Eq. 20's costs, for a block that has f and Q."""
    m.psi = pyo.Expression(expr=costs.psi(m, q, m.f, moments), doc=PSI_EQUATIONS[moments])
    m.shipping = pyo.Expression(expr=costs.shipping(m, deliveries), doc="Eq. 20")
    for name, per_unit in costs.buyer_unit_costs(m, q).items():
        m.add_component(name, pyo.Expression(expr=m.f * per_unit, doc="Eq. 20"))
    m.buyer_holding = pyo.Expression(expr=costs.buyer_holding(m, m.Q, m.psi), doc="Eq. 20")
    m.buyer_cost = pyo.Expression(expr=sum(map(m.component, TERMS["buyer"])), doc="Eqs. 4, 12")
    m.inspection_capacity = pyo.Constraint(
        expr=costs.utilisation(m.f, m.x) <= 1, doc="f <= x, assumed in Eq. 58"
    )
    mark(Role.INSPECTION, m.inspection_capacity)


def add_vendor_costs(m: BlockData, deliveries: NumericValue, buyers: list[BlockData]) -> None:
    """Eq. 7's costs and Eq. 8's investment, for a block that has n, q, f and Q."""
    m.rho = pyo.Expression(expr=costs.utilisation(m.f, m.P), doc="the line's utilisation")
    m.S_paid = pyo.Expression(doc="the cost of one set-up, after any investment")
    m.investment = pyo.Expression(expr=quality_investment(m), doc="Eq. 8")
    m.setups = pyo.Expression(expr=costs.setups(m.S_paid, deliveries, m.n), doc="Eq. 13")
    per_unit = [costs.vendor_unit_costs(buyer, m.q) for buyer in buyers]
    for name in per_unit[0]:
        yearly = sum(buyer.f * unit[name] for buyer, unit in zip(buyers, per_unit, strict=True))
        m.add_component(name, pyo.Expression(expr=yearly, doc="Eq. 7"))
    m.vendor_holding = pyo.Expression(expr=costs.vendor_holding(m, m.n, m.Q, m.rho), doc="Eq. 7")
    m.capital = pyo.Expression(expr=costs.capital(m, m.investment), doc="Eq. 8")
    m.vendor_cost = pyo.Expression(expr=sum(map(m.component, TERMS["vendor"])), doc="Eqs. 7, 8, 13")
    m.vendor_peak_stock = pyo.Expression(
        expr=costs.vendor_peak_stock(m.n, m.Q, m.rho), doc="units at most"
    )
    m.capacity = pyo.Constraint(expr=m.rho <= 1, doc="f <= P, assumed below Eq. 42")
    mark(Role.CAPACITY, m.capacity)


def pose_standing_parts(m: BlockData, party: Party) -> None:
    for part in STANDING:
        if part.party == party:
            part.pose(m, m)
