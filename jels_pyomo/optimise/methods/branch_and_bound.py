"""`search` on a changed model: the global search picks the piece, and the solver finishes there."""

import contextlib
import math
from dataclasses import replace
from functools import partial

from pyomo.core.base.block import BlockData

from jels_pyomo import clock
from jels_pyomo.errors import InfeasibleError, InputError, NoOptimumError, SolverError
from jels_pyomo.model.added import blocks_of, curve_of
from jels_pyomo.model.formulations import SMALLEST
from jels_pyomo.model.hooks import start_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.state import is_priced, market_size, markets_of
from jels_pyomo.optimise.feasibility import (
    NO_SALES,
    feasibility,
    infeasible_by_search,
    may_sell_nothing,
)
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.search_space import global_search, statement_of
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import (
    Optimum,
    Solution,
    StoppedError,
    Subproblem,
    improves,
)
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.engine import ENGINE, NO_NUMBA
from jels_pyomo.search.finish import by_descent, by_solver
from jels_pyomo.search.kernels.graph import TOLERANCE
from jels_pyomo.search.statement import Statement
from jels_pyomo.search.tree import SHARP, Tree
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.problem import (
    SOLVED_TOLERANCE,
    Condition,
    is_sos,
    is_violated,
)
from jels_pyomo.tape.values import Known, evaluate

# The budgets, with a proof and without.
BOXES, BOXES_WITHOUT_PROOF = 500_000, 60_000
_OUT_OF_TIME = "the time limit was reached"


def branch_and_bound(sub: Subproblem, starting: StartingPoints, gap: float | None) -> Optimum:
    """The global optimum. With a `gap` it gets a proof's budget, and may run out of time."""
    _start(sub, starting)
    search = _searched(sub, sub.constraints, gap, math.inf)
    tree = search.tree
    try:
        optimum = _if_continuous(sub, starting, search, gap) or _at_finite_n(sub, starting, search)
    except StoppedError as stop:
        stop.bound = tree.bound if math.isfinite(tree.bound) else None
        raise
    if tree.ran_out_of == "time" and not gap:
        raise out_of_time(sub)
    _bound(sub, search, optimum, gap or DEFAULT_GAP)
    if not tree.reached(gap or DEFAULT_GAP):
        optimum.notes.append(messages.left_open(tree.ran_out_of))
    if ENGINE.lacks_numba:
        optimum.notes.append(NO_NUMBA)
    return optimum


def more_profitable(
    sub: Subproblem, starting: StartingPoints, profit: float, n: float | None
) -> Optimum:
    """The best policy that earns more than `profit`, at any n or at this one, if there is one.

    It has a bound only if the search left a gap.
    """
    _start(sub, starting)
    cutoff, optimum = -max(profit * (1 + 1e-8), 2 * _least_profit(sub.m)), Optimum(None)
    with sub.posed_for(n) if n else contextlib.nullcontext(sub.constraints) as constraints:
        start_parts(sub.m)
        search = _searched(sub, constraints, None, cutoff)
        if search.tree.ran_out_of == "time":
            raise out_of_time(sub)
        if not n and (continuous := _if_continuous(sub, starting, search, None)):
            optimum = continuous
        elif search.tree.point is not None:
            optimum = _finished(sub, search, n) if n else _at_finite_n(sub, starting, search)
    unsure = search.tree.ran_out_of and not search.tree.reached(DEFAULT_GAP)
    return Optimum(optimum.solution, bound=search.tree.bound if unsure else None)


def out_of_time(sub: Subproblem) -> StoppedError:
    return StoppedError(sub, Solution(1, Outcome(Status.STOPPED, _OUT_OF_TIME), ()))


def bound_by_search(sub: Subproblem, optimum: Optimum, gap: float) -> None:
    """Give a bound to the optimum that another method found."""
    if optimum.solution:
        sub.start_from(optimum.solution)()
    search = _searched(sub, sub.constraints, gap, optimum.loss)
    _bound(sub, search, optimum, gap)
    if improves(search.tree.incumbent, optimum.loss, 1e-6):
        optimum.notes.append("The method search finds a better policy.")


def best_at(sub: Subproblem, n: float) -> None:
    """Leave the best point in the free variables of a model that is posed for n."""
    search = global_search(sub, sub.goal, sub.constraints, sub.solver.deadline)
    search.start_here()
    search.tree.run(DEFAULT_GAP, BOXES)
    if search.tree.point is None:
        raise infeasible_by_search(sub)
    _finished(sub, search, n)


def _start(sub: Subproblem, starting: StartingPoints) -> None:
    policy = starting.rough_policy() if sub.changed else starting.optimum()[0]
    if not sub.m.n.fixed:
        sub.m.n.set_value(
            starting.allowed.top if policy.continuous else policy.n, skip_validation=True
        )
    starting.start_at(policy)()


def _searched(
    sub: Subproblem, constraints: list[Condition], gap: float | None, cutoff: float
) -> GlobalSearch:
    # The last part of a time limit is the solver's.
    left = min(sub.solver.deadline - clock.now(), 1e9)
    deadline = sub.solver.deadline - max(0.1 * left, min(0.5 * left, 0.5))
    search = GlobalSearch(_statement(sub, constraints), deadline)
    search.tree.cut_off_at(cutoff)
    search.start_here()
    if (
        sub.goal.maximise
        and search.tree.incumbent > (least := -_least_profit(sub.m))
        and may_sell_nothing(sub)
    ):
        search.tree.cut_off_at(least)
    search.tree.run(gap or DEFAULT_GAP, BOXES if gap else BOXES_WITHOUT_PROOF)
    return search


def _statement(sub: Subproblem, constraints: list[Condition]) -> Statement:
    """The rows of a table that share a model share its two tapes: with n, and with no end to n."""
    if sub.statements is None:
        return statement_of(sub, sub.goal, constraints, solves_out=True)
    is_continuous = constraints is not sub.constraints
    if is_continuous not in sub.statements:
        sub.statements[is_continuous] = statement_of(sub, sub.goal, constraints, solves_out=True)
    return sub.statements[is_continuous]


def _least_profit(m: BlockData) -> float:
    """The least profit that can be told from rounding: a billionth of the highest revenue."""
    halves = [(b, market_size(b) / 2) for b in markets_of(m) if is_priced(b)]
    return 1e-9 * sum(D * evaluate(curve_of(b).price(b, D)) for b, D in halves)


def _bound(sub: Subproblem, search: GlobalSearch, optimum: Optimum, gap: float) -> None:
    """Give the optimum its bound. It is zero if nothing was better than not trading."""
    tree = search.tree
    if tree.bound == -math.inf:
        return
    if optimum.solution and optimum.loss < tree.bound and _refutes(sub, optimum.solution, tree):
        optimum.notes.append(messages.REFUTED)
        return
    idle = optimum.solution is None and tree.point is None and tree.reached(gap)
    optimum.bound = 0.0 if idle else min(tree.bound, optimum.loss)
    optimum.size = max(optimum.size, tree.size)
    optimum.assumptions = list(dict.fromkeys(search.assumptions() + optimum.assumptions))


def _refutes(sub: Subproblem, solution: Solution, tree: Tree) -> bool:
    """Whether the solution disproves the bound. It may pass both that and a limit a little."""
    if improves(solution.loss, tree.bound, SOLVED_TOLERANCE):
        return True
    rows = [c for c in sub.constraints if not is_sos(c)]
    with sub.showing(solution):
        passes = solution.loss < tree.bound - 1e-12 * max(tree.size, abs(tree.bound))
        return passes and not any(is_violated(c, TOLERANCE / 10) for c in rows)


def _without_a_policy(sub: Subproblem, search: GlobalSearch) -> Optimum:
    """Conclude that not trading is best, or raise if that is not allowed."""
    if search.tree.ran_out_of == "time":
        raise out_of_time(sub)
    if search.tree.incumbent > 0 or feasibility(sub, sub.constraints) is Status.INFEASIBLE:
        raise infeasible_by_search(sub)
    return Optimum(None)


def _if_continuous(
    sub: Subproblem, starting: StartingPoints, finite: GlobalSearch, gap: float | None
) -> Optimum | None:
    """The optimum under continuous production, if that is best. A finite n only approaches it."""
    m, tree = sub.m, finite.tree
    if starting.allowed.high < math.inf or not finite.decides(m.n):
        return None
    if found := tree.point is not None:
        finite.load()
    # A part's continuous form need not be that limit, so it gets its own search and bound.
    may_be_full = any(map(is_priced, markets_of(m))) or starting.reaches_capacity
    if any(part.alters_flows for part in blocks_of(m)):
        may_be_full = True  # The closed forms cannot tell.
    apart = may_be_full and any(part.continuous for part in blocks_of(m))
    if not (apart or (found and (not tree.reached(2 * SHARP) or evaluate(m.rho) > 1 - 1e-6))):
        return None
    vast = m.n.value > starting.allowed.top
    with sub.posed_for(CONTINUOUS) as constraints:
        start_parts(m)
        # The search drops boxes that gain less than SHARP, so a tie needs more room than that.
        tie = tree.incumbent + 2 * SHARP * abs(tree.incumbent)
        search = _searched(sub, constraints, gap if apart else None, tie)
        if apart:
            tree.lower_bound_to(search.tree.bound)
        # Without a set-up cost, n may matter nowhere, and a finite one is then as good.
        gains = m.S.value > 0 or vast or improves(search.tree.incumbent, tree.incumbent, 1e-11)
        if (
            search.tree.point is not None
            and gains
            and (found or search.tree.incumbent < tree.incumbent)
        ):
            optimum = _finished(sub, search, CONTINUOUS)
            return replace(optimum, size=search.tree.size, assumptions=search.assumptions())
    return None


def _at_finite_n(sub: Subproblem, starting: StartingPoints, search: GlobalSearch) -> Optimum:
    if search.tree.point is None:
        return _without_a_policy(sub, search)
    search.load()
    n = sub.m.n
    if n.value > 1e12 and search.decides(n):
        if search.tree.incumbent - search.tree.bound > abs(search.tree.bound):
            # At such a size, rounding alone meets an equality between whole numbers.
            raise InfeasibleError("No feasible policy was found with n below 1e12.")
        if starting.allowed.high < math.inf:
            raise InputError(
                "the best n is above 1e12, where rounding swamps the vendor's stock; "
                "lower max_shipments, or leave it out for a line that never stops"
            )
        raise _unbounded(sub, search.tree, f"{n.name} grows without limit")
    return _finished(sub, search, n.value)


def _finished(sub: Subproblem, search: GlobalSearch, n: float) -> Optimum:
    """The solver's answer from the search's point, or that point if the solver cannot keep it."""
    if runaway := search.runaway():
        for b in markets_of(sub.m):
            if not curve_of(b).is_bounded and runaway.startswith(f"{b.D.name} grows"):
                raise InputError(curve_of(b).if_unbounded)
        raise _unbounded(sub, search.tree, runaway)
    by_descent(search)
    if all(is_priced(b) and b.D.value <= NO_SALES * market_size(b) for b in markets_of(sub.m)):
        raise _unbounded(sub, search.tree, "D approaches 0")
    if evaluate(sub.m.Q) <= 2 * SMALLEST:
        raise _unbounded(sub, search.tree, "Q approaches 0")
    n = n if n == CONTINUOUS else sub.m.n.value
    if sub.solver.settings.method == "direct":
        return Optimum(_as_it_stands(sub, search, n))
    own = sub.values()
    outcome = _solved(sub, search)
    if outcome.status is Status.CONVERGED and search.tree.is_as_good(outcome.loss):
        return Optimum(sub.record(n if n == CONTINUOUS else sub.m.n.value, outcome))
    # A failure that the user's own options may have caused must not be hidden.
    failed, is_stopped = Solution(n, outcome, own), outcome.status is Status.STOPPED
    if failed.undecided and not is_stopped and sub.solver.settings.solver_options:
        raise sub.failure(failed)
    sub.start_from(failed)()
    solution = _as_it_stands(sub, search, n)
    if is_stopped:
        raise StoppedError(sub, replace(solution, outcome=replace(outcome, loss=solution.loss)))
    return Optimum(solution, [messages.NOT_REFINED])


def _as_it_stands(sub: Subproblem, search: GlobalSearch, n: float) -> Solution:
    """The search's own point, which the variables hold."""
    known = Known()
    sub.settle()
    loss = sub.goal.value_of(evaluate(sub.goal.expression, known))
    if not search.tree.is_as_good(loss):
        raise SolverError(messages.not_borne_out(sub.goal.value_of(search.tree.incumbent)))
    solution = sub.record(n, Outcome(Status.CONVERGED, "found by the search", loss))
    # The expressions of continuous production do not outlive it.
    return solution if n == CONTINUOUS else replace(solution, known=known)


def _solved(sub: Subproblem, search: GlobalSearch) -> Outcome:
    own = [v for v in search.variables.values() if v is not sub.m.n]
    solve = partial(sub.solver.solve, had_integers=any(v.is_integer() for v in own))
    return sub.settled(by_solver(search, solve, sub.solver.wants_bounds, sub.solver.wants_prices))


def _unbounded(sub: Subproblem, tree: Tree, runaway: str) -> NoOptimumError:
    error = NoOptimumError(
        f"The model has no optimum: the objective keeps improving as {runaway}. "
        "Give that variable a bound or a cost."
    )
    if math.isfinite(tree.bound):
        error.approached = sub.goal.value_of(tree.incumbent)
    return error
