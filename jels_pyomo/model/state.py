"""Put a policy into a model, and hold parts of a model still for a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData

from jels_pyomo import costs
from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.scan import Points
from jels_pyomo.model.components import defect_variable
from jels_pyomo.roles import Role, with_role
from jels_pyomo.solvers.variables import held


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
    def endless(self) -> bool:
        return self.n >= ENDLESS


def is_priced(m: BlockData) -> bool:
    return m.D.ctype is pyo.Var


def decision_variables(m: BlockData) -> list[VarData]:
    """The built-in variables other than n."""
    return with_role(m, pyo.Var, Role.DECISION)


def suggest(variable: ComponentData | None, value: float | None) -> None:
    """Give a starting value, if there is one, to a component, if it is a free variable."""
    if value is not None and isinstance(variable, VarData) and not variable.fixed:
        low, high = variable.bounds
        value = value if low is None else max(value, low)
        variable.set_value(value if high is None else min(value, high), skip_validation=True)


def place(m: BlockData, policy: Policy) -> None:
    """Start the free variables, other than n, from this policy."""
    suggest(m.Q, policy.Q)
    suggest(defect_variable(m), policy.q)
    suggest(m.D, policy.D)
    suggest(m.component("S_reduced"), policy.S)
    tie_interval(m)


def tie_interval(m: BlockData) -> bool:
    """In the interval form, set a free T so that q equals its bounded copy exactly."""
    if m.component("q_in_log") is None or m.T.fixed or not m.log_argument.active:
        return False
    f = pyo.value(costs.flow(m, m.q_in_log, m.D))
    suggest(m.T, costs.interval(f, m.Q.value) if f else 1.0)
    return True


@contextmanager
def rewritten(component: Any, expression: Any) -> Iterator[None]:
    """Give a constraint or a named expression another body."""
    original = component.expr
    try:
        component.set_value(expression)
        yield
    finally:
        component.set_value(original)


@contextmanager
def endless_batch(m: BlockData) -> Iterator[None]:
    """The limit of the model as n grows on the capacity wall.

    The set-up term vanishes and the vendor holds what it would for n = 1, so n is held there.
    """
    m.n.set_value(1, skip_validation=True)
    rho = m.rho
    if m.component("q_in_log") is not None:
        # In T and Q this could repeat the definition of q, and IPOPT would count both.
        rho = costs.utilisation(costs.flow(m, m.q_in_log, m.D), m.P)
    with held([m.n]), rewritten(m.setups, 0.0), rewritten(m.capacity, rho == 1):
        yield
