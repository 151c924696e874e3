"""The table of slacks and shadow prices at the point that a model holds."""

from collections.abc import Iterable

from pyomo.core.base.sos import SOSConstraintData

from jels_pyomo.model.continuous import in_the_limit
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.results import Rows
from jels_pyomo.solvers.prices import binds
from jels_pyomo.solvers.problem import Condition, Row, is_bounded, slack


def price_rows(constraints: Iterable[Condition], prices: dict[int, float]) -> Rows:
    """Each constraint's name, slack, price (None if not defined), and whether it is routine."""
    rows = []
    for c in constraints:
        if isinstance(c, SOSConstraintData) or not is_bounded(c):
            continue
        if isinstance(c, Row) and not all(indicator.value for indicator in c.indicators):
            continue
        figures: tuple[float, float | None] = (0.0, None)
        if not binds(c):
            figures = (in_the_limit(slack(c)), 0.0)
        elif not has_role(c, Role.DEFINITION):
            figures = (0.0, prices.get(id(c)))
        rows.append((c.name, *figures, has_role(c, Role.ROUTINE)))
    return tuple(rows)
