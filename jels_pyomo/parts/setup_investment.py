"""The vendor can pay to make set-ups cheaper, as it can to make defects rarer.

    decision:  0 < S_reduced <= S, which each set-up then costs
    investment += ln(S / S_reduced) / setup_efficiency

The yearly cost of that money is in the vendor's term `capital`.
"""

from jels_pyomo.inputs.fields import NON_NEGATIVE, Rule, absent, named
from jels_pyomo.model import setup_cost
from jels_pyomo.parts.part import Report, StandingPart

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
            is_ratio=True,
        ),
    ),
    rules=(
        Rule(
            "capital_cost_rate (i) must be > 0 when setup_efficiency is",
            lambda p: (p.setup_efficiency > 0) & (absent(p.i) | (p.i == 0)),
        ),
    ),
    pose=lambda m, b: setup_cost.add_variable(m),
    reports=(Report("setup_cost", "money a batch", lambda b: b.S_paid),),
)
