"""Eqs. 9-12, 15-18, 23-26 and 31-35 of Barzegar Astanjin and Sajadieh (2017)."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.inputs.choices import choose_moments
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.model import components, costs, params
from jels_pyomo.model.added import pose_added_parts
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.model.state import Policy, is_priced, place
from jels_pyomo.parameters import Parameters, Scenario, as_parameters

# Q and T divide, so they stay above zero.
SMALLEST = 1e-12


def build(
    parameters: Scenario, formulation: str = "defect", moments: str | None = None
) -> pyo.ConcreteModel:
    """One of the paper's four formulations, as a plain ConcreteModel. See docs/model.md.

    >>> from jels_pyomo import example
    >>> build(example("paper-fixed"), "interval").defect_ceiling.doc
    'Eq. 17'
    """
    return built(as_parameters(parameters), formulation, choose_moments(formulation, moments))


def built(p: Parameters, formulation: str, moments: str, mutable: bool = False) -> BlockData:
    """With `mutable`, the parts' Params are too, so that the model serves many scenarios."""
    m = pyo.ConcreteModel(name="joint economic lot size")
    add_line(m, p, formulation, moments, mutable)
    if is_priced(m):
        equation = "Eq. 23" if formulation == "defect" else "Eq. 31"
        m.objective = pyo.Objective(expr=m.revenue - m.total_cost, sense=pyo.maximize, doc=equation)
    else:
        equation = "Eq. 9" if formulation == "defect" else "Eq. 15"
        m.objective = pyo.Objective(expr=m.total_cost, sense=pyo.minimize, doc=equation)
    guess = Policy.at(first_guess(ReducedProblem.of(from_parameters([p]), moments), depth=1), 0)
    m.n.set_value(1 if guess.continuous else guess.n)
    place(m, guess)
    return m


def add_line(
    m: BlockData, p: Parameters, formulation: str, moments: str, mutable: bool = False
) -> None:
    """Everything but the objective, for one product with one vendor and one buyer."""
    m._form = (formulation, moments)
    priced = p.demand is None
    params.add_parameters(m, p, params.fields_of(priced))
    m.n = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, None), doc="shipments")
    m.Q = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="shipment_size")
    mark(Role.BUYER_DECISION, m.Q)
    if priced:
        add_market(m, "Eq. 25" if formulation == "defect" else "Eq. 34")
    pose = _pose_in_defect_bound if formulation == "defect" else _pose_in_interval
    deliveries = pose(m, priced)
    components.add_buyer_costs(m, m.q, deliveries, moments)
    components.add_vendor_costs(m, deliveries, buyers=[m])
    m.total_cost = pyo.Expression(expr=m.buyer_cost + m.vendor_cost, doc="Eqs. 8, 14")
    components.pose_standing_parts(m, "buyer")
    components.pose_standing_parts(m, "vendor")
    pose_added_parts(m, p, mutable=mutable)


def add_market(m: BlockData, equation: str) -> None:
    """Demand as a decision, with the price and revenue that follow (Section 3.4)."""
    m.D = pyo.Var(domain=pyo.NonNegativeReals, bounds=(0, m.l), doc="demand")
    m.demand_range = pyo.Constraint(expr=(0, m.D, m.l), doc=equation)
    mark(Role.BUYER_DECISION, m.D)
    mark(Role.RANGE, m.demand_range)
    m.price = pyo.Expression(expr=costs.price(m, m.D), doc="Section 3.4")
    m.revenue = pyo.Expression(expr=costs.revenue(m, m.D), doc="Eq. 22")


def add_defect_bound(m: BlockData, equation: str) -> None:
    """q as a decision."""
    components.add_defect_variable(m, "q")
    m.defect_range = pyo.Constraint(expr=components.defect_range(m), doc=equation)
    mark(Role.RANGE, m.defect_range)


def _pose_in_defect_bound(m: BlockData, priced: bool) -> NumericValue:
    """The decisions are q and Q. Returns the deliveries a year."""
    add_defect_bound(m, "Eq. 24" if priced else "Eq. 10")
    m.f = pyo.Expression(expr=costs.flow(m, m.q, m.D), doc="units made a year")
    m.T = pyo.Expression(expr=costs.interval(m.f, m.Q), doc="Eq. 1")
    return m.f / m.Q


def _pose_in_interval(m: BlockData, priced: bool) -> NumericValue:
    """The decisions are T and Q. Returns the deliveries a year."""
    m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="interval")
    m.q = pyo.Expression(expr=costs.defect_bound_for(m, m.D * m.T / m.Q), doc="below Eq. 14")
    m.f = pyo.Expression(expr=m.Q / m.T, doc="units made a year")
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
