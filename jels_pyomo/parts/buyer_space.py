"""The buyer's peak stock, which is a whole shipment in the paper, must fit in its store.

Q <= buyer_space
"""

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import POSITIVE, limit
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import StandingPart


def pose(m: BlockData, b: BlockData) -> None:
    b.buyer_space_limit = at_most(quantity(m, "buyer_peak"), b.buyer_space, doc="the buyer's store")
    mark(Role.SPACE, b.buyer_space_limit)


PART = StandingPart(
    name="buyer_space",
    party="buyer",
    heading="Limits.",
    fields=(
        limit(
            "buyer_space",
            "most units in one shipment",
            POSITIVE,
            sample=150,
            also_called=("warehouse", "storage"),
        ),
    ),
    pose=pose,
)
