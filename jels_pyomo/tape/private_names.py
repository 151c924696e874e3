"""The names that we need and that Pyomo keeps private. Each has a test, for a new Pyomo to fail."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

T = TypeVar("T")

# The slot in which a Param or a Var keeps its number.
VALUE_SLOT = "_value"


def apply_operation(node: NumericValue, arguments: Sequence[T]) -> T:
    """The node's operation on other arguments, which may be numbers or expressions."""
    return node._apply_operation(arguments)


def operation_of(kind: type[NumericValue]) -> Callable[[NumericValue, list[float]], float]:
    """The same as `apply_operation`, looked up once for a class of nodes."""
    return kind._apply_operation


def stated_bounds(variable: VarData) -> tuple[NumericValue | None, NumericValue | None]:
    """The bounds as they were set. `lower` and `upper` evaluate them, and mix in the domain."""
    return variable._lb, variable._ub


def has_units(leaf: NumericValue) -> bool:
    """Whether it is a unit, or a component with one. Pyomo's own test needs the package pint."""
    return hasattr(leaf, "_get_pint_unit") or getattr(leaf, "_units", None) is not None
