"""The vendor leads: it names the wholesale price and q, foreseeing the buyer's best answer.

The two levels become one. Each of the buyer's best D and Q is on a limit, or where the buyer's
profit has no slope. For each such case the global search finds the vendor's best price, with the
slopes taken from the model's own terms.

Those conditions are only local. So the buyer's problem is then searched at that price, and an
order that it prefers becomes a constraint: the price must leave the buyer at least as much.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from pyomo.core.expr.visitor import replace_expressions

from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.errors import InputError, SolverError, raise_all
from jels_pyomo.inputs.choices import VENDOR_LEADS
from jels_pyomo.model.hooks import constant_cost, solved_out
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.quantities import quantity
from jels_pyomo.model.record import form_of
from jels_pyomo.model.state import is_priced
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.methods.branch_and_bound import BOXES, more_profitable, out_of_time
from jels_pyomo.optimise.parties import buyer_variables, split_constraints
from jels_pyomo.optimise.preparation import PreparedModel
from jels_pyomo.optimise.reporting import messages
from jels_pyomo.optimise.settings import CERTIFIED_GAP, DEFAULT_GAP
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Goal, Optimum, Subproblem
from jels_pyomo.parts import added_parts
from jels_pyomo.search.api import GlobalSearch
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.problem import Condition, Row, is_bounded, sides_of, variables_in
from jels_pyomo.solvers.variables import held, restore
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# Orders whose profits differ by this share of the revenue are alike to the buyer.
_TIE = 1e-10
_MOST_RIVALS = 60


def require_covered(model: PreparedModel) -> None:
    subject = f"the regime {VENDOR_LEADS}"
    if not is_priced(model.m):
        raise InputError(
            f"{subject} needs a demand that answers to the price; "
            "give demand_intercept (l) and demand_slope (m) in place of demand (D)"
        )
    if model.changes.edited:
        raise InputError(f"{subject} does not cover a changed model; use another regime")
    if form_of(model.m).formulation == "interval":
        raise InputError(
            f"{subject} does not cover the formulation interval; "
            "use the formulation defect, which has the same optimum for the same moments"
        )
    others = [part for part in added_parts(model.p) if not part.suits_leader]
    raise_all([part.refusal(subject, instead="another regime") for part in others])
    names = [name for part in added_parts(model.p) for name in part.not_with_leader]
    given = [name for name in names if getattr(model.p, name) is not None]
    raise_all(
        [f"{subject} does not cover {name}; leave it out, or use another regime" for name in given]
    )


@dataclass(frozen=True, eq=False)
class _Case:
    """Where the buyer's order lies. Its `rows` replace the limits that are `met` exactly.

    `payment` is what the buyer then pays the vendor in a year.
    """

    rows: list[Row]
    met: list[Condition]
    payment: Expression = 0.0


@dataclass(frozen=True)
class _Order:
    """An order that the buyer could place at any price. `margin` is its profit before it pays.

    `share` is its demand over the model's, and so what it pays over what the model's order pays.
    """

    values: tuple[float, ...]
    Q: float
    share: Expression
    margin: Expression

    def profit(self, payment: Expression) -> Expression:
        return self.margin - payment * self.share


@dataclass(frozen=True)
class LeadersPrice:
    """`ties` says what the buyer could do just as well, if the price pushes it that far."""

    price: float
    n: float
    ties: list[str]


class Leader:
    """Keeps the orders that the buyer has preferred so far, its *rivals*, for every case."""

    def __init__(
        self,
        model: PreparedModel,
        constraints: list[Condition],
        reduced: ReducedProblem,
        solver: ChosenSolver,
    ) -> None:
        self._m = m = model.m
        self._constraints, self._reduced, self._solver = constraints, reduced, solver
        self._changes = replace(model.changes, restricted=True)
        self._allowed = AllowedShipments.of(m, narrow=False)
        self._margin = m.revenue - m.buyer_cost
        buyers = buyer_variables(m, Goal.of(m).expression, constraints)
        self._buyers = list(buyers)
        self._buyer_limits = split_constraints(m, constraints, buyers)[0]
        self._rivals: list[_Order] = []

    def best_price(self) -> tuple[LeadersPrice | None, list[str]]:
        """The best price, or None if none pays, and any doubt. The model holds the policy."""
        best, profit, unsettled = None, 0.0, 0.0
        with _payment_variable(self._m) as payment:
            # The most that each open case may earn. The highest goes first, and may close the rest.
            upper_bounds = dict.fromkeys(self._cases(payment), math.inf)
            while (
                upper_bounds
                and upper_bounds[case := max(upper_bounds, key=upper_bounds.__getitem__)] > profit
            ):
                sub, optimum = self._best_in(case, profit)
                del upper_bounds[case]
                upper_bound = -(optimum.loss if optimum.bound is None else optimum.bound)
                if optimum.solution and self._finds_a_rival(sub, evaluate(case.payment)):
                    upper_bounds[case] = upper_bound
                    continue
                unsettled = max(unsettled, upper_bound)
                if optimum.solution:
                    best, profit = self._price(case, optimum.solution.n), -optimum.loss
                    show = sub.start_from(optimum.solution)
        if best:
            show()
        in_doubt = unsettled > profit * (1 + DEFAULT_GAP)
        return best, [messages.PRICE_UNSETTLED] if in_doubt else []

    def _cases(self, payment: pyo.Var) -> Iterator[_Case]:
        """Where the buyer's order may lie. Below capacity the price is the last unit's margin."""
        m = self._m
        by_D, by_Q = differentiate(self._margin, wrt_list=[m.D, m.Q], mode=Modes.reverse_symbolic)
        demands = [_Case([], [], m.D * by_D)]
        if min(m.P.value, m.x.value) < math.inf:
            busiest = m.capacity if m.P.value <= m.x.value else m.inspection_capacity
            rows = [Row("full", busiest.body, 1, 1), Row("price", m.D * by_D - payment, 0, None)]
            demands.insert(0, _Case(rows, [busiest], payment))
        sizes = [_Case([Row("best size", m.Q * by_Q, 0, 0)], [])]
        for limit in filter(is_bounded, self._buyer_limits):
            if any(variable is m.Q for variable in variables_in(limit)):
                low, body, high = sides_of(limit)
                edge, outward = (low, -1) if high is None else (high, 1)
                pressure = by_Q * differentiate(body, wrt=m.Q, mode=Modes.reverse_symbolic)
                rows = [Row("edge", body, edge, edge)]
                if low != high:
                    rows.append(Row("pressed", outward * pressure, 0, None))
                sizes.append(_Case(rows, [limit]))
        for demand, size in product(demands, sizes):
            yield _Case(demand.rows + size.rows, demand.met + size.met, demand.payment)

    def _best_in(self, case: _Case, profit: float) -> tuple[Subproblem, Optimum]:
        """The best price that earns more than `profit`, and leaves the buyer no better rival."""
        m, kept = self._m, self._margin - case.payment
        rows = [c for c in self._constraints if not any(c is met for met in case.met)]
        rows += [*case.rows, Row("no loss", kept, 0, None)]
        # The order may be a rival itself, which rounding must not rule out.
        ample = kept + _TIE * m.revenue
        rows += [Row("no rival", ample - r.profit(case.payment), 0, None) for r in self._rivals]
        goal = Goal(case.payment - m.vendor_cost + constant_cost(m), True)
        sub = Subproblem(m, goal, rows, self._solver, self._changes)
        starting = StartingPoints(sub, self._reduced, self._allowed)
        with held(x for x, _ in solved_out(m)):
            optimum = more_profitable(sub, starting, profit, self._shipments_in(case))
        if optimum.solution:
            sub.start_from(optimum.solution)()
        return sub, optimum

    def _shipments_in(self, case: _Case) -> float | None:
        """The n to hold, if the line is full. More shipments then add no stock, so none is best."""
        if self._allowed.high < math.inf or not any(met is self._m.capacity for met in case.met):
            return None
        saves = self._m.S.value > 0 or any(part.charges_each_batch for part in self._changes.parts)
        return CONTINUOUS if saves else self._allowed.low

    def _finds_a_rival(self, sub: Subproblem, paid: float) -> bool:
        """Whether the buyer prefers a new order to the one that the model holds. If so, keep it."""
        m, revenue = self._m, evaluate(self._m.revenue)
        own = self._order(m.D)
        kept = max(evaluate(order.profit(paid)) for order in [own, *self._rivals])
        # The gap is then a share of the revenue, though the buyer's profit may be zero.
        goal = self._margin - paid / m.D.value * m.D - kept + revenue
        with held([m.q]):
            search = GlobalSearch(Statement(goal, True, self._buyer_limits), self._solver.deadline)
            for start in [own, *self._rivals]:
                restore(self._buyers, start.values)
                search.start_here()
            search.tree.run(CERTIFIED_GAP, BOXES)
        if search.tree.ran_out_of == "time":
            raise out_of_time(sub)
        if not search.tree.reached(DEFAULT_GAP):
            raise SolverError("The global search could not settle the buyer's answer to a price.")
        search.load()
        # It keeps its flow and not its demand, so that it is within capacity at any q.
        best, resized = self._order(evaluate(m.f) * quantity(m, "usable_share")), self._order(m.D)
        restore(self._buyers, own.values)
        if (gain := -search.tree.incumbent - revenue) <= _TIE * revenue:
            return False
        if len(self._rivals) == _MOST_RIVALS:
            raise SolverError(f"The buyer still prefers another order after {_MOST_RIVALS} prices.")
        # Other shipments for the same demand, if they gain much, rule out far more prices.
        self._rivals.append(resized if evaluate(resized.profit(paid)) - kept > gain / 2 else best)
        return True

    def _order(self, D: Expression) -> _Order:
        """The shipments that the model holds, for this demand."""
        given = {id(variable): variable.value for variable in self._buyers}
        margin = replace_expressions(self._margin, given | {id(self._m.D): D})
        # As exactly 1, the share lets the search see that the payments cancel.
        share = 1.0 if D is self._m.D else D / self._m.D
        return _Order(tuple(given.values()), self._m.Q.value, share, margin)

    def _price(self, case: _Case, n: float) -> LeadersPrice:
        """The price that the model holds. One that nearly takes the buyer's margin takes all."""
        m, paid, margin = self._m, evaluate(case.payment), evaluate(self._margin)
        least = margin - paid - 100 * _TIE * evaluate(m.revenue)
        price = (margin if least < 0 else paid) / m.D.value
        torn = any(
            evaluate(rival.profit(paid)) > least and abs(rival.Q / m.Q.value - 1) > 1e-3
            for rival in self._rivals
        )
        ties = [messages.BUYER_BREAKS_EVEN] if least < 0 else []
        if torn:
            ties.append(messages.BUYER_IS_TORN)
        return LeadersPrice(price, n, ties)


@contextlib.contextmanager
def _payment_variable(m: BlockData) -> Iterator[pyo.Var]:
    m.add_component("_payment", payment := pyo.Var(bounds=(0, None), initialize=1))
    try:
        yield payment
    finally:
        m.del_component(payment)
