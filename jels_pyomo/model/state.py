"""Put a policy into a model, and hold parts of a model still for a while."""

from collections.abc import Iterable, Iterator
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


def restore(variables: Iterable[VarData], values: Iterable[float | None]) -> None:
    """Give the free variables the values that they had earlier."""
    for variable, value in zip(variables, values, strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)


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
def held(variables: Iterable[Any]) -> Iterator[None]:
    """Fix these variables, then free those that were free."""
    free = [variable for variable in variables if not variable.fixed]
    try:
        for variable in free:
            variable.fixed = True
        yield
    finally:
        for variable in free:
            variable.fixed = False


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


@contextmanager
def bounded(variable: Any, low: float | None = None, high: float | None = None) -> Iterator[None]:
    """Give a variable other bounds. A side that is None stays as it is."""
    sides = {side: new for side, new in (("lower", low), ("upper", high)) if new is not None}
    original = {side: getattr(variable, side) for side in sides}
    try:
        for side, new in sides.items():
            setattr(variable, side, new)
        yield
    finally:
        for side, old in original.items():
            setattr(variable, side, old)


@contextmanager
def relaxed(variables: Iterable[Any]) -> Iterator[None]:
    """Let integer variables take fractions, within the same bounds."""
    saved = [(v, v.domain, (v.lower, v.upper)) for v in variables]
    try:
        for variable, _, bounds in saved:
            variable.domain, variable.bounds = pyo.Reals, bounds
        yield
    finally:
        for variable, domain, _ in saved:
            variable.domain = domain
