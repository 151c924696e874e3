"""One vendor who serves every buyer at a common interval T, n times a batch."""

import pyomo.environ as pyo

from jels_pyomo import costs
from jels_pyomo.catalogue import BY_NAME
from jels_pyomo.fields import Field
from jels_pyomo.model import components, params
from jels_pyomo.model.formulations import SMALLEST, add_defect_bound, add_market
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import STANDING
from jels_pyomo.roles import Role, mark

VENDOR_FIELDS = [BY_NAME[symbol] for symbol in ("P", "S", "h_v", "q0", "delta", "i")]
VENDOR_FIELDS += [field for part in STANDING if part.party == "vendor" for field in part.fields]


def buyer_fields(priced: bool) -> list[Field]:
    return [field for field in params.fields_of(priced) if field not in VENDOR_FIELDS]


def build_chain(buyers: list[Parameters], moments: str) -> pyo.ConcreteModel:
    """Everything but the objective. Each buyer's Parameters repeat the vendor's values."""
    m = pyo.ConcreteModel(name="one vendor, many buyers")
    params.add_parameters(m, buyers[0], VENDOR_FIELDS)
    m.n = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, None), doc="shipments")
    m.T = pyo.Var(domain=pyo.PositiveReals, bounds=(SMALLEST, None), doc="interval")
    mark(Role.BUYER_DECISION, m.T)
    add_defect_bound(m, "Eq. 10")
    m.buyer = pyo.Block(range(len(buyers)))
    blocks = list(m.buyer.values())
    for b, p in zip(blocks, buyers, strict=True):
        params.add_parameters(b, p, buyer_fields(p.demand is None))
        if p.demand is None:
            add_market(b, "Eq. 25")
        b.f = pyo.Expression(expr=costs.flow(b, m.q, b.D))
        b.Q = pyo.Expression(expr=b.f * m.T, doc="shipment_size")
        components.add_buyer_costs(b, m.q, 1 / m.T, moments)
        components.pose_standing_parts(b, "buyer")
    if all(p.demand for p in buyers):
        m.f = pyo.Expression(expr=sum(b.f for b in blocks))
    else:
        # As an expression, the total would tie every demand to every other in the Hessian.
        m.f = pyo.Var(domain=pyo.NonNegativeReals, doc="units made a year")
        m.total_flow = pyo.Constraint(expr=m.f - sum(b.f for b in blocks) == 0)
        mark(Role.IDENTITY, m.total_flow)
    m.Q = pyo.Expression(expr=m.f * m.T, doc="all the shipments of one delivery")
    components.add_vendor_costs(m, 1 / m.T, blocks)
    components.pose_standing_parts(m, "vendor")
    return m
