"""The vendor buys each batch's material in j orders, each arriving as the last runs out.

decision:  j >= 1, a whole number
vendor's cost += A j f / (n Q) + h_r n Q rho / (2 j)
n Q / j <= toy_space
"""

import pyomo.environ as pyo

from jels_pyomo.inputs.fields import NON_NEGATIVE, POSITIVE, Rule, named
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report


def pose(m, b):
    b.orders = pyo.Var(domain=pyo.PositiveIntegers, initialize=1)
    size = m.n * m.Q / b.orders
    b.material_ordering = pyo.Expression(expr=b.toy_order_cost * m.f / size)
    b.material_holding = pyo.Expression(expr=b.toy_holding_cost * size * m.rho / 2)
    b.store = pyo.Constraint(expr=size <= b.toy_space)
    mark(Role.VENDOR_DECISION, b.orders)
    mark(Role.VENDOR_COST, b.material_ordering, b.material_holding)
    mark(Role.SPACE, b.store)


PART = Part(
    name="toy_material",
    party="vendor",
    heading="Raw material. Give both costs.",
    fields=(
        named("toy_order_cost", "money per order", POSITIVE, sample=20, required=True),
        named("toy_holding_cost", "money a unit-year", NON_NEGATIVE, sample=6, required=True),
        named("toy_space", "most units in one order", POSITIVE, sample=500, default=1e6),
    ),
    rules=(
        Rule(
            "toy_holding_cost must be at most 100 times vendor_holding_cost (h_v)",
            lambda p: p.toy_holding_cost > 100 * p.h_v,
        ),
    ),
    pose=pose,
    reports=(Report("toy_orders", "per batch", lambda b: b.orders, whole=True),),
)
