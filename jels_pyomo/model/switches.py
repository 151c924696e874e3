"""Terms that turn on and off with their Params.

They are plain arithmetic on Params, which each of Pyomo's writers turns into a number. An
`Expr_if` would reach the file as it stands.
"""

import math

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.model import costs


def none_zero(*params: NumericValue) -> NumericValue:
    """Exactly 0 while any of the Params is 0, and else exactly 1, since 0 ** 0 is 1."""
    return math.prod(1 - 0 ** abs(param) for param in params)


def investment(base: ParamData, level: VarData, efficiency: ParamData) -> NumericValue:
    """Eq. 8, or 0 where it would read 0/0."""
    on = none_zero(base, efficiency)
    off = 1 - on
    return on * costs.investment(base + off, level + off, efficiency + off, pyo.log)
