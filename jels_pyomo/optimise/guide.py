"""What a method for finding n is given, and what it concludes."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from jels_pyomo import costs
from jels_pyomo.closed_form.landscape import Landscape
from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.closed_form.scan import first_guess, scan, scan_each
from jels_pyomo.closed_form.shipment_range import reaches_wall
from jels_pyomo.closed_form.starts import THOROUGH
from jels_pyomo.errors import InfeasibleError
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.state import Policy, place
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.enumeration import Lead, top_of
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import Solution, Start, Subproblem
from jels_pyomo.solvers.conflicts import conflicting
from jels_pyomo.solvers.variables import bounded, relaxed


@dataclass
class Optimum:
    """`solution` is None if it is best not to trade. `bound` is proven, with the sign of a loss."""

    solution: Solution | None
    notes: list[str] = field(default_factory=list)
    bound: float | None = None


class Task:
    """A stage with the built-in landscape that guides it. `may_idle` if not trading is allowed."""

    def __init__(
        self,
        sub: Subproblem,
        land: Landscape,
        changes: Changes,
        span: AllowedShipments,
        may_idle: bool,
    ) -> None:
        self.sub, self.changes, self.span, self.may_idle = sub, changes, span, may_idle
        # What the user's constraints imply for Q makes the built-in optimum a closer floor.
        room = np.minimum(land.p.buyer_space, span.largest_size if changes else math.inf)
        self.land = land.where(n_low=span.low, n_high=min(span.high, ENDLESS), buyer_space=room)
        self.endless_allowed = span.allows_endless(sub.m, changes) and reaches_wall(land)

    def start_at(self, policy: Policy) -> Start:
        return partial(place, self.sub.m, policy)

    def built_in_optimum(self) -> tuple[Policy, float]:
        points = scan(self.land, THOROUGH)
        return Policy.at(points, 0), float(points.loss[0])

    @contextlib.contextmanager
    def boxed_in(self, loss: float) -> Iterator[None]:
        """For a global solver: finite bounds that every policy as good as `loss` keeps."""
        m, p = self.sub.m, self.land.p
        with contextlib.ExitStack() as stack:
            if self.sub.solvers.wants_bounds and not (self.changes or self.land.size_agreed):
                least_D, spend = p.D[0], loss
                if self.land.sets_price:
                    least_D = max(-loss * p.m[0] / p.l[0], 0)
                    spend += costs.revenue(p, p.l / 2)[0]
                    stack.enter_context(bounded(m.D, least_D))
                # Neither shipping nor the buyer's stock can cost more than everything together.
                least_Q = costs.shipping(p, least_D)[0] / spend
                most_Q = 2 * spend / costs.buyer_holding(p, 1, costs.usable_share(p, p.q0))[0]
                stack.enter_context(bounded(m.Q, least_Q, most_Q))
                if m.T.ctype is pyo.Var:
                    stack.enter_context(bounded(m.T, least_Q / p.f_high[0], most_Q / least_D))
            yield

    def guide(self, shipments: list[float]) -> list[Lead]:
        """The built-in optimum at each n, as a floor and a first start, then two far starts."""
        n = np.array(shipments, float)
        each = self.land.take(np.zeros(len(n), int)).where(n_low=n, n_high=n)
        best = scan_each(self.land, n)
        others = [first_guess(each, depth=3), first_guess(each, 0, reaches_wall(self.land))]
        floors = np.minimum(best.loss, 0) if self.land.sets_price else best.loss
        leads = []
        for row, floor in enumerate(floors):
            idle = self.land.sets_price and floor == 0
            policies = [Policy.at(points, row) for points in [best] * (not idle) + others]
            starts = list(map(self.start_at, dict.fromkeys(policies)))
            leads.append(Lead(-math.inf if self.changes.reshaped else float(floor), starts))
        return leads


def conclude(sub: Subproblem, span: AllowedShipments, may_idle: bool, notes: list[str]) -> Optimum:
    """The optimum on a stage's solutions, or the error that explains why there is none."""
    best, solutions = sub.best, list(sub.solutions.values())
    undecided = [solution for solution in solutions if solution.undecided]
    if best is None and 2 * len(undecided) > len(solutions):
        raise sub.failure(undecided[0])
    if best is None and (solutions or not may_idle):
        for solution in solutions[:1]:
            sub.start_from(solution)()
        tried = f"any n tried from {span.low:,} to {top_of(span.low, span.high):,}"
        raise InfeasibleError(why_infeasible(sub.m, sub.constraints, tried))
    if undecided:
        notes = [
            *notes,
            f"The solver failed at {len(undecided)} of the {len(solutions)} n tried, "
            "and one of those may be better: see the trace.",
        ]
    if best is None or (may_idle and best.loss >= 0):
        return Optimum(None, notes if undecided else [])
    if span.high == math.inf and top_of(span.low, span.high) <= best.n < ENDLESS:
        notes = [messages.artificial_bound(int(best.n)), *notes]
    return Optimum(best, notes)


def why_infeasible(m: Any, constraints: list[Any], tried: str) -> str:
    """Names the constraints in conflict, starting from the values that the model holds."""
    with relaxed(v for v in m.component_data_objects(pyo.Var) if v.is_integer()):
        names = conflicting(constraints)
    if names:
        verb = "cannot hold" if len(names) == 1 else "cannot all hold"
        return f"No feasible policy was found: {', '.join(names)} {verb}."
    return f"No feasible policy was found for {tried}; the constraints may allow only fractions."
