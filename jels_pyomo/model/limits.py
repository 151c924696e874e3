"""The constraint of a limit that may be unset."""

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import NumericValue

# Solvers read a bound of this size as none.
_SOLVER_INFINITY = 1e20


def at_most(use: NumericValue, limit: ParamData, doc: str) -> pyo.Constraint:
    """use <= limit, where the limit may be inf."""
    return pyo.Constraint(expr=use <= finite_side(limit), doc=doc)


def finite_side(limit: ParamData) -> NumericValue:
    """What Pyomo's writers see. `sides_of` reads the limit itself.

    The .nl writer drops a row with no finite side but still counts the row's named expressions
    in the header, and IPOPT crashes on that file.
    """
    return NPV_MinExpression((limit, _SOLVER_INFINITY))
