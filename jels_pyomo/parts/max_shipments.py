"""A batch is split into only so many shipments.

n <= max_shipments
"""

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import COUNT, limit
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import StandingPart


def pose(m: BlockData, b: BlockData) -> None:
    b.max_shipments_limit = at_most(m.n, b.max_shipments, doc="shipments per batch")
    mark(Role.LIMIT, b.max_shipments_limit)


PART = StandingPart(
    name="max_shipments",
    party="vendor",
    fields=(limit("max_shipments", "most shipments per batch", COUNT, sample=20),),
    pose=pose,
)
