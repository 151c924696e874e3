"""The vendor catches a share of its defective units, and reworks each at once on the same line.

lots arrive with the defect bound (1 - rework_share) q
the line's time for a unit += rework_share (q / 2) / rework_rate
vendor's cost += rework_cost rework_share (q / 2) made
"""

import math

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.inputs.fields import FRACTION, NON_NEGATIVE, RATE, named
from jels_pyomo.inputs.spelling.prose import per_cent
from jels_pyomo.model import costs
from jels_pyomo.model.quantities import adds, quantity, scales
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Part


def _reworked(m: BlockData, b: BlockData) -> NumericValue:
    """As a share of the units made."""
    return b.rework_share * m.q / 2


def pose(m: BlockData, b: BlockData) -> None:
    b.reworking = pyo.Expression(expr=b.rework_cost * _reworked(m, b) * quantity(m, "made"))
    mark(Role.VENDOR_COST, b.reworking)


PART = Part(
    name="rework",
    party="vendor",
    heading="Rework at the vendor's. Give the share.",
    fields=(
        named(
            "rework_share",
            "share of defective units that the vendor reworks",
            FRACTION,
            sample=0.6,
            is_share=True,
            required=True,
        ),
        named(
            "rework_rate",
            "units the line can rework a year",
            RATE,
            sample=4000,
            default=math.inf,
            per_year=1,
        ),
        named("rework_cost", "money per unit reworked", NON_NEGATIVE, sample=5, default=0.0),
    ),
    adjusts=(
        scales("arriving_defects", lambda m, b: 1 - b.rework_share),
        adds("unit_time", lambda m, b: costs.utilisation(_reworked(m, b), b.rework_rate)),
    ),
    pose=pose,
    sentences=lambda r: [
        f"The vendor reworks {per_cent(r.parameters.rework_share)} of its defective units."
    ],
)
