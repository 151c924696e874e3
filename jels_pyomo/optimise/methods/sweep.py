"""`method="sweep"`: one local solve for every n between valid bounds.

The bounds are those of Eqs. 45-47, widened for space limits. With a price, an unprofitable n is
skipped. On a changed model each n is solved from up to three starts.
"""

import math

from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.local import LOCAL, conclude, finite_range
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Subproblem
from jels_pyomo.progress import progress


def sweep(sub: Subproblem, starting: StartingPoints) -> Optimum:
    exact = not sub.changed
    may_idle = exact and may_sell_nothing(sub)
    if may_idle and starting.optimum()[1] >= 0:
        return Optimum(None)
    shipments = finite_range(starting, "sweep", closed_form=exact)
    each_n = starting.at_each_n(list(shipments))
    expected = min(loss for loss, _ in each_n)
    with progress("Trying each n", len(shipments)) as advance, starting.boxed_in(expected):
        for n, (loss, starts) in zip(shipments, each_n, strict=True):
            # Where no price pays, the solver would only slide towards selling nothing.
            if sub.changed or (loss < math.inf and not (may_idle and loss == 0)):
                for start in starts[:1] if exact else starts:
                    sub.solve_at(n, start)
            advance(1)
    optimum = conclude(sub, starting, [] if exact else [LOCAL])
    if exact and optimum.solution:
        starting.require_as_good(optimum.solution, expected)
    return optimum
