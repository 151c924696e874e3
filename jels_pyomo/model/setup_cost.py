"""The set-up cost as a decision. Every model has the variable, as its Params may be set later."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.model import costs, switches
from jels_pyomo.model.roles import Role, mark

# The variable's name in a model without this decision, where `S_reduced` is free for the user.
DORMANT = "S_reduced_dormant"


def add_variable(m: BlockData) -> None:
    """Where money cannot lower S, the variable's bounds meet and it drops out of every term."""
    m.add_component(DORMANT, pyo.Var(initialize=m.S.value, doc="setup_cost"))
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
