"""Put a policy into a model, and ask what the model decides."""

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData

from jels_pyomo.model import costs, setup_cost
from jels_pyomo.model.added import curve_of
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.demand_curve import LEAST_DEMAND
from jels_pyomo.model.hooks import start_parts
from jels_pyomo.model.policy import Policy
from jels_pyomo.model.record import is_line
from jels_pyomo.model.roles import Role, with_role
from jels_pyomo.solvers.variables import suggest


def is_priced(m: BlockData) -> bool:
    return m.D.ctype is pyo.Var


def market_size(m: BlockData) -> float:
    """A demand beside which a billionth is none."""
    return curve_of(m).market_size(m.l.value)


def may_close(m: BlockData) -> bool:
    """Whether D's own range lets the market sell nothing."""
    if not is_priced(m) or m.D.fixed:
        return False
    return (m.D.lb or 0) <= LEAST_DEMAND and 0 in m.D.domain


def markets_of(m: BlockData) -> list[BlockData]:
    """The blocks that have a demand: the model itself, or each of many buyers."""
    return [m] if is_line(m) else list(m.buyer.values())


def decision_variables(m: BlockData) -> list[VarData]:
    """The built-in variables other than n."""
    return with_role(m, pyo.Var, Role.DECISION)


def place(m: BlockData, policy: Policy) -> None:
    """Start the free variables, other than n, from this policy."""
    suggest(m.Q, policy.Q)
    suggest(defect_variable(m), policy.q)
    suggest(m.D, policy.D)
    suggest(setup_cost.variable(m), policy.S)
    tie_interval(m)
    start_parts(m)


def tie_interval(m: BlockData) -> bool:
    """In the interval form, set a free T so that q equals its bounded copy exactly."""
    if m.component("q_in_log") is None or m.T.fixed or not m.log_argument.active:
        return False
    f = pyo.value(costs.flow(m, m.q_in_log, m.D))
    suggest(m.T, costs.interval(f, m.Q.value) if f else 1.0)
    return True


def clear_decisions(m: BlockData) -> None:
    """Leave no numbers that could pass for an answer."""
    dormant = m.component(setup_cost.DORMANT)
    for variable in [m.component("n"), *decision_variables(m)]:
        if isinstance(variable, VarData) and not variable.fixed and variable is not dormant:
            variable.set_value(None)


def dual_suffix(m: BlockData) -> pyo.Suffix | None:
    """`m.dual`, if the user asks for duals as Pyomo's solvers expect."""
    duals = m.component("dual")
    return duals if isinstance(duals, pyo.Suffix) and duals.import_enabled() else None
