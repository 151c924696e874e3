"""A whole shipment must fit in the buyer's store.

Q <= buyer_space
"""

from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.fields import POSITIVE, limit
from jels_pyomo.model.limits import at_most, finite_side
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import StandingPart


def pose(m: BlockData, b: BlockData) -> None:
    b.buyer_space_limit = at_most(m.Q, b.buyer_space, doc="the buyer's store")
    mark(Role.SPACE, b.buyer_space_limit)


def require_room(m: BlockData, units: NumericValue) -> None:
    """For a part under which the buyer's peak stock is not Q."""
    m.buyer_space_limit.set_value(units <= finite_side(m.buyer_space))


PART = StandingPart(
    name="buyer_space",
    party="buyer",
    heading="Limits.",
    fields=(limit("buyer_space", "most units in one shipment", POSITIVE, sample=150),),
    pose=pose,
)
