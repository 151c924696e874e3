"""`method="paper"`: the algorithms of Sections 4.1 and 4.3, with S D where they print S.

In model 1 it solves every n between the bounds of Eqs. 45-47, from q = q0. In model 2 it raises n
from 1. It solves without Eq. 33 from D = l / 2, falls back on the border problem of Eq. 60 if q >
q0, stops when the profit first declines, and checks that it is positive. At full capacity the
profit never declines, and production is continuous.
"""

import math

import numpy as np

from jels_pyomo.closed_form.scan import first_guess
from jels_pyomo.errors import InputError, SolverError
from jels_pyomo.inputs.spelling.prose import readable
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.local import MOST_SOLVES, conclude, finite_range
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Solution, Start, Subproblem, improves
from jels_pyomo.progress import progress
from jels_pyomo.solvers.variables import bounded, held

_MAY_MISS = "Found by the paper's algorithm, which is local."
_MISSED = "The paper's algorithm missed a policy that is better by {} a year; search finds it."
# Step 1 drops Eqs. 33 and 34, but q must stay below 2, where nothing usable is made.
_WIDEST_Q = 1.99


def paper(sub: Subproblem, starting: StartingPoints) -> Optimum:
    if starting.reduced.lowers_setup:
        raise InputError(messages.NO_SETUP_INVESTMENT)
    if starting.reduced.sets_price:
        _until_first_decline(starting)
    else:
        _between_bounds(starting)
    optimum = conclude(sub, starting, [])
    found = optimum.solution.loss if optimum.solution else 0.0
    best = found if sub.changed else starting.optimum()[1]
    missed = improves(best, found, margin=1e-7)
    optimum.notes.insert(0, _MISSED.format(readable(found - best)) if missed else _MAY_MISS)
    return optimum


def _stated_start(starting: StartingPoints, n: float) -> Start:
    """q = q0, D = l/2 and Q from Eq. 40, each cut back to what is feasible."""
    at_n = starting.reduced.where(n_low=np.array([n]), n_high=np.array([n]))
    return starting.start_at(first_guess(at_n, 0, flat_out=n == CONTINUOUS).policy(0))


def _between_bounds(starting: StartingPoints) -> None:
    """Section 4.1: every n between the bounds of Eqs. 45-47."""
    shipments = finite_range(starting, "paper", closed_form=True)
    with progress("Trying each n", len(shipments)) as advance:
        for n in shipments:
            starting.sub.solve_at(n, _stated_start(starting, n))
            advance(1)


def _until_first_decline(starting: StartingPoints) -> None:
    """Section 4.3: raise n from 1 until the profit stops rising. `conclude` is its Step 4."""
    sub, allowed = starting.sub, starting.allowed
    kept = [c for c in sub.constraints if not has_role(c, Role.RANGE | Role.DEFECT_CEILING)]
    unconstrained = Subproblem(sub.m, sub.goal, kept, sub.solver, sub.changes)
    previous, may_idle = math.inf, may_sell_nothing(sub)
    for n in range(allowed.low, int(min(allowed.high + 1, allowed.low + MOST_SOLVES))):
        solution = _steps_1_and_2(starting, unconstrained, n)
        if may_idle and solution.loss >= 0 and _slid_to_nothing(starting, solution):
            # The profit is zero here and at the next n; rounding must not say which is more.
            del sub.solutions[n]
            return
        if solution.undecided:
            raise sub.failure(solution)
        if solution.loss >= previous and previous < math.inf:
            return
        previous = solution.loss
        with sub.showing(solution):
            at_capacity = solution.converged and sub.m.rho() > 1 - 1e-7
        if at_capacity and starting.may_be_continuous:
            # At capacity each further n gains, so the decline would never come.
            sub.solve_near(CONTINUOUS, solution)
            return
        if allowed.hopeless:
            return
    if allowed.high >= allowed.low + MOST_SOLVES:
        raise SolverError(
            f"the profit was still rising after {MOST_SOLVES:,} values of n; "
            "set max_shipments, or use the method search"
        )


def _slid_to_nothing(starting: StartingPoints, solution: Solution) -> bool:
    """Where no price pays the NLP heads for D = 0, and may not converge on the way."""
    m = starting.sub.m
    if solution.undecided:
        return starting.at_each_n([solution.n])[0].loss == 0
    return solution.converged and (starting.sub.value_in(solution, m.D) or 0) < 1e-9 * m.l.value


def _steps_1_and_2(starting: StartingPoints, unconstrained: Subproblem, n: int) -> Solution:
    sub, m = starting.sub, starting.sub.m
    q, start = defect_variable(m), _stated_start(starting, n)
    if q.fixed or q.lb == q.ub:
        return sub.solve_at(n, start)
    highest = q.ub
    with bounded(q, high=_WIDEST_Q):
        solution = unconstrained.solve_at(n, start)
    if solution.converged and unconstrained.value_in(solution, q) <= highest:
        sub.solutions[n] = solution
        return solution

    def start_on_border() -> None:
        q.set_value(highest)
        start()

    # Eq. 60 is the model on the border q = q0.
    with held([q]):
        return sub.solve_at(n, start_on_border, variant="border")
