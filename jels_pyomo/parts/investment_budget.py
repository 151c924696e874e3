"""One budget pays for fewer defects and for cheaper set-ups.

ln(q0 / q) / delta + ln(S / S_reduced) / setup_efficiency <= investment_budget
"""

from pyomo.core.base.block import BlockData

from jels_pyomo.inputs.fields import NON_NEGATIVE, limit
from jels_pyomo.model.limits import at_most
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import StandingPart


def pose(m: BlockData, b: BlockData) -> None:
    b.investment_budget_limit = at_most(
        m.investment, b.investment_budget, doc="the money to invest"
    )
    mark(Role.LIMIT, b.investment_budget_limit)


PART = StandingPart(
    name="investment_budget",
    party="vendor",
    fields=(limit("investment_budget", "most money invested", NON_NEGATIVE, sample=2000),),
    pose=pose,
)
