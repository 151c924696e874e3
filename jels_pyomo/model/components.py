"""The pieces that every model is made of. Each function adds components to a block."""

from collections import defaultdict

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.model import costs, switches
from jels_pyomo.model.params import q_floor
from jels_pyomo.model.part_blocks import PartBlocks
from jels_pyomo.model.quantities import load_of, quantity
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


def define_shares(m: BlockData, parts: PartBlocks, q: NumericValue) -> None:
    """What becomes of a lot, for a block that has the error rates."""
    arriving = parts.define("arriving_defects", q)
    parts.define("rejected_share", costs.rejected_share(m, arriving))
    parts.define("usable_share", costs.usable_share(m, arriving))


def add_flow(m: BlockData, parts: PartBlocks, doc: str | None = None) -> None:
    flow = parts.define("flow", m.D / quantity(m, "usable_share"))
    m.f = pyo.Expression(expr=flow, doc=doc)


def add_utilisation(m: BlockData, parts: PartBlocks) -> None:
    """Add rho to a block that has P and f."""
    unit_time = parts.define("unit_time", costs.utilisation(1, m.P))
    made = parts.define("made", m.f)
    busy = parts.define("utilisation", made * unit_time)
    m.rho = pyo.Expression(expr=busy, doc="the line's utilisation")
    parts.define("load", m.rho)


def add_buyer_costs(
    m: BlockData, parts: PartBlocks, deliveries: NumericValue, moments: str
) -> None:
    """Eq. 20's costs, for a block that has f and Q."""
    q, rejected = quantity(m, "arriving_defects"), quantity(m, "rejected_share")
    psi = parts.define("psi", costs.psi(m, q, m.f, moments, rejected))
    m.psi = pyo.Expression(expr=psi, doc=PSI_EQUATIONS[moments])
    m.shipping = pyo.Expression(expr=costs.shipping(m, deliveries), doc="Eq. 20")
    for name, per_unit in costs.buyer_unit_costs(m, q).items():
        m.add_component(name, pyo.Expression(expr=m.f * per_unit, doc="Eq. 20"))
    stock = costs.buyer_stock(m.Q * parts.define("lot_spread", 1), m.psi)
    parts.define("backlog", 0)
    holding = parts.holding_cost("buyer", "buyer_stock", stock, m.h_b)
    m.buyer_holding = pyo.Expression(expr=holding, doc="Eq. 20")
    parts.define("buyer_peak", m.Q)
    m.buyer_cost = pyo.Expression(expr=sum(map(m.component, TERMS["buyer"])), doc="Eqs. 4, 12")
    m.inspection_capacity = pyo.Constraint(
        expr=costs.utilisation(m.f, m.x) <= 1, doc="f <= x, assumed in Eq. 58"
    )
    mark(Role.INSPECTION, m.inspection_capacity)


def add_vendor_costs(
    m: BlockData, parts: PartBlocks, deliveries: NumericValue, buyers: list[BlockData]
) -> None:
    """Eq. 7's costs and Eq. 8's investment, for a block that has n, q, rho and Q."""
    m.S_paid = pyo.Expression(doc="the cost of one set-up, after any investment")
    m.investment = pyo.Expression(expr=quality_investment(m), doc="Eq. 8")
    m.setups = pyo.Expression(expr=costs.setups(m.S_paid, deliveries, m.n), doc="Eq. 13")
    yearly: dict[str, NumericValue] = defaultdict(int)
    for buyer in buyers:
        per_unit = costs.vendor_unit_costs(buyer, quantity(buyer, "arriving_defects"))
        for name, cost in per_unit.items():
            # A defect costs when it is made, and an error of inspection only if it is shipped.
            units = quantity(m, "made") if name == "defects" and buyer is m else buyer.f
            yearly[name] += units * cost
    for name, cost in yearly.items():
        m.add_component(name, pyo.Expression(expr=cost, doc="Eq. 7"))
    stock = costs.vendor_stock(m.n, m.Q, m.rho)
    holding = parts.holding_cost("vendor", "vendor_stock", stock, m.h_v)
    m.vendor_holding = pyo.Expression(expr=holding, doc="Eq. 7")
    m.capital = pyo.Expression(expr=costs.capital(m, m.investment), doc="Eq. 8")
    m.vendor_cost = pyo.Expression(expr=sum(map(m.component, TERMS["vendor"])), doc="Eqs. 7, 8, 13")
    peak = parts.define("vendor_peak", costs.vendor_peak_stock(m.n, m.Q, m.rho))
    m.vendor_peak_stock = pyo.Expression(expr=peak, doc="units at most")
    m.capacity = pyo.Constraint(expr=load_of(m) <= 1, doc="f <= P, assumed below Eq. 42")
    mark(Role.CAPACITY, m.capacity)


def pose_standing_parts(m: BlockData, party: Party) -> None:
    for part in STANDING:
        if part.party == party and part.pose:
            part.pose(m, m)
