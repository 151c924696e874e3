"""The vendor's peak stock must fit in its store. The smooth envelope of the peak stands for it.

Q (1 + (n - 1)(1 - rho)) <= vendor_space
"""

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import POSITIVE, limit
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import StandingPart


def pose(m: BlockData, b: BlockData) -> None:
    b.vendor_space_limit = at_most(m.vendor_peak_stock, b.vendor_space, doc="the vendor's store")
    mark(Role.SPACE, b.vendor_space_limit)


PART = StandingPart(
    name="vendor_space",
    party="vendor",
    fields=(limit("vendor_space", "most units in the vendor's store", POSITIVE, sample=600),),
    pose=pose,
)
