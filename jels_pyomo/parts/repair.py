"""The buyer repairs a share of what it rejects, false rejects too, as it inspects.

    u += repair_share r        buyer's cost += repair_cost repair_share r f

Repaired units wait on the shelf and not among the rejects, which changes Psi.
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.fields import FRACTION, NON_NEGATIVE, named
from jels_pyomo.inputs.spelling.prose import per_cent
from jels_pyomo.model import costs
from jels_pyomo.model.quantities import adds, quantity, sets
from jels_pyomo.model.record import form_of
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part


def _repaired(m: BlockData, b: BlockData) -> NumericValue:
    """As a share of a lot."""
    return b.repair_share * quantity(m, "rejected_share")


def psi(m: BlockData, b: BlockData) -> NumericValue:
    waiting = costs.utilisation(m.f, m.x) * (1 - b.repair_share) * quantity(m, "rejected_share")
    q, u = quantity(m, "arriving_defects"), quantity(m, "usable_share")
    if form_of(m).moments == "mean":
        return waiting + u / 2 + costs.escape_share(m, q)
    # The mean of usable^2 + 2 usable escaped, by the powers of a lot's good and bad shares.
    good_good, good_bad, bad_bad = 1 - q + q**2 / 3, q / 2 - q**2 / 3, q**2 / 3
    share, lost, beta = b.repair_share, (1 - b.repair_share) * m.alpha, m.beta
    squares = (
        good_good * (1 - lost + lost**2 / 3)
        + good_bad * 2 * (1 - lost / 2) * (beta / 2 + share * (1 - beta / 2))
        + bad_bad * (share**2 * (1 - beta + beta**2 / 3) + 2 * share * (beta / 2 - beta**2 / 3))
    )
    return waiting + squares / (2 * u)


def pose(m: BlockData, b: BlockData) -> None:
    b.repairs = pyo.Expression(expr=b.repair_cost * _repaired(m, b) * m.f)
    mark(Role.BUYER_COST, b.repairs)


PART = Part(
    name="repair",
    party="buyer",
    heading="Repair at the buyer's. Give the share.",
    fields=(
        named(
            "repair_share",
            "share of rejected units that the buyer repairs",
            FRACTION,
            sample=0.5,
            is_share=True,
            required=True,
        ),
        named("repair_cost", "money per unit repaired", NON_NEGATIVE, sample=4, default=0.0),
    ),
    adjusts=(adds("usable_share", _repaired), sets("psi", psi)),
    pose=pose,
    sentences=lambda r: [
        f"The buyer repairs {per_cent(r.parameters.repair_share)} of the units that it rejects."
    ],
)
