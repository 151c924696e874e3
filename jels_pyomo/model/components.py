"""The pieces that every model is made of. Each function adds components to a block."""

import math
from collections.abc import Iterable

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo import costs
from jels_pyomo.catalogue import STANDING_FIELDS
from jels_pyomo.costs import FLOOR, can_invest
from jels_pyomo.errors import InputError
from jels_pyomo.fields import Field
from jels_pyomo.model.added import added_values
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import STANDING, setup_investment
from jels_pyomo.roles import Party, Role, mark

TERMS: dict[Party, tuple[str, ...]] = {
    "buyer": ("shipping", "inspection", "buyer_escapes", "buyer_holding"),
    "vendor": ("setups", "defects", "false_rejects", "vendor_escapes", "vendor_holding", "capital"),
}


def fields_of(priced: bool) -> list[Field]:
    """The parameters that are Params in model 1 or model 2."""
    absent = ("D",) if priced else ("l", "m", "c")
    return [field for field in STANDING_FIELDS if field.symbol not in absent]


def add_parameters(m: BlockData, p: Parameters, fields: Iterable[Field]) -> None:
    """A mutable Param for each field, under its symbol."""
    fields = list(fields)
    for field in fields:
        m.add_component(field.symbol, pyo.Param(mutable=True, within=pyo.Any, doc=field.name))
    set_parameters(m, p, fields)


def set_parameters(m: BlockData, p: Parameters, fields: Iterable[Field]) -> None:
    """A limit that is not set becomes inf, a missing i becomes 0 and a missing c None."""
    for field in fields:
        value = getattr(p, field.name)
        if value is None and field.symbol != "c":
            value = math.inf if field.is_limit else 0.0
        m.component(field.symbol).set_value(value)


def read_parameters(m: BlockData, fields: Iterable[Field]) -> dict[str, float | None]:
    """The values that the Params hold now."""
    values = {}
    for field in fields:
        param = m.component(field.symbol)
        if param is None or param.ctype is not pyo.Param or param.doc != field.name:
            raise InputError(
                f"m.{field.symbol} is the Param for {field.name} and was replaced; give your "
                f"component another name, or set the value with m.{field.symbol} = number"
            )
        if isinstance(getattr(m, field.name, None), int | float):
            raise InputError(f"m.{field.name} has no effect; set the Param m.{field.symbol}")
        unset = field.is_limit and param.value == math.inf
        values[field.symbol] = None if unset else param.value
    return values


def current_parameters(m: BlockData) -> Parameters:
    """A line's parameters as they are now, with its investment posed to suit them."""
    p = Parameters(**read_parameters(m, fields_of(priced=m.D.ctype is pyo.Var)), **added_values(m))
    pose_investment(m, p)
    return p


def add_defect_variable(m: BlockData, name: str) -> None:
    """A variable for q whose bounds keep the investment's logarithm in its domain."""
    m.q_floor = pyo.Param(mutable=True, initialize=FLOOR, doc="least q / q0; 1 if q cannot fall")
    q = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.q_floor * m.q0, m.q0), doc="defect_bound")
    m.add_component(name, q)
    mark(Role.VENDOR_DECISION, q)


def defect_variable(m: BlockData) -> VarData:
    """The variable that holds q. In the interval form m.q itself is an expression."""
    return m.q if m.q.ctype is pyo.Var else m.q_in_log


def add_buyer_costs(m: BlockData, q: NumericValue, deliveries: NumericValue, moments: str) -> None:
    """Eq. 20's costs, for a block that has f and Q."""
    m.psi = pyo.Expression(expr=costs.psi(m, q, m.f, moments), doc="Eq. 36")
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
    m.investment = pyo.Expression(doc="Eq. 8")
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


def investment_options(p: Parameters) -> tuple[bool, bool]:
    """Whether money can lower q, and whether it can lower S."""
    budget = math.inf if p.investment_budget is None else p.investment_budget
    return can_invest(p.q0, p.delta, budget), can_invest(p.S, p.setup_efficiency, budget)


def pose_standing_parts(m: BlockData, party: Party) -> None:
    for part in STANDING:
        if part.party == party:
            part.pose(m, m)


def pose_quality_investment(m: BlockData, p: Parameters) -> None:
    """Eq. 8, if money can lower q; otherwise it would read 0/0."""
    lowers_q, _ = m._investment_options = investment_options(p)
    m.q_floor = FLOOR if lowers_q else 1.0
    money = costs.investment(m.q0, defect_variable(m), m.delta, pyo.log) if lowers_q else 0.0
    m.investment.set_value(money)


def pose_investment(m: BlockData, p: Parameters) -> None:
    """Write the investment again, if Params set after `build` have opened or closed an option."""
    if m._investment_options != investment_options(p):
        pose_quality_investment(m, p)
        setup_investment.pose(m, m)
