"""`method="search"`: the closed forms for exactly the paper's model, else the global search."""

from jels_pyomo.closed_form.proof import is_covered
from jels_pyomo.optimise.feasibility import may_sell_nothing
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.methods.neighbours import best_neighbour
from jels_pyomo.optimise.starting_points import Guide
from jels_pyomo.optimise.subproblem import Optimum, Subproblem


def search(sub: Subproblem, guide: Guide, gap: float | None) -> Optimum:
    """`gap` is that of the proof that is wanted, if one is."""
    if needs_global_search(sub, guide, gap):
        return branch_and_bound(sub, guide, gap)
    policy, expected = guide.optimum()
    if expected >= 0 and may_sell_nothing(sub):
        return Optimum(None)
    with guide.boxed_in(expected):
        best = sub.solve_at(policy.n, guide.start_at(policy))
        guide.require_as_good(best, expected)
        return Optimum(
            best if policy.endless else best_neighbour(sub, best, guide.allowed, sub.solve_near)
        )


def needs_global_search(sub: Subproblem, guide: Guide, gap: float | None) -> bool:
    is_direct = sub.solver.settings.method == "direct"
    return sub.changed or is_direct or bool(gap and not is_covered(guide.land))
