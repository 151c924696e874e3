"""A whole shipment must fit in the buyer's store.

Q <= buyer_space
"""

from pyomo.core.base.block import BlockData

from jels_pyomo.fields import POSITIVE, limit
from jels_pyomo.parts.limits import at_most
from jels_pyomo.parts.part import StandingPart
from jels_pyomo.roles import Role, mark


def pose(m: BlockData, b: BlockData) -> None:
    b.buyer_space_limit = at_most(m.Q, b.buyer_space, doc="the buyer's store")
    mark(Role.SPACE, b.buyer_space_limit)


PART = StandingPart(
    name="buyer_space",
    party="buyer",
    heading="Limits.",
    fields=(limit("buyer_space", "most units in one shipment", POSITIVE, sample=150),),
    pose=pose,
)
