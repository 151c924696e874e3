"""What the methods `sweep`, `paper` and `minlp` share: they rest on local solves."""

import math

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.shipment_range import shipment_range
from jels_pyomo.errors import InputError
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.optimise.feasibility import infeasible_locally, may_sell_nothing
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Optimum, Subproblem
from jels_pyomo.parameters import Parameters

MOST_SOLVES = 50_000
LOCAL = "A local optimum of the changed model."


def most_shipments(p: Parameters) -> float:
    """Eq. 47's bound on the best n, which may be inf."""
    return shipment_range(ReducedProblem.of(from_parameters([p]), "exact"))[1]


def finite_range(starting: StartingPoints, method: str, closed_form: bool) -> range:
    """Every n between valid bounds, or an error if there are too many."""
    low, high = (
        shipment_range(starting.reduced)
        if closed_form
        else (starting.allowed.low, starting.allowed.high)
    )
    if high == math.inf:
        why = "the line can be busy all year" if closed_form else "the model was changed"
        raise InputError(
            f"the method {method} would not end: n has no finite bound, because {why}; "
            "set max_shipments, or use the method search"
        )
    if high - low >= MOST_SOLVES:
        raise InputError(
            f"the method {method} would solve every n from {low:,} to {high:,.0f}, more than "
            f"{MOST_SOLVES:,}; set a lower max_shipments, or use the method search"
        )
    return range(low, int(high) + 1)


def conclude(sub: Subproblem, starting: StartingPoints, notes: list[str]) -> Optimum:
    """The best of the solutions so far, or the error that explains why there is none."""
    best, solutions, allowed = sub.best, list(sub.solutions.values()), starting.allowed
    undecided = [solution for solution in solutions if solution.undecided]
    if best is None and 2 * len(undecided) > len(solutions):
        raise sub.failure(undecided[0])
    if best is None and (solutions or not may_sell_nothing(sub)):
        for solution in solutions[:1]:
            sub.start_from(solution)()
        tried = f"any n tried from {allowed.low:,} to {allowed.top:,}"
        raise infeasible_locally(sub.m, sub.constraints, tried)
    if undecided:
        notes = [
            *notes,
            f"The solver failed at {len(undecided)} of the {len(solutions)} n tried, "
            "and one of those may be better: see the trace.",
        ]
    if best is None or (best.loss >= 0 and may_sell_nothing(sub)):
        return Optimum(None, notes if undecided else [])
    if allowed.high == math.inf and best.n >= allowed.top and not best.continuous:
        notes = [messages.artificial_bound(int(best.n)), *notes]
    return Optimum(best, notes)
