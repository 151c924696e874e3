"""From one whole number to the best one near it."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.subproblem import Solution, Subproblem, improves

_LEAST_GAIN = 1e-9


class _HasLoss(Protocol):
    @property
    def loss(self) -> float: ...


Point = TypeVar("Point", bound=_HasLoss)


def walk(best: Point, moved: Callable[[Point, int], Point | None], step: int = 1) -> Point:
    """Step down or up while that gains. The step doubles after a gain, and otherwise halves.

    `moved` gives the point that lies so many steps from another, or None if it is not to be tried.
    """
    while step:
        for signed_step in (-step, step):
            neighbour = moved(best, signed_step)
            if neighbour is not None and improves(neighbour.loss, best.loss, _LEAST_GAIN):
                best, step = neighbour, 2 * step
                break
        else:
            step //= 2
    return best


def best_neighbour(
    sub: Subproblem,
    best: Solution,
    allowed: AllowedShipments,
    solve_at: Callable[[float, Solution], Solution],
    step: int = 1,
) -> Solution:
    """Walk n within its range, to values that have no solution yet."""
    most = min(max(allowed.top, best.n + 1), allowed.high)

    def moved(near: Solution, steps: int) -> Solution | None:
        n = min(max(near.n + steps, allowed.low), most)
        return None if n in sub.solutions else solve_at(n, near)

    return walk(best, moved, step)
