"""The buyer may not order less than a minimum.

Q >= min_shipment_size
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, Rule, named
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import EDGE_TOLERANCE, Part
from jels_pyomo.parts.shipment_schedule import equal_lots_only
from jels_pyomo.solvers.variables import suggest
from jels_pyomo.tape.values import evaluate


def pose(m: BlockData, b: BlockData) -> None:
    b.min_shipment_size_limit = pyo.Constraint(
        expr=m.Q >= b.min_shipment_size, doc="the minimum order"
    )
    mark(Role.LIMIT, b.min_shipment_size_limit)


def settle(m: BlockData, b: BlockData) -> None:
    least = b.min_shipment_size.value
    if abs(evaluate(m.Q) - least) <= EDGE_TOLERANCE * least:
        suggest(m.Q, least)


def _fits(store: str) -> Rule:
    return Rule(
        f"min_shipment_size is more than {store}; lower the one, or raise the other",
        lambda p: (p.min_shipment_size > getattr(p, store)) & (getattr(p, store) > 0),
    )


PART = Part(
    name="minimum_order",
    party="buyer",
    heading="Order rules: a minimum order quantity, and whole packs.",
    fields=(
        named(
            "min_shipment_size",
            "fewest units in one shipment",
            NON_NEGATIVE,
            sample=100,
            also_called=("moq", "minimum_order", "min_order_quantity"),
        ),
    ),
    rules=(equal_lots_only("min_shipment_size"), _fits("buyer_space"), _fits("vendor_space")),
    pose=pose,
    suits_leader=True,
    settle=settle,
    cures={"min_shipment_size_limit": "Lower min_shipment_size, or loosen the other limits."},
)
