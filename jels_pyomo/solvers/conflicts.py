"""Name the constraints that make a model infeasible."""

import time

from jels_pyomo.errors import InputError
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import Problem, RowLike, is_bounded
from jels_pyomo.solvers.registry import in_process_ipopt

_SECONDS = 10.0


def conflicting(constraints: list[RowLike]) -> list[str]:
    """Constraints that cannot all hold within the variables' bounds, none of them needless.

    Drops one constraint at a time and keeps it only if the rest become feasible. Empty if no
    conflict shows, or time runs out. Integer variables must be fixed or relaxed.
    """
    solver = in_process_ipopt({}, verbose=False)
    solver.deadline = time.monotonic() + _SECONDS
    kept = list(filter(is_bounded, constraints))
    whole = Problem(0.0, False, kept)
    start = whole.point()

    def status_of(subset: list[RowLike]) -> Status:
        whole.move_to(start)
        return solver.solve(Problem(0.0, False, subset)).status

    try:
        if status_of(kept) is Status.CONVERGED:
            return []
        for candidate in list(kept):
            rest = [constraint for constraint in kept if constraint is not candidate]
            status = status_of(rest)
            if status is Status.STOPPED:
                return []
            if status is not Status.CONVERGED:
                kept = rest
        return [c.name for c in kept] if status_of(kept) is Status.INFEASIBLE else []
    except InputError:  # IPOPT cannot take this model.
        return []
