"""The constraint of a limit that may be unset."""

import pyomo.environ as pyo
from pyomo.core.base.param import ParamData
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.numvalue import NumericValue

# Solvers read a bound of this size as none.
_SOLVER_INFINITY = 1e20


def at_most(use: NumericValue, limit: ParamData, doc: str) -> pyo.Constraint:
    """use <= limit, where the limit may be inf.

    Pyomo's .nl writer drops a row with no finite side but still counts the row's named
    expressions in the header, and IPOPT crashes on that file. So writers get a finite side.
    `sides_of` reads the limit itself.
    """
    return pyo.Constraint(expr=use <= NPV_MinExpression((limit, _SOLVER_INFINITY)), doc=doc)
