"""Set Pyomo variables, and change them, an expression or a block for a while."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue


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


@contextmanager
def held(variables: Iterable[VarData]) -> Iterator[None]:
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
def bounded(
    variable: VarData, low: float | None = None, high: float | None = None
) -> Iterator[None]:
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
def relaxed(variables: Iterable[VarData]) -> Iterator[None]:
    """Let integer variables take fractions, within the same bounds."""
    saved = [(v, v.domain, (v.lower, v.upper)) for v in variables]
    try:
        for variable, _, bounds in saved:
            variable.domain, variable.bounds = pyo.Reals, bounds
        yield
    finally:
        for variable, domain, _ in saved:
            variable.domain = domain


@contextmanager
def rewritten(component: ComponentData, expression: NumericValue | float) -> Iterator[None]:
    """Give a constraint or a named expression another body."""
    original = component.expr
    try:
        component.set_value(expression)
        yield
    finally:
        component.set_value(original)


@contextmanager
def restored(block: BlockData) -> Iterator[None]:
    """Undo what is added to the block, and what is fixed, switched off or rewritten in it."""
    names = set(vars(block))
    fixed = [(v, v.fixed) for v in block.component_data_objects(pyo.Var)]
    active = list(block.component_data_objects(pyo.Constraint, active=True))
    formulas = [(e, e.expr) for e in block.component_data_objects(pyo.Expression)]
    try:
        yield
    finally:
        for name in vars(block).keys() - names:
            delattr(block, name)
        for variable, was_fixed in fixed:
            variable.fixed = was_fixed
        for constraint in active:
            constraint.activate()
        for expression, formula in formulas:
            expression.set_value(formula)
