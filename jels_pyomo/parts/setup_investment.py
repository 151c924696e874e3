"""The vendor can pay to make set-ups cheaper, as it can to make defects rarer.

    decision:  0 < S_reduced <= S, which each set-up then costs
    investment += ln(S / S_reduced) / setup_efficiency

The yearly cost of that money is in the vendor's term `capital`.
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData

from jels_pyomo import costs
from jels_pyomo.fields import NON_NEGATIVE, Rule, absent, named
from jels_pyomo.parts.part import Report, StandingPart
from jels_pyomo.roles import Role, mark


def pose(m: BlockData, b: BlockData) -> None:
    """Where money cannot lower S there is no decision, since the investment would read 0/0."""
    b.del_component("S_reduced")
    m.S_paid.set_value(m.S)
    if costs.can_invest(m.S.value, b.setup_efficiency.value, m.investment_budget.value):
        b.S_reduced = pyo.Var(
            bounds=(costs.FLOOR * m.S, m.S), initialize=m.S.value, doc="setup_cost"
        )
        mark(Role.VENDOR_DECISION, b.S_reduced)
        m.S_paid.set_value(b.S_reduced)
        money = costs.investment(m.S, b.S_reduced, b.setup_efficiency, pyo.log)
        m.investment.set_value(m.investment.expr + money)


PART = StandingPart(
    name="setup_investment",
    party="vendor",
    after="delta",
    fields=(
        named(
            "setup_efficiency",
            "fall in ln S per unit of money",
            NON_NEGATIVE,
            sample=0.001,
            default=0.0,
        ),
    ),
    rules=(
        Rule(
            "capital_cost_rate (i) must be > 0 when setup_efficiency is",
            lambda p: (p.setup_efficiency > 0) & (absent(p.i) | (p.i == 0)),
        ),
    ),
    pose=pose,
    reports=(Report("setup_cost", "money a batch", lambda b: b.S_paid),),
)
