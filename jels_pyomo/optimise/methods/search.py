"""`method="search"`: the closed forms for exactly the paper's model, else the global search."""

from jels_pyomo.closed_form.proof import is_covered
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Subproblem


def search(sub: Subproblem, starting: StartingPoints, gap: float | None) -> Optimum:
    """`gap` is that of the proof that is wanted, if one is."""
    if needs_global_search(sub, starting, gap):
        return branch_and_bound(sub, starting, gap)
    policy, expected = starting.optimum()
    if expected >= 0 and may_sell_nothing(sub):
        return Optimum(None)
    with starting.boxed_in(expected):
        best = sub.solve_at(policy.n, starting.start_at(policy))
        starting.require_as_good(best, expected)
        return Optimum(
            best
            if policy.continuous
            else best_neighbour(sub, best, starting.allowed, sub.solve_near)
        )


def needs_global_search(sub: Subproblem, starting: StartingPoints, gap: float | None) -> bool:
    is_direct = sub.solver.settings.method == "direct"
    return sub.changed or is_direct or bool(gap and not is_covered(starting.reduced))
