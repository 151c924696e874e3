"""The buyer lets some demand wait for the next shipment, and holds less stock.

    decision:  0 <= w <= 1 - f/x, the share of a lot's usable units that is owed on arrival
    buyer's cost += Q u ((h_b + backorder_cost) w^2 / (2 (1 - f/x)) - h_b w)

The backlog is filled as units pass inspection. The variable is v = w / (1 - f/x), the share of
the year with a backlog, which leaves nothing to divide by zero when inspection barely keeps up.
"""

from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.fields import POSITIVE, named
from jels_pyomo.model import costs
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report


def pose(m: BlockData, b: BlockData) -> None:
    b.v = pyo.Var(bounds=(0, 1), initialize=0.5)
    u, spare = costs.usable_share(m, m.q), 1 - costs.utilisation(m.f, m.x)
    b.w = pyo.Expression(expr=spare * b.v)
    b.backlog = pyo.Expression(expr=b.w * u * m.Q, doc="units owed when a shipment arrives")
    b.backordering = pyo.Expression(expr=b.backorder_cost * m.Q * (u * spare * b.v**2) / 2)
    not_held = u * spare * (1 - (1 - b.v) ** 2) / 2
    m.buyer_holding.set_value(costs.buyer_holding(m, m.Q, m.psi - not_held))
    mark(Role.BUYER_DECISION, b.v)
    mark(Role.BUYER_COST, b.backordering)


def solved_out(m: BlockData, b: BlockData) -> Iterator[tuple[VarData, NumericValue]]:
    """The cost is a parabola in v, whose lowest point no other decision moves."""
    yield b.v, m.h_b / (m.h_b + b.backorder_cost)


PART = Part(
    name="backorders",
    party="buyer",
    heading="Planned backorders.",
    fields=(
        named("backorder_cost", "money per unit owed and year", POSITIVE, sample=20, per_year=1),
    ),
    excludes=("uncertain_demand",),
    pose=pose,
    solved_out=solved_out,
    reports=(Report("backlog", "units", lambda b: b.backlog),),
)
