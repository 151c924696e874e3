"""`method="minlp"`: one solve with n left to the solver, and one for continuous production.

A changed model that can reach full capacity gets an artificial bound on n, and the solver's own
bound is then not reported.
"""

import math

import numpy as np

from jels_pyomo.closed_form.shipment_range import shipment_range
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.local import LOCAL, conclude
from jels_pyomo.optimise.methods.search import search
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, StoppedError, Subproblem
from jels_pyomo.solvers.variables import bounded


def minlp(sub: Subproblem, starting: StartingPoints) -> Optimum:
    allowed, exact, may_idle = starting.allowed, not sub.changed, may_sell_nothing(sub)
    policy, expected = starting.optimum()
    if exact and may_idle and expected >= 0:
        return Optimum(None)
    if exact and policy.continuous:  # No integer n is best, so there is nothing to branch on.
        return search(sub, starting, None)
    low, high = shipment_range(starting.reduced) if exact else (allowed.low, allowed.high)
    # At full capacity n would grow for ever. A bound on the rest then proves nothing.
    artificial = high == math.inf and starting.reaches_capacity
    if starting.may_be_continuous:
        for start in starting.at_each_n([CONTINUOUS])[0].starts:
            sub.solve_at(CONTINUOUS, start)
    high = allowed.top if artificial else high
    n = float(np.clip(policy.n, low, high))
    bound = None
    limits = (low, high) if sub.m.n.is_integer() else (None, None)
    with bounded(sub.m.n, *limits), starting.boxed_in(expected):
        for start in starting.at_each_n([n])[0].starts:
            try:
                solution = sub.solve_with_n_free(n, start)
            except StoppedError as stop:
                stop.bound = None if artificial else stop.solution.outcome.bound
                raise
            bound = None if artificial else solution.outcome.bound
            if solution.converged and (exact or solution.outcome.bound is not None):
                break
    optimum = conclude(sub, starting, [] if exact or bound is not None else [LOCAL])
    if exact and optimum.solution:
        starting.require_as_good(optimum.solution, expected)
    optimum.bound = min(bound, 0) if bound is not None and may_idle else bound
    return optimum
