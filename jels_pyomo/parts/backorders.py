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
from jels_pyomo.inputs.spelling.prose import units
from jels_pyomo.model import costs
from jels_pyomo.model.quantities import adds, quantity, sets
from jels_pyomo.model.record import added_rates
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part, Report


def declare(m: BlockData, b: BlockData) -> None:
    b.v = pyo.Var(bounds=(0, 1), initialize=0.5)
    mark(Role.BUYER_DECISION, b.v)
    b.w = pyo.Expression(expr=_idle_inspection(m) * b.v)
    owed = b.w * quantity(m, "usable_share") * m.Q
    b.backlog = pyo.Expression(expr=owed, doc="units owed when a shipment arrives")


def stock_not_held(m: BlockData, b: BlockData) -> NumericValue:
    return m.Q * (_most_owed(m) * (1 - (1 - b.v) ** 2) / 2)


def pose(m: BlockData, b: BlockData) -> None:
    b.backordering = pyo.Expression(expr=b.backorder_cost * m.Q * (_most_owed(m) * b.v**2) / 2)
    mark(Role.BUYER_COST, b.backordering)


def _idle_inspection(m: BlockData) -> NumericValue:
    return 1 - costs.utilisation(m.f, m.x)


def _most_owed(m: BlockData) -> NumericValue:
    """The largest backlog that inspection can clear, as a share of Q."""
    return quantity(m, "usable_share") * _idle_inspection(m)


def solved_out(m: BlockData, b: BlockData) -> Iterator[tuple[VarData, NumericValue]]:
    """The cost is a parabola in v, whose lowest point no other decision moves."""
    holding = m.h_b + added_rates(m).get("h_b", 0)
    yield b.v, holding / (holding + b.backorder_cost)


PART = Part(
    name="backorders",
    party="buyer",
    heading="Planned backorders.",
    fields=(
        named("backorder_cost", "money per unit owed and year", POSITIVE, sample=20, per_year=1),
    ),
    declare=declare,
    adjusts=(
        sets("backlog", lambda m, b: b.backlog),
        adds("buyer_stock", lambda m, b: -stock_not_held(m, b)),
    ),
    assumes=("lot_spread", "buyer_stock"),
    pose=pose,
    suits_leader=True,
    solved_out=solved_out,
    reports=(Report("backlog", "units", lambda b: b.backlog, rounded=round),),
    sentences=lambda r: [f"Customers are owed {units(r.backlog)} when a shipment arrives."],
)
