"""Put a policy into a model, and hold parts of a model still for a while."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.compare import compare_expressions
from pyomo.core.expr.visitor import replace_expressions

from jels_pyomo.closed_form.profile import CONTINUOUS
from jels_pyomo.closed_form.scan import Points
from jels_pyomo.model import costs
from jels_pyomo.model.added import blocks_of, start_parts
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.roles import Role, with_role
from jels_pyomo.parts import curved_demand, setup_investment
from jels_pyomo.solvers.problem import Row
from jels_pyomo.solvers.variables import held, rewritten, suggest


class Policy(NamedTuple):
    """The decisions for one line."""

    n: float
    Q: float
    q: float
    D: float
    S: float

    @classmethod
    def at(cls, points: Points, row: int) -> "Policy":
        return cls(*(float(getattr(points, name)[row]) for name in cls._fields))

    @property
    def continuous(self) -> bool:
        return self.n >= CONTINUOUS


def is_priced(m: BlockData) -> bool:
    return m.D.ctype is pyo.Var


def market_size(m: BlockData) -> float:
    """A demand beside which a billionth is none. On a curve, l may dwarf the best demand."""
    return m.l.value if curved_demand.curve_of(m) == "linear" else min(m.l.value, 1.0)


def may_close(m: BlockData) -> bool:
    """Whether D's own range lets the market sell nothing."""
    if not is_priced(m) or m.D.fixed:
        return False
    return (m.D.lb or 0) <= curved_demand.LEAST_DEMAND and 0 in m.D.domain


def markets_of(m: BlockData) -> list[BlockData]:
    """The blocks that have a demand: the model itself, or each of many buyers."""
    return [m] if hasattr(m, "_form") else list(m.buyer.values())


def decision_variables(m: BlockData) -> list[VarData]:
    """The built-in variables other than n."""
    return with_role(m, pyo.Var, Role.DECISION)


def place(m: BlockData, policy: Policy) -> None:
    """Start the free variables, other than n, from this policy."""
    suggest(m.Q, policy.Q)
    suggest(defect_variable(m), policy.q)
    suggest(m.D, policy.D)
    suggest(setup_investment.variable(m), policy.S)
    tie_interval(m)
    start_parts(m)


def tie_interval(m: BlockData) -> bool:
    """In the interval form, set a free T so that q equals its bounded copy exactly."""
    if m.component("q_in_log") is None or m.T.fixed or not m.log_argument.active:
        return False
    f = pyo.value(costs.flow(m, m.q_in_log, m.D))
    suggest(m.T, costs.interval(f, m.Q.value) if f else 1.0)
    return True


@contextmanager
def continuous_production(m: BlockData) -> Iterator[Row]:
    """The limit of the model as n grows while the line is busy all year. Yields rho == 1.

    n is held at a vast number, so any term in n takes its limit. The idle time that multiplies
    it must then be exactly zero, so rho is replaced by 1, and f by P, wherever they appear.
    """
    flow = m.f.expr if m.f.ctype is pyo.Expression else m.f
    if m.component("q_in_log") is not None:
        # In T and Q this could repeat the definition of q, and IPOPT would count both.
        flow = costs.flow(m, m.q_in_log, m.D)
    busy = replace_expressions(m.rho.expr, {id(m.f): flow}, remove_named_expressions=False)
    as_built = compare_expressions(m.rho.expr, costs.utilisation(m.f, m.P))
    m.n.set_value(CONTINUOUS, skip_validation=True)
    with held([m.n]), rewritten(m.rho, 1.0), ExitStack() as stack:
        if as_built and m.f.ctype is pyo.Expression and m.P.value < math.inf:
            stack.enter_context(rewritten(m.f, m.P))
        for part, b in blocks_of(m).items():
            if part.continuous:
                stack.enter_context(part.continuous(m, b))
        yield Row(m.capacity.name, busy, 1, 1)


def clear_decisions(m: BlockData) -> None:
    """Leave no numbers that could pass for an answer."""
    dormant = m.component(setup_investment.DORMANT)
    for variable in [m.component("n"), *decision_variables(m)]:
        if isinstance(variable, VarData) and not variable.fixed and variable is not dormant:
            variable.set_value(None)


def dual_suffix(m: BlockData) -> pyo.Suffix | None:
    """`m.dual`, if the user asks for duals as Pyomo's solvers expect."""
    duals = m.component("dual")
    return duals if isinstance(duals, pyo.Suffix) and duals.import_enabled() else None
