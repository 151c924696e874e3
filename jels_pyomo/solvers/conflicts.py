"""Name the constraints that make a model infeasible."""

import contextlib
from collections.abc import Callable

from jels_pyomo import clock
from jels_pyomo.errors import InputError
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.problem import Condition, Problem, is_bounded, is_sos
from jels_pyomo.solvers.registry import in_process_ipopt

_SECONDS = 10.0


def conflicting(
    constraints: list[Condition], status_of: Callable[[list[Condition]], Status]
) -> list[str]:
    """Of constraints that cannot all hold, a set that still cannot, with none needless.

    Drops one at a time, and keeps it unless `status_of` finds the rest infeasible too.
    """
    kept = [c for c in constraints if is_sos(c) or is_bounded(c)]
    for candidate in list(kept):
        rest = [constraint for constraint in kept if constraint is not candidate]
        if status_of(rest) is Status.INFEASIBLE:
            kept = rest
    return [c.name for c in kept]


def locally_conflicting(constraints: list[Condition]) -> list[str]:
    """By IPOPT, so as evidence and no proof. Empty if no conflict shows, or time runs out.

    Integer variables must be fixed or relaxed.
    """
    solver = in_process_ipopt({}, verbose=False)
    solver.deadline = clock.now() + _SECONDS

    def status_of(subset: list[Condition]) -> Status:
        whole.move_to(start)
        status = solver.solve(Problem(0.0, False, subset)).status
        if status is Status.STOPPED:
            raise TimeoutError
        return status if status is Status.CONVERGED else Status.INFEASIBLE

    with contextlib.suppress(InputError, TimeoutError):
        whole = Problem(0.0, False, constraints)
        start = whole.point()
        if status_of(constraints) is Status.INFEASIBLE:
            names = conflicting(constraints, status_of)
            whole.move_to(start)
            last = solver.solve(Problem(0.0, False, [c for c in constraints if c.name in names]))
            return names if last.status is Status.INFEASIBLE else []
    return []
