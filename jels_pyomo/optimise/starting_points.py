"""What the closed forms of the paper's model tell a method: where to start, and what to expect."""

import contextlib
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from jels_pyomo.closed_form.reduced_problem import ReducedProblem, rows_by_kind
from jels_pyomo.closed_form.scan import first_guess, scan, scan_each
from jels_pyomo.closed_form.shipment_range import reaches_capacity
from jels_pyomo.closed_form.starts import THOROUGH
from jels_pyomo.errors import SolverError
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model import costs
from jels_pyomo.model.policy import Policy
from jels_pyomo.model.state import place
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.subproblem import Solution, Start, Subproblem
from jels_pyomo.solvers.problem import size_of_terms
from jels_pyomo.solvers.variables import bounded


class Starts(NamedTuple):
    """For one n: the least loss of the paper's model, and starting points, best first."""

    loss: float
    starts: list[Start]


class FirstGuess(NamedTuple):
    """What the closed forms say of one scenario. A table works these out for many rows at once."""

    reduced: ReducedProblem
    rough_policy: Policy


def first_guesses(p: Columns, moments: str) -> list[FirstGuess]:
    """A first guess for each row."""
    found = {}
    for rows in rows_by_kind(p):
        reduced = ReducedProblem.of(p.take(rows), moments)
        guesses = first_guess(reduced, depth=1)
        for k, row in enumerate(rows.tolist()):
            found[row] = FirstGuess(reduced.take(np.array([k])), guesses.policy(k))
    return [found[row] for row in range(p.size)]


class StartingPoints:
    """On a changed model its starting points still serve, but its losses promise nothing."""

    def __init__(
        self,
        sub: Subproblem,
        reduced: ReducedProblem,
        allowed: AllowedShipments,
        rough_policy: Policy | None = None,
    ) -> None:
        self.sub, self.allowed, self._rough_policy = sub, allowed, rough_policy
        self.whole = reduced
        self.reaches_capacity = reaches_capacity(reduced)
        self.may_be_continuous = allowed.may_be_continuous(sub.m) and self.reaches_capacity

    @cached_property
    def reduced(self) -> ReducedProblem:
        """The reduced problem, narrowed to what the model allows."""
        reduced, allowed = self.whole, self.allowed
        room = np.minimum(reduced.p.buyer_space, allowed.largest_size)
        return reduced.where(n_low=allowed.low, n_high=allowed.high, buyer_space=room)

    def start_at(self, policy: Policy) -> Start:
        return partial(place, self.sub.m, policy)

    def optimum(self) -> tuple[Policy, float]:
        points = scan(self.reduced, THOROUGH)
        return points.policy(0), float(points.loss[0])

    def rough_policy(self) -> Policy:
        """A feasible policy that takes no search."""
        return self._rough_policy or first_guess(self.reduced, depth=1).policy(0)

    def policy_below_capacity(self) -> Policy:
        """A policy with a low q and a modest demand, so that n is finite if it can be."""
        return first_guess(self.reduced, depth=3).policy(0)

    def at_each_n(self, shipments: list[float]) -> list[Starts]:
        """The optimum at each n as a first start, then two far starts."""
        n = np.array(shipments, float)
        each = self.reduced.take(np.zeros(len(n), int)).where(n_low=n, n_high=n)
        best = scan_each(self.reduced, n)
        others = [first_guess(each, depth=3), first_guess(each, 0, self.reaches_capacity)]
        found = []
        for row, loss in enumerate(
            np.minimum(best.loss, 0) if self.reduced.sets_price else best.loss
        ):
            idle = self.reduced.sets_price and loss == 0
            policies = [points.policy(row) for points in (others if idle else [best, *others])]
            found.append(Starts(float(loss), list(map(self.start_at, dict.fromkeys(policies)))))
        return found

    def require_as_good(self, solution: Solution, expected: float) -> None:
        """The closed forms' point is feasible, so a worse answer means the solver went astray."""
        if not solution.converged:
            raise self.sub.failure(solution)
        with self.sub.showing(solution):
            allowance = 1e-6 * abs(expected) + 1e-9 * size_of_terms(self.sub.goal.expression)
        if not solution.loss <= expected + allowance:
            raise SolverError(
                f"{self.sub.solver.label} converged to a point that is worse than its start by "
                f"{solution.loss - expected:.3g}; tighten its tolerances or use another solver"
            )

    @contextlib.contextmanager
    def boxed_in(self, loss: float) -> Iterator[None]:
        """For a global solver: finite bounds that every policy as good as `loss` keeps."""
        m, p = self.sub.m, self.reduced.p
        with contextlib.ExitStack() as stack:
            if self.sub.solver.wants_bounds and not (self.sub.changed or self.reduced.size_agreed):
                least_D, spend = p.D[0], loss
                if self.reduced.sets_price:
                    least_D = max(-loss * p.m[0] / p.l[0], 0)
                    spend += costs.revenue(p, p.l / 2)[0]
                    stack.enter_context(bounded(m.D, least_D))
                # Neither shipping nor the buyer's stock can cost more than everything together.
                least_Q = costs.shipping(p, least_D)[0] / spend
                most_Q = 2 * spend / (p.h_b * costs.usable_share(p, p.q0))[0]
                stack.enter_context(bounded(m.Q, least_Q, most_Q))
                if m.T.ctype is pyo.Var:
                    stack.enter_context(bounded(m.T, least_Q / p.f_high[0], most_Q / least_D))
            yield
