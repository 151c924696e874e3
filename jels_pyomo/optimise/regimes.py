"""Who decides: one planner, the buyer and then the vendor, or a vendor who leads."""

import contextlib
import math
from dataclasses import replace

import pyomo.environ as pyo

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InfeasibleError, InputError
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.inputs.columns import from_parameters
from jels_pyomo.model.components import defect_variable
from jels_pyomo.model.hooks import without_agreement
from jels_pyomo.model.policy import CAPACITY_TOLERANCE
from jels_pyomo.model.quantities import load_of
from jels_pyomo.model.record import form_of
from jels_pyomo.model.roles import Role, has_role
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise import parties
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.leader import Leader, require_covered
from jels_pyomo.optimise.methods.minlp import minlp
from jels_pyomo.optimise.methods.paper import paper
from jels_pyomo.optimise.methods.search import search
from jels_pyomo.optimise.methods.sweep import sweep
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.proof import add_bound
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.starting_points import FirstGuess, StartingPoints
from jels_pyomo.optimise.subproblem import Goal, Optimum, Solution, Subproblem, improves
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.problem import USE_SEARCH, Condition, Row
from jels_pyomo.solvers.variables import held
from jels_pyomo.tape.values import evaluate

# The last subproblem that was solved, and its optimum.
Decided = tuple[Subproblem, Optimum]


class Regimes(contextlib.ExitStack):
    """Until it is closed, the model stays posed for the regime that it decided."""

    def __init__(
        self, model: PreparedModel, solver: ChosenSolver, guess: FirstGuess | None = None
    ) -> None:
        super().__init__()
        self._model, self._m, self._changes, self._solver = model, model.m, model.changes, solver
        moments = form_of(model.m).moments
        self._reduced = (
            guess.reduced if guess else ReducedProblem.of(from_parameters([model.p]), moments)
        )
        self._rough_policy = guess.rough_policy if guess else None
        self._goal, self._constraints = model.goal, model.constraints
        self._method, self._gap = solver.settings.method, solver.settings.proof_gap
        # Where the closed forms cannot serve it, the direct method is the search with no solver.
        self._searches = bool(model.changes) or self._method == "direct"
        if self._method == "direct":
            self._method = "search"
        if not math.isfinite(self._reduced.p.f_high[0]):
            raise InputError("demand is too large; use units that make the numbers less extreme")

    def decide(self, regime: str) -> Decided:
        if regime == "coordinated":
            return self._coordinated(prove=True)
        if regime == VENDOR_LEADS:
            return self._vendor_leads()
        return self._independent(invested=regime == "independent_invested")

    def best_within(self, rows: list[Row]) -> Decided:
        """The coordinated optimum that meets these rows too, by the global search."""
        self._changes = replace(self._changes, restricted=True)
        sub = self._subproblem(self._goal, [*self._constraints, *rows])
        sub.statements = self._model.statements_within
        starting = StartingPoints(sub, self._reduced, self._allowed("search"), self._rough_policy)
        return sub, search(sub, starting, DEFAULT_GAP)

    def _coordinated(self, prove: bool) -> Decided:
        sub = self._subproblem(self._goal, self._constraints)
        sub.statements = self._model.statements
        starting = StartingPoints(
            sub, self._reduced, self._allowed(self._method), self._rough_policy
        )
        optimum = self._optimise(sub, starting, self._method, prove)
        if prove and self._gap:
            add_bound(sub, starting, optimum, self._gap)
        return sub, optimum

    def _independent(self, invested: bool) -> Decided:
        """Sections 4.2 and 4.4: the buyer decides for its own good, then the vendor."""
        m, q, notes = self._m, defect_variable(self._m), []
        if is_priced(m) and m.c.value is None:
            raise InputError(messages.NEEDS_WHOLESALE_PRICE)
        if invested:
            sub, joint = self._coordinated(prove=False)
            if joint.solution is None:
                return sub, Optimum(None, joint.notes)
            sub.start_from(joint.solution)()
            if self._method == "search":
                notes += joint.notes
        elif not q.fixed:
            q.set_value(m.q0.value, skip_validation=True)
            if not (q.lb <= q.value <= q.ub and q.value in q.domain):
                raise InfeasibleError("The bounds on q rule out q0, which this regime keeps.")
        notes += self.enter_context(without_agreement(m))
        with held([q]):
            buyers = parties.buyer_variables(m, self._goal.expression, self._constraints)
            first, second = parties.split_constraints(m, self._constraints, buyers)
            sub, order = self._buyer_decides(first)
            if order.solution is None:
                return sub, Optimum(None, [messages.BUYER_DECLINES, *order.notes])
            sub.start_from(order.solution)()
            with held(buyers):
                sub, reply = self._vendor_decides(second)
        notes = [messages.SEQUENTIAL, *notes, *order.notes, *reply.notes]
        return sub, Optimum(reply.solution, list(dict.fromkeys(notes)))

    def _vendor_leads(self) -> Decided:
        """The result gives the joint objective, split at the vendor's price."""
        m = self._m
        require_covered(self._model)
        notes = [messages.PRICE_REPLACED] if m.c.value is not None else []
        notes += self.enter_context(without_agreement(m))
        leader = Leader(self._model, self._constraints, self._reduced, self._solver)
        named, doubts = leader.best_price()
        sub = self._subproblem(self._goal, self._constraints)
        if named is None:
            return sub, Optimum(None, [messages.VENDOR_DECLINES, *notes, *doubts])
        self.callback(m.c.set_value, m.c.value)
        m.c.set_value(named.price)
        with sub.posed_for(named.n):
            loss = sub.goal.value_of(evaluate(sub.goal.expression))
            solution = sub.record(named.n, Outcome(Status.CONVERGED, "", loss))
        return sub, Optimum(solution, [messages.VENDOR_LED, *named.ties, *notes, *doubts])

    def _buyer_decides(self, constraints: list[Condition]) -> Decided:
        m = self._m
        sub = self._subproblem(parties.buyer_goal(m), constraints, for_buyer=True)
        # The buyer's cost does not depend on n, so any one will do.
        n = m.n.value if m.n.fixed else 1
        starting = StartingPoints(
            sub, self._reduced.for_buyer(defect_variable(m).value), AllowedShipments(n, n)
        )
        with sub.posed_for(n):
            order = self._optimise(sub, starting, "search", prove=False)
            if order.solution:
                order.solution = self._at_full_capacity(starting, order.solution)
        return sub, order

    def _at_full_capacity(self, starting: StartingPoints, near: Solution) -> Solution:
        """Put an order that is just short of capacity on it, or the vendor would pick a huge n."""
        m, sub = self._m, starting.sub
        sub.start_from(near)()
        if not (is_priced(m) and CAPACITY_TOLERANCE / 100 < abs(1 - evaluate(load_of(m))) < 1e-5):
            return near
        others = [c for c in sub.constraints if self._searches or not has_role(c, Role.CAPACITY)]
        full = self._subproblem(sub.goal, [*others, Row("full", load_of(m), 1, 1)], for_buyer=True)
        if self._searches:
            with contextlib.suppress(InfeasibleError):
                search(full, StartingPoints(full, starting.reduced, starting.allowed), None)
        else:
            full.solve_near(near.n, near)
        best = full.best
        return best if best and not improves(near.loss, best.loss, margin=1e-7) else near

    def _vendor_decides(self, constraints: list[Condition]) -> Decided:
        """The vendor's best reply. With the buyer's decisions held, it has the joint objective."""
        m = self._m
        Q, D = m.Q.value, pyo.value(m.D)
        if not self._changes and m.vendor_space.value * (1 + CAPACITY_TOLERANCE) < Q:
            raise InfeasibleError(messages.store_too_small(Q, m.vendor_space.value))
        # Eqs. 55 and 70 round a closed-form n both ways, which is what search does here.
        method = "search" if self._method == "paper" else self._method
        sub = self._subproblem(self._goal, constraints)
        reduced = self._reduced.for_vendor(defect_variable(m).value, D, Q)
        return sub, self._optimise(
            sub, StartingPoints(sub, reduced, self._allowed(method)), method, prove=False
        )

    def _optimise(
        self, sub: Subproblem, starting: StartingPoints, method: str, prove: bool
    ) -> Optimum:
        n = self._m.n
        if self._changes.keep_the_flows and not starting.whole.size_agreed:
            messages.require_rates(starting.whole)
        if method == "search":
            # A changed model gets the effort of a proof even where no bound is reported.
            return search(sub, starting, self._gap if prove or self._searches else None)
        if not (n.is_integer() or n.is_continuous() or n.fixed):
            raise InputError(
                f"n has a domain with gaps, which the method {method} would ignore; {USE_SEARCH}"
            )
        if method == "minlp" or not (n.is_integer() or n.fixed):
            return minlp(sub, starting)  # A fractional n is just one more variable for the solver.
        return sweep(sub, starting) if method == "sweep" else paper(sub, starting)

    def _allowed(self, method: str) -> AllowedShipments:
        return AllowedShipments.of(self._m, narrow=bool(self._changes) and method != "search")

    def _subproblem(
        self, goal: Goal, constraints: list[Condition], for_buyer: bool = False
    ) -> Subproblem:
        m, q = self._m, defect_variable(self._m)
        given = q is not m.q and (q.fixed or q.lb == q.ub)
        if given and self._changes.spare_the_interval_form:
            # With q given, Eqs. 16 and 17 follow from its definition and leave no interior.
            implied = Role.DEFECT_FLOOR | Role.DEFECT_CEILING
            constraints = [c for c in constraints if not has_role(c, implied)]
        return Subproblem(
            m, goal, constraints, self._solver, self._changes, for_buyer, self._model.variables
        )
