"""The vendor can pay to make set-ups cheaper, as it can to make defects rarer.

    decision:  0 < S_reduced <= S, which each set-up then costs
    investment += ln(S / S_reduced) / setup_efficiency

The yearly cost of that money is in the vendor's term `capital`.
"""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.inputs.fields import NON_NEGATIVE, Rule, absent, named
from jels_pyomo.model import costs, switches
from jels_pyomo.model.roles import Role, mark
from jels_pyomo.parts.part import Report, StandingPart

# The variable's name in a model without this decision, where `S_reduced` is free for the user.
DORMANT = "S_reduced_dormant"


def pose(m: BlockData, b: BlockData) -> None:
    """Where money cannot lower S, the variable's bounds meet and it drops out of every term."""
    b.add_component(DORMANT, pyo.Var(initialize=m.S.value, doc="setup_cost"))
    tie_variable(m)
    wake_variable(m)


def tie_variable(m: BlockData) -> None:
    level, on = variable(m), switches.none_zero(m.S, m.setup_efficiency)
    mark(Role.VENDOR_DECISION, level)
    level.bounds = costs.FLOOR ** (on * switches.none_zero(m.investment_budget)) * m.S, m.S
    m.S_paid.set_value(on * level + (1 - on) * m.S)
    m.investment.set_value(m.investment.expr + switches.investment(m.S, level, m.setup_efficiency))


def variable(m: BlockData) -> VarData:
    """The decision, under either of its names."""
    return m.component(DORMANT if hasattr(m, DORMANT) else "S_reduced")


def wake_variable(m: BlockData) -> None:
    """Call it `S_reduced` if money can lower S, unless the user has taken that name."""
    is_open = costs.can_invest(m.S.value, m.setup_efficiency.value, m.investment_budget.value)
    if is_open and hasattr(m, DORMANT) and not hasattr(m, "S_reduced"):
        rename_variable(m, "S_reduced")


def rename_variable(m: BlockData, name: str) -> None:
    if (level := variable(m)).local_name != name:
        m.del_component(level)
        m.add_component(name, level)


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
