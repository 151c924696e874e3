"""The mutable Params of a model: adding them, setting them and reading them back."""

import math
from collections.abc import Iterable
from functools import partial
from numbers import Real

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.param import ScalarParam
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.inputs.catalogue import BY_NAME, FIELDS, STANDING_FIELDS, supplied
from jels_pyomo.inputs.fields import Field, Value
from jels_pyomo.model.added import added_values, blocks_of
from jels_pyomo.model.costs import FLOOR, can_invest
from jels_pyomo.parameters import Parameters
from jels_pyomo.parts import added_parts
from jels_pyomo.parts.part import Part
from jels_pyomo.tape.private_names import has_units
from jels_pyomo.tape.reader import Tape

_OPEN_QUALITY_INVESTMENT = ("q0", "delta", "investment_budget")


def fields_of(priced: bool, parts: Iterable[Part] = ()) -> list[Field]:
    """The parameters that are Params in model 1 or model 2, with these parts."""
    absent = ("D",) if priced else ("l", "m", "c")
    needed = {name for part in parts for name in part.needs}
    return [f for f in STANDING_FIELDS if f.symbol not in absent or f.name in needed]


def fields_for(p: Parameters) -> list[Field]:
    return fields_of(p.demand is None, added_parts(p))


def add_parameters(m: BlockData, p: Parameters, fields: Iterable[Field]) -> None:
    """A mutable Param for each field, under its symbol."""
    fields = list(fields)
    for field in fields:
        param = pyo.Param(mutable=True, within=pyo.Any, doc=field.name)
        m.add_component(field.symbol, param)
        give_setter(param)
    set_parameters(m, p, fields)


def give_setter(param: ScalarParam) -> None:
    """On the object and not in a subclass, since parts of Pyomo know a Param by its exact type."""
    param.set_value = partial(set_param, param)


def set_param(param: ScalarParam, value: object, index: None = None) -> None:
    """Keep a plain number, and keep `q_floor` in step. Pickled models name this function.

    Pyomo would keep the expression itself, so that `m.S = 2 * m.S` defined S by S.
    A limit of None becomes inf, and an i of None 0.
    """
    m, field = param.parent_block(), BY_NAME[param.doc]
    if value is None:
        value = math.inf if field.is_limit else 0.0 if field.symbol == "i" else None
    elif isinstance(value, NumericValue):
        value = _number_in(value, param)
    elif isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    follows = field.symbol in _OPEN_QUALITY_INVESTMENT and hasattr(m, "q_floor")
    before = follows and q_floor(m)
    ScalarParam.set_value(param, value, index)
    if follows and q_floor(m) != before:
        m.q_floor = q_floor(m)


def _number_in(expression: NumericValue, param: ScalarParam) -> float:
    refusal = f"m.{param.name} takes a number or an expression of Params"
    for leaf in Tape().new_leaves(expression):
        if leaf.is_variable_type() and not leaf.fixed:
            raise InputError(f"{refusal}; {leaf.name} is a variable, so use its value or fix it")
        if has_units(leaf):
            raise InputError(f"{refusal}, without units; convert it to the model's own units first")
    try:
        return pyo.value(expression)
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{refusal}; {expression} has no value") from None


def q_floor(m: BlockData) -> float:
    """The least q / q0 that the Params allow. They may hold anything until they are read."""
    values = [getattr(m, symbol)(exception=False) for symbol in _OPEN_QUALITY_INVESTMENT]
    return FLOOR if all(isinstance(v, Real) for v in values) and can_invest(*values) else 1.0


def set_parameters(m: BlockData, p: Parameters, fields: Iterable[Field]) -> None:
    for field in fields:
        m.component(field.symbol).set_value(getattr(p, field.name))


def read_parameters(m: BlockData, fields: Iterable[Field]) -> dict[str, float | None]:
    """The values that the Params hold now."""
    values = {}
    for field in fields:
        param = m.component(field.symbol)
        if param is None or param.ctype is not pyo.Param or param.doc != field.name:
            raise InputError(
                f"m.{field.symbol} is the Param for {field.name} and was replaced; give your "
                f"component another name, or set the value with m.{field.symbol} = number"
            )
        if isinstance(getattr(m, field.name, None), int | float):
            raise InputError(f"m.{field.name} has no effect; set the Param m.{field.symbol}")
        value = param(exception=False)
        if value is None and field.symbol != "c":
            raise InputError(f"m.{param.name} has no value; give it {field.valid.text}")
        values[field.symbol] = None if field.is_limit and value == math.inf else value
    return values


def current_parameters(m: BlockData) -> Parameters:
    """A line's parameters as they are now."""
    priced = isinstance(m.component("D"), pyo.Var)
    values = read_parameters(m, fields_of(priced, blocks_of(m))) | added_values(m)
    for field, _, value in supplied({f.symbol: _or_nan(values.get(f.symbol)) for f in FIELDS}):
        if values[field.symbol] != value:
            raise InputError(
                f"m.{field.symbol} is worked out by a part when the model is built; "
                "change that part's parameters and build again"
            )
    return Parameters(**values)


def _or_nan(value: Value | None) -> Value:
    return math.nan if value is None else value
