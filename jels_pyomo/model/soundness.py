"""Refuse, by name, whatever in a changed model no solver could read."""

import math
from collections.abc import Container, Iterator
from numbers import Real

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.expr import RangedExpression
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.solvers.conditions import components_of
from jels_pyomo.tape.private_names import stated_bounds
from jels_pyomo.tape.reader import Tape


def check_soundness(m: BlockData, built_in: Container[str]) -> None:
    """An Expression counts only if something uses it, or if its name is in `built_in`."""
    tape = Tape()
    for owner, formula in _formulas(m, built_in):
        if formula is None:
            raise InputError(f"{owner.name} has no expression; give it one with set_value")
        for leaf in tape.new_leaves(formula):
            _check_leaf(leaf, owner, m)
    for row in _active(m, pyo.Constraint):
        _check_sides(row)
    for variable in _active(m, pyo.Var):
        try:
            _ = variable.bounds
        except (ArithmeticError, TypeError, ValueError):
            raise InputError(f"{variable.name} has a bound that is no number; correct it") from None


def _active(m: BlockData, *kinds: type) -> Iterator[ComponentData]:
    return components_of(m, *kinds, active=True)


def _formulas(
    m: BlockData, built_in: Container[str]
) -> Iterator[tuple[ComponentData, NumericValue]]:
    # Terms come first, so that a fault is laid to the term that has it and not to a total.
    yield from ((e, e.expr) for e in _active(m, pyo.Expression) if e.name in built_in)
    yield from (
        (c, c.expr) for c in _active(m, pyo.Constraint, pyo.LogicalConstraint, pyo.Objective)
    )
    for sos in _active(m, pyo.SOSConstraint):
        yield from ((sos, member) for member in sos.get_variables())
    for variable in _active(m, pyo.Var):
        yield from ((variable, side) for side in stated_bounds(variable) if side is not None)


def _check_leaf(leaf: NumericValue, owner: ComponentData, m: BlockData) -> None:
    if not isinstance(leaf, ComponentData):
        return
    if leaf.model() is not m.model():
        raise InputError(
            f"{owner.name} uses {leaf.name}, which belongs to another model or to none; "
            "use this model's own component"
        )
    if leaf.is_parameter_type():
        value = leaf(exception=False)
        if not isinstance(value, Real) or math.isnan(value):
            state = "has no value" if value is None else f"is {value}"
            raise InputError(
                f"{owner.name} uses the Param {leaf.name}, which {state}; set a number"
            )


def _check_sides(row: ConstraintData) -> None:
    if isinstance(row.expr, RangedExpression) and not all(map(pyo.is_fixed, row.expr.args[::2])):
        raise InputError(
            f"{row.name} is a range with a variable at one end; write it as two constraints"
        )
    try:
        row.to_bounded_expression(evaluate_bounds=True)
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{row.name} has a side that is no finite number; correct it") from None
