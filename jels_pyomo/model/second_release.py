"""Bring a model that was pickled before the quantities had names up to date.

Its stock costs are written in another way, which must not count as a user's edit.
"""

import random

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.visitor import replace_expressions

from jels_pyomo.model.changes import is_component
from jels_pyomo.model.record import recorded_quantities
from jels_pyomo.model.roles import Role, with_role
from jels_pyomo.tape.program import ARITHMETIC
from jels_pyomo.tape.reader import Expression, Tape

_PRIME = 2**127 - 1


def update(m: BlockData, fresh: BlockData) -> None:
    """`fresh` is the same model, built today. Whatever the user rewrote stays."""
    if recorded_quantities(m):
        return
    originals = list(fresh.component_data_objects((pyo.Var, pyo.Param, pyo.Expression)))
    twins = {id(data): m.find_component(data.name) for data in originals if is_component(data)}

    def translated(expression: Expression) -> Expression:
        return replace_expressions(expression, twins, remove_named_expressions=False)

    if any(twin is None for twin in twins.values()):
        return  # The comparison of the two will name what was deleted.
    tied = _tied_variables(m)
    for term in fresh.component_data_objects(pyo.Expression):
        stored = twins[id(term)]
        if stored.ctype is not pyo.Expression:
            continue
        if _signature(stored.expr, tied) == _signature(term.expr, tied):
            stored.set_value(translated(term.expr))
    for name, formula in recorded_quantities(fresh).items():
        recorded_quantities(m)[name] = translated(formula)


def _tied_variables(m: BlockData) -> dict[str, int]:
    """By name, the signature of what each identity `expression == variable` says it is."""
    return {
        c.expr.arg(1).name: _signature(c.expr.arg(0), {})
        for c in with_role(m, pyo.Constraint, Role.IDENTITY)
        if c.active and c.equality and isinstance(c.expr.arg(1), VarData)
    }


def _signature(expression: Expression, tied: dict[str, int]) -> int:
    """Equal for two ways to write one formula, and otherwise unequal but for a chance of 1e-30.

    It is the formula's exact value modulo a large prime, where each component and each function's
    result is a random number (Schwartz 1980).
    """
    tape, values = Tape(is_component), list[int]()
    last = tape.read(expression)
    for (name, positions, _), source in zip(tape.steps, tape.sources, strict=True):
        x = [values[k] for k in positions]
        if name in ("+", "*", "neg"):
            value = ARITHMETIC[name](*x)
        elif name == "/" and x[1]:
            value = x[0] * pow(x[1], -1, _PRIME)
        elif isinstance(source, float) and source < float("inf"):
            top, bottom = source.as_integer_ratio()
            value = top * pow(bottom, -1, _PRIME)
        elif isinstance(source, VarData) and source.name in tied:
            value = tied[source.name]
        else:
            value = random.Random(f"{name} {x}" if x else str(source)).randrange(_PRIME)
        values.append(value % _PRIME)
    return values[last]
