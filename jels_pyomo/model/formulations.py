"""Eqs. 9-12, 15-18, 23-26 and 31-35 of Barzegar Astanjin and Sajadieh (2017)."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import raise_all
from jels_pyomo.model import components, costs, params
from jels_pyomo.model.added import blocks_of, curve_of
from jels_pyomo.model.part_blocks import PartBlocks
from jels_pyomo.model.record import record_form
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.model.state import is_priced
from jels_pyomo.parameters import Parameters

# Q and T divide, so they stay above zero.
SMALLEST = 1e-12


def formulate(p: Parameters, formulation: str, moments: str, mutable: bool = False) -> BlockData:
    """The variables have no values yet. With `mutable`, the parts' Params are mutable too."""
    m = pyo.ConcreteModel(name="joint economic lot size")
    add_line(m, p, formulation, moments, mutable)
    if is_priced(m):
        equation = "Eq. 23" if formulation == "defect" else "Eq. 31"
        m.objective = pyo.Objective(expr=m.revenue - m.total_cost, sense=pyo.maximize, doc=equation)
    else:
        equation = "Eq. 9" if formulation == "defect" else "Eq. 15"
        m.objective = pyo.Objective(expr=m.total_cost, sense=pyo.minimize, doc=equation)
    return m


def add_line(
    m: BlockData, p: Parameters, formulation: str, moments: str, mutable: bool = False
) -> None:
    """Everything but the objective, for one product with one vendor and one buyer."""
    record_form(m, formulation, moments)
    priced = p.demand is None
    params.add_parameters(m, p, params.fields_for(p))
    m.n = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, None), doc="shipments")
    m.Q = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="shipment_size")
    mark(Role.BUYER_DECISION, m.Q)
    parts = PartBlocks(m, p, mutable=mutable)
    if priced:
        add_market(m, "Eq. 25" if formulation == "defect" else "Eq. 34")
    pose = _pose_in_defect_bound if formulation == "defect" else _pose_in_interval
    deliveries = pose(m, parts, priced)
    components.add_utilisation(m, parts)
    components.add_buyer_costs(m, parts, deliveries, moments)
    components.add_vendor_costs(m, parts, deliveries, buyers=[m])
    m.total_cost = pyo.Expression(expr=m.buyer_cost + m.vendor_cost, doc="Eqs. 8, 14")
    components.pose_standing_parts(m, "buyer")
    components.pose_standing_parts(m, "vendor")
    parts.pose()


def add_market(m: BlockData, equation: str) -> None:
    """Demand as a decision, with the price and revenue that follow (Section 3.4)."""
    curve = curve_of(m)
    least, most = curve.least_demand, m.l if curve.is_bounded else None
    m.D = pyo.Var(domain=pyo.NonNegativeReals, bounds=(least, most), doc="demand")
    m.demand_range = pyo.Constraint(expr=(least, m.D, most), doc=equation)
    mark(Role.BUYER_DECISION, m.D)
    mark(Role.RANGE, m.demand_range)
    m.price = pyo.Expression(expr=curve.price(m, m.D), doc="Section 3.4")
    m.revenue = pyo.Expression(expr=curve.revenue(m), doc="Eq. 22")


def add_defect_bound(m: BlockData, equation: str) -> None:
    """q as a decision."""
    components.add_defect_variable(m, "q")
    m.defect_range = pyo.Constraint(expr=components.defect_range(m), doc=equation)
    mark(Role.RANGE, m.defect_range)


def _pose_in_defect_bound(m: BlockData, parts: PartBlocks, priced: bool) -> NumericValue:
    """The decisions are q and Q. Returns the deliveries a year."""
    add_defect_bound(m, "Eq. 24" if priced else "Eq. 10")
    components.define_shares(m, parts, m.q)
    components.add_flow(m, parts, doc="units made a year")
    m.T = pyo.Expression(expr=costs.interval(m.f, m.Q), doc="Eq. 1")
    return m.f / m.Q


def _pose_in_interval(m: BlockData, parts: PartBlocks, priced: bool) -> NumericValue:
    """The decisions are T and Q. Returns the deliveries a year."""
    altering = [part for part in blocks_of(m) if part.alters_flows]
    subject = "the formulation interval"
    raise_all([part.refusal(subject, instead="the formulation defect") for part in altering])
    m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="interval")
    m.q = pyo.Expression(expr=costs.defect_bound_for(m, m.D * m.T / m.Q), doc="below Eq. 14")
    components.define_shares(m, parts, m.q)
    m.f = pyo.Expression(expr=parts.define("flow", m.Q / m.T), doc="units made a year")
    m.defect_floor = pyo.Constraint(
        expr=m.D * m.T - m.Q * costs.usable_share(m, 0) <= 0, doc="Eq. 32" if priced else "Eq. 16"
    )
    m.defect_ceiling = pyo.Constraint(
        expr=m.Q * costs.usable_share(m, m.q0) - m.D * m.T <= 0,
        doc="Eq. 33" if priced else "Eq. 17",
    )
    # Solvers respect bounds at every step, constraints only at the end. So Eq. 14's logarithm
    # takes a bounded copy of q.
    components.add_defect_variable(m, "q_in_log")
    m.log_argument = pyo.Constraint(expr=m.q - m.q_in_log == 0, doc="Eq. 14")
    m.log_domain = pyo.Constraint(expr=components.defect_range(m), doc="Eq. 14")
    mark(Role.BUYER_DECISION, m.T)
    mark(Role.DEFECT_FLOOR, m.defect_floor)
    mark(Role.DEFECT_CEILING, m.defect_ceiling)
    mark(Role.IDENTITY, m.log_argument)
    mark(Role.RANGE, m.log_domain)
    return 1 / m.T
