"""The coordinated regime and the two independent ones, on one Pyomo model."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables

from jels_pyomo.closed_form.landscape import Landscape
from jels_pyomo.closed_form.profile import WALL
from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.state import is_priced, rewritten
from jels_pyomo.optimise import parties
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.guide import Optimum, Task, conclude
from jels_pyomo.optimise.methods import search as methods
from jels_pyomo.optimise.methods.paper import paper
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.subproblem import Solution, Subproblem, improves
from jels_pyomo.roles import Role, has_role
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    active_constraints,
    active_objective,
    is_violated,
    refusing_sos,
)
from jels_pyomo.solvers.variables import held

_METHODS: dict[str, Callable[[Task], Optimum]] = {
    "search": methods.search,
    "sweep": methods.sweep,
    "minlp": methods.minlp,
    "paper": paper,
}


class Regimes:
    """Each method returns the last stage that ran, and the optimum on it."""

    def __init__(
        self,
        m: Any,
        land: Landscape,
        changes: Changes,
        method: str,
        solvers: ChosenSolver,
    ) -> None:
        self.m, self._land, self._changes = m, land, changes
        self._solvers = solvers
        # A fractional n is just one more variable for the solver.
        self._method = method if m.n.is_integer() or m.n.fixed else "minlp"
        objective = active_objective(m)
        self.goal = (objective.expr, not objective.is_minimizing())
        self.constraints = refusing_sos(active_constraints(m))

    def coordinated(self) -> tuple[Subproblem, Optimum]:
        self._require_rates(self._land)
        sub = self._stage("joint", self.goal, self.constraints)
        span = AllowedShipments.of(self.m, self._changes)
        task = Task(sub, self._land, self._changes, span, self._may_idle(sub))
        return sub, _METHODS[self._method](task)

    def independent(self, invested: bool) -> tuple[Subproblem, Optimum]:
        """Sections 4.2 and 4.4: the buyer decides for its own good, then the vendor."""
        m, q = self.m, defect_variable(self.m)
        if is_priced(m) and m.c.value is None:
            raise InputError(messages.NEEDS_WHOLESALE_PRICE)
        if invested:
            sub, optimum = self.coordinated()
            if optimum.solution is None:
                return sub, optimum
            sub.start_from(optimum.solution)()
        elif not q.fixed:
            q.set_value(m.q0.value, skip_validation=True)
            if not q.lb <= q.value <= q.ub:
                raise InfeasibleError("The bounds on q rule out q0, which this regime keeps.")
        with held([q]):
            buyers = parties.buyer_variables(m, self.goal[0], self.constraints)
            first, second = parties.split_constraints(m, self.constraints, buyers)
            sub = self._stage("buyer", parties.buyer_goal(m), first)
            optimum = self._buyer_decides(sub, self._land.for_buyer(q.value))
            if optimum.solution is None:
                return sub, optimum
            sub.start_from(optimum.solution)()
            with held(buyers):
                return self._vendor_decides(self._stage("vendor", self.goal, second))

    def _buyer_decides(self, sub: Subproblem, land: Landscape) -> Optimum:
        self._require_rates(land)
        n = self.m.n.value if self.m.n.fixed else 1
        # The buyer's cost does not depend on n, so any one will do.
        task = Task(sub, land, self._changes, AllowedShipments(n, n), self._may_idle(sub))
        if self._changes:
            lead = task.guide([n])[0]
            for start in [] if task.may_idle and lead.floor == 0 else lead.starts:
                sub.solve_at(n, start)
            optimum = conclude(sub, task.span, task.may_idle, [])
        else:
            optimum = methods.search(task)
        if optimum.solution is None:
            return Optimum(None, [messages.BUYER_DECLINES, *optimum.notes])
        return Optimum(self._onto_wall(sub, optimum.solution))

    def _onto_wall(self, sub: Subproblem, solution: Solution) -> Solution:
        """A solver stops a hair short of capacity, and the vendor would answer with a huge n."""
        with sub.showing(solution):
            if not (is_priced(self.m) and WALL / 100 < abs(1 - self.m.rho()) < 1e-5):
                return solution
        with rewritten(self.m.capacity, self.m.rho == 1):
            flat_out = sub.solve_at(solution.n, sub.start_from(solution))
        return solution if improves(solution.loss, flat_out.loss, margin=1e-7) else flat_out

    def _vendor_decides(self, sub: Subproblem) -> tuple[Subproblem, Optimum]:
        """With the buyer's decisions held, the joint objective moves only with the vendor's."""
        m = self.m
        Q, D = m.Q.value, pyo.value(m.D)
        if not self._changes.reshaped and m.vendor_space.value * (1 + WALL) < Q:
            raise InfeasibleError(messages.store_too_small(Q, m.vendor_space.value))
        land = self._land.for_vendor(defect_variable(m).value, D, Q)
        task = Task(sub, land, self._changes, AllowedShipments.of(m, self._changes), may_idle=False)
        # Eqs. 55 and 70 round a closed-form n both ways, which is what search does here.
        optimum = _METHODS["search" if self._method == "paper" else self._method](task)
        return sub, Optimum(optimum.solution, [messages.SEQUENTIAL, *optimum.notes])

    def _stage(self, name: str, goal: tuple[Any, bool], constraints: list[Any]) -> Subproblem:
        q = defect_variable(self.m)
        if q is not self.m.q and (q.fixed or q.lb == q.ub) and not self._changes.reshaped:
            # With q given, Eqs. 16 and 17 follow from its definition and leave no interior.
            implied = Role.DEFECT_FLOOR | Role.DEFECT_CEILING
            constraints = [c for c in constraints if not has_role(c, implied)]
        return Subproblem(self.m, goal, constraints, self._solvers, name)

    def _require_rates(self, land: Landscape) -> None:
        if not self._changes.reshaped:
            messages.require_rates(land)
        if not math.isfinite(land.p.f_high[0]):
            raise InputError("demand is too large; use units that make the numbers less extreme")

    def _may_idle(self, sub: Subproblem) -> bool:
        return may_sell_nothing(self.m, sub, bool(self._changes))


def may_sell_nothing(b: Any, sub: Subproblem, changed: bool) -> bool:
    """Whether the block's demand may be zero, for a profit of zero."""
    if not (is_priced(b) and sub.maximise) or b.D.fixed or b.D.lb > 0:
        return False
    on_demand = [
        c
        for c in (sub.constraints if changed else [])
        if not has_role(c, Role.MET_BY_NO_TRADE)
        and any(variable is b.D for variable in identify_variables(c.body))
    ]
    before = b.D.value
    b.D.set_value(0)
    try:
        return not any(is_violated(constraint, GIVEN_TOLERANCE) for constraint in on_demand)
    finally:
        b.D.set_value(before, skip_validation=True)
