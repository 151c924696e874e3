"""`search` on a changed model: the global search picks the piece, and the solver finishes there."""

import contextlib
import math
import time
from dataclasses import replace
from functools import partial

from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.shipment_range import reaches_wall
from jels_pyomo.errors import InfeasibleError, InputError, SolverError
from jels_pyomo.model.added import blocks_of, start_parts
from jels_pyomo.model.formulations import SMALLEST
from jels_pyomo.model.state import is_priced, market_size, markets_of
from jels_pyomo.optimise.feasibility import (
    NO_SALES,
    feasibility,
    infeasible_by_search,
    may_sell_nothing,
)
from jels_pyomo.optimise.guide import Guide
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.search_space import global_search
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.subproblem import (
    SAME,
    Optimum,
    Solution,
    StoppedError,
    Subproblem,
    improves,
)
from jels_pyomo.parts.curved_demand import curve_of, price
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.tree import SHARP
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import SOLVED_TOLERANCE, Condition, size_of_terms
from jels_pyomo.solvers.reader import evaluate

# The budgets, with a proof and without.
BOXES, BOXES_WITHOUT_PROOF = 500_000, 60_000
_OUT_OF_TIME = "the time limit was reached"


def branch_and_bound(sub: Subproblem, guide: Guide, gap: float | None) -> Optimum:
    """With a `gap`, the optimum has a bound, and running out of time is no error."""
    _start(sub, guide)
    search = _searched(sub, sub.constraints, gap, math.inf)
    try:
        optimum = _if_endless(sub, guide, search, gap) or _at_finite_n(sub, guide, search)
    except StoppedError as stop:
        stop.bound = search.tree.bound if math.isfinite(search.tree.bound) else None
        raise
    if search.tree.ran_out_of == "time" and not gap:
        raise out_of_time(sub)
    if gap:
        _bound(search, optimum, gap)
    if search.tree.ran_out_of and not search.tree.reached(gap or DEFAULT_GAP):
        optimum.notes.append(f"The global search ran out of {search.tree.ran_out_of}.")
    return optimum


def more_profitable(sub: Subproblem, guide: Guide, profit: float, n: float | None) -> Optimum:
    """The best policy that earns more than `profit`, at any n or at this one, if there is one.

    It has a bound only if the search left a gap.
    """
    _start(sub, guide)
    to_beat, optimum = -max(profit * (1 + 1e-8), 2 * _least_profit(sub.m)), Optimum(None)
    with sub.posed_for(n) if n else contextlib.nullcontext(sub.constraints) as constraints:
        start_parts(sub.m)
        search = _searched(sub, constraints, None, to_beat)
        if search.tree.ran_out_of == "time":
            raise out_of_time(sub)
        if not n and (endless := _if_endless(sub, guide, search, None)):
            optimum = endless
        elif search.tree.point is not None:
            optimum = (
                _finished(sub, search, n, constraints) if n else _at_finite_n(sub, guide, search)
            )
    unsure = search.tree.ran_out_of and not search.tree.reached(DEFAULT_GAP)
    return Optimum(optimum.solution, bound=search.tree.bound if unsure else None)


def out_of_time(sub: Subproblem) -> StoppedError:
    return StoppedError(sub, Solution(1, Outcome(Status.STOPPED, _OUT_OF_TIME), ()))


def bound_by_search(sub: Subproblem, optimum: Optimum, gap: float) -> None:
    """Give a bound to the optimum that another method found."""
    if optimum.solution:
        sub.start_from(optimum.solution)()
    search = _searched(sub, sub.constraints, gap, optimum.loss)
    _bound(search, optimum, gap)
    if improves(search.tree.loss, optimum.loss, 1e-6):
        optimum.notes.append("The method search finds a better policy.")


def best_at(sub: Subproblem, n: float) -> None:
    """Leave the best point in the free variables of a model that is posed for n."""
    search = global_search(sub, sub.goal, sub.constraints, sub.solver.deadline)
    search.start_here()
    search.tree.run(DEFAULT_GAP, BOXES)
    if search.tree.point is None:
        raise infeasible_by_search(sub)
    _finished(sub, search, n, sub.constraints)


def _start(sub: Subproblem, guide: Guide) -> None:
    policy = guide.rough_policy() if sub.changed else guide.optimum()[0]
    if not sub.m.n.fixed:
        sub.m.n.set_value(guide.allowed.top if policy.endless else policy.n, skip_validation=True)
    guide.start_at(policy)()


def _searched(
    sub: Subproblem, constraints: list[Condition], gap: float | None, to_beat: float
) -> GlobalSearch:
    # The last part of a time limit is the solver's.
    left = min(sub.solver.deadline - time.monotonic(), 1e9)
    deadline = sub.solver.deadline - max(0.1 * left, min(0.5 * left, 0.5))
    search = global_search(sub, sub.goal, constraints, deadline)
    search.tree.beat(to_beat)
    search.start_here()
    if (
        sub.goal.maximise
        and search.tree.loss > (least := -_least_profit(sub.m))
        and may_sell_nothing(sub)
    ):
        search.tree.beat(least)
    search.tree.run(gap or DEFAULT_GAP, BOXES if gap else BOXES_WITHOUT_PROOF)
    return search


def _least_profit(m: BlockData) -> float:
    """Below a billionth of the highest revenue, a profit cannot be told from rounding."""
    halves = [(b, market_size(b) / 2) for b in markets_of(m) if is_priced(b)]
    return 1e-9 * sum(D * evaluate(price(curve_of(b), b, D)) for b, D in halves)


def _bound(search: GlobalSearch, optimum: Optimum, gap: float) -> None:
    """A search that found nothing better than not trading has proven a profit of zero."""
    tree = search.tree
    idle = optimum.solution is None and tree.point is None and tree.reached(gap)
    # A policy beyond the bound, by more than the solver's tolerance, would refute it.
    if tree.bound > -math.inf and (
        idle or not improves(optimum.loss, tree.bound, SOLVED_TOLERANCE)
    ):
        optimum.bound = 0.0 if idle else min(tree.bound, optimum.loss)
        optimum.assumptions = search.assumptions()


def _without_a_policy(sub: Subproblem, search: GlobalSearch) -> Optimum:
    """Not trading is best, if that is allowed."""
    if search.tree.ran_out_of == "time":
        raise out_of_time(sub)
    if search.tree.loss > 0 or feasibility(sub, sub.constraints) is Status.INFEASIBLE:
        raise infeasible_by_search(sub)
    return Optimum(None)


def _if_endless(
    sub: Subproblem, guide: Guide, finite: GlobalSearch, gap: float | None
) -> Optimum | None:
    """A line that never stops is the limit of finite n, which the search can only approach."""
    m, tree = sub.m, finite.tree
    if guide.allowed.high < math.inf or not finite.decides(m.n):
        return None
    if found := tree.point is not None:
        finite.load()
    # A part's own endless form need not be that limit, so it gets a search and a bound of its own.
    apart = any(part.endless for part in blocks_of(m)) and (
        any(map(is_priced, markets_of(m))) or reaches_wall(guide.land)
    )
    if not (apart or (found and (not tree.reached(2 * SHARP) or evaluate(m.rho) > 1 - 1e-6))):
        return None
    vast = m.n.value > guide.allowed.top
    with sub.posed_for(ENDLESS) as constraints:
        start_parts(m)
        # The search drops boxes that gain less than SHARP, so a tie needs more room than that.
        tie = tree.loss + 2 * SHARP * abs(tree.loss)
        search = _searched(sub, constraints, gap if apart else None, tie)
        if apart:
            tree.lower_bound_to(search.tree.bound)
        # Without a set-up cost, n may matter nowhere, and a finite one is then as good.
        gains = m.S.value > 0 or vast or improves(search.tree.loss, tree.loss, 1e-8)
        if search.tree.point is not None and gains and (found or search.tree.loss < tree.loss):
            return _finished(sub, search, ENDLESS, constraints)
    return None


def _at_finite_n(sub: Subproblem, guide: Guide, search: GlobalSearch) -> Optimum:
    if search.tree.point is None:
        return _without_a_policy(sub, search)
    search.load()
    n = sub.m.n
    if n.value > 1e12 and search.decides(n):
        if search.tree.loss - search.tree.bound > abs(search.tree.bound):
            # At such a size, rounding alone meets an equality between whole numbers.
            raise InfeasibleError("No feasible policy was found with n below 1e12.")
        if guide.allowed.high < math.inf:
            raise InputError(
                "the best n is above 1e12, where rounding swamps the vendor's stock; "
                "lower max_shipments, or leave it out for a line that never stops"
            )
        raise _unbounded(f"{n.name} grows without limit")
    optimum = _finished(sub, search, n.value, sub.constraints)

    def solve_at(shipments: float, near: Solution) -> Solution:
        sub.start_from(near)()
        with sub.posed_for(shipments):
            return sub.record(shipments, _solved(sub, search, sub.constraints))

    if (
        n.is_integer()
        and search.decides(n)
        and optimum.solution
        and not search.tree.reached(2 * SHARP)
    ):
        # The gap does not settle n. An answer is in hand, so a stop here is no loss.
        with contextlib.suppress(StoppedError):
            best_neighbour(sub, optimum.solution, guide.allowed, solve_at, margin=SAME)
        optimum.solution = sub.best
    return optimum


def _finished(
    sub: Subproblem, search: GlobalSearch, n: float, constraints: list[Condition]
) -> Optimum:
    """The solver's answer from the search's point, or that point if the solver cannot keep it."""
    if runaway := search.runaway():
        curved = [b.D.name for b in markets_of(sub.m) if curve_of(b) == "isoelastic"]
        if any(runaway.startswith(f"{name} grows") for name in curved):
            raise InputError(
                "on this demand_curve the profit grows without limit as the price falls; "
                "give a finite production_rate (P) or a unit_production_cost"
            )
        raise _unbounded(runaway)
    search.load()
    if all(is_priced(b) and b.D.value <= NO_SALES * market_size(b) for b in markets_of(sub.m)):
        raise _unbounded("D approaches 0")
    if evaluate(sub.m.Q) <= 2 * SMALLEST:
        raise _unbounded("Q approaches 0")
    expected = search.tree.loss

    def as_good(loss: float) -> bool:
        excess = loss - expected - 1e-7 * abs(expected)
        return excess <= 0 or excess <= 1e-9 * size_of_terms(sub.goal.expression)

    outcome = _solved(sub, search, constraints)
    n = n if n >= ENDLESS else sub.m.n.value
    if outcome.status is Status.CONVERGED and as_good(outcome.loss):
        return Optimum(sub.record(n, outcome))
    failed = Solution(n, outcome, ())
    search.load()
    loss = search.true_loss(constraints, SOLVED_TOLERANCE)
    loss = sub.settled(replace(outcome, loss=loss)).loss
    if outcome.status is Status.STOPPED:
        raise StoppedError(sub, Solution(n, replace(outcome, loss=loss), sub.values()))
    # A failure that the user's own options may have caused must not be hidden.
    if not as_good(loss) or (failed.undecided and sub.solver.settings.solver_options):
        raise sub.failure(failed)
    note = "The solver could not refine the search's policy, so binding limits have no price."
    n = n if n >= ENDLESS else sub.m.n.value
    return Optimum(sub.record(n, Outcome(Status.CONVERGED, "found by the search", loss)), [note])


def _solved(sub: Subproblem, search: GlobalSearch, constraints: list[Condition]) -> Outcome:
    own = [v for v in variables_of(sub.m) if v is not sub.m.n]
    had_integers = any(v.is_integer() and search.decides(v) for v in own)
    solve = partial(sub.solver.solve, had_integers=had_integers)
    outcome = search.finish(solve, constraints, boxed=sub.solver.wants_bounds)
    return sub.settled(outcome)


def _unbounded(runaway: str) -> SolverError:
    return SolverError(
        f"The model has no optimum: the objective keeps improving as {runaway}. "
        "Give that variable a bound or a cost."
    )
