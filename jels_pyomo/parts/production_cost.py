"""The vendor pays for each unit that it makes, good or bad.

vendor's cost += unit_production_cost f
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, named
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part


def pose(m: BlockData, b: BlockData) -> None:
    b.production = pyo.Expression(expr=b.unit_production_cost * quantity(m, "made"))
    mark(Role.VENDOR_COST, b.production)


PART = Part(
    name="production_cost",
    party="vendor",
    heading="The cost of making.",
    fields=(named("unit_production_cost", "money per unit made", NON_NEGATIVE, sample=10),),
    pose=pose,
    suits_leader=True,
)
