"""From one number of shipments to the best one near it."""

from collections.abc import Callable

from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.subproblem import Solution, Subproblem, improves


def best_neighbour(
    sub: Subproblem,
    best: Solution,
    allowed: AllowedShipments,
    solve_at: Callable[[float, Solution], Solution],
    step: int = 1,
    margin: float = 1e-9,
) -> Solution:
    """Move n while that gains `margin`, doubling the step after a gain and halving it otherwise."""
    while step:
        for n in (
            max(best.n - step, allowed.low),
            min(best.n + step, max(allowed.top, best.n + 1)),
        ):
            if n <= allowed.high and n not in sub.solutions:
                neighbour = solve_at(n, best)
                if improves(neighbour.loss, best.loss, margin):
                    best, step = neighbour, 2 * step
                    break
        else:
            step //= 2
        if best.n >= allowed.top:
            break
    return best
