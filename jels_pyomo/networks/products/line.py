"""One product of a plan on its own, paying rent for what it uses of the shared limits."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.closed_form.reduced_problem import ReducedProblem
from jels_pyomo.closed_form.shipment_range import reaches_capacity
from jels_pyomo.errors import InfeasibleError
from jels_pyomo.inputs.catalogue import BY_NAME
from jels_pyomo.inputs.columns import Columns
from jels_pyomo.model.added import blocks_of
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.formulations import SMALLEST
from jels_pyomo.model.hooks import start_parts
from jels_pyomo.model.policy import CONTINUOUS, Policy
from jels_pyomo.model.record import form_of
from jels_pyomo.model.state import is_priced, may_close, place
from jels_pyomo.networks.products.master import Offer
from jels_pyomo.networks.products.plain_search import IDLE
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.feasibility import feasibility
from jels_pyomo.optimise.methods.branch_and_bound import branch_and_bound
from jels_pyomo.optimise.search_space import global_search
from jels_pyomo.optimise.settings import DEFAULT_GAP
from jels_pyomo.optimise.starting_points import StartingPoints
from jels_pyomo.optimise.subproblem import Goal, Optimum, Subproblem
from jels_pyomo.solvers.base import Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import Condition, active_constraints, refusing_sos, variables_in
from jels_pyomo.solvers.variables import bounded, held, restore, rewritten, suggest
from jels_pyomo.tape.values import evaluate

SHARED = [BY_NAME[name] for name in ("buyer_space", "vendor_space", "investment_budget")]
# The range of each of a line's whole numbers.
Region = tuple[tuple[float, float], ...]
_BOXES = 10_000
_ZERO_IF_IDLE = ("revenue", "buyer_cost", "vendor_cost", "buyer_peak_stock", "vendor_peak_stock")


def uses_of(line: BlockData) -> tuple[NumericValue, ...]:
    """What a product takes of each shared limit. Without parts, the buyer's peak stock is Q."""
    peak = line.buyer_peak_stock if blocks_of(line) else line.Q
    space = line.space_per_unit
    return space * peak, space * line.vendor_peak_stock, line.investment


class ProductLine:
    """Make it before `extend` is called, and call `adopt` afterwards."""

    def __init__(self, line: BlockData, solver: ChosenSolver) -> None:
        self.line, self._solver = line, solver
        self.variables = variables_of(line)
        self.built_in = refusing_sos(active_constraints(line))
        self._uses = uses_of(line)

    def adopt(
        self,
        p: Columns,
        allowed: AllowedShipments,
        limits: Array,
        changes: Changes,
        own: list[Condition],
    ) -> None:
        """`own` are the user's constraints that concern this product alone."""
        line, prefix = self.line, f"{self.line.name}."
        self._allowed, self._limits, self._reduced = (
            allowed,
            limits,
            ReducedProblem.of(p, form_of(line).moments),
        )
        self.built_in = [c for c in self.built_in if c.active]
        self._constraints = self.built_in + own
        self.searched = bool(own or blocks_of(line))
        reshaped = {
            name.removeprefix(prefix) for name in changes.reshaped if name.startswith(prefix)
        }
        # Whatever else is true of it, the rents make it a changed model.
        self._changes = Changes(True, frozenset(reshaped))
        self.integers = [v for v in self.variables if v.is_integer() and not v.fixed]
        self.region: Region = tuple(
            (allowed.low, allowed.top) if v is line.n else _range_of(v) for v in self.integers
        )
        self.may_idle = may_close(line) and not line.n.fixed
        self._loss = line.total_cost - line.revenue if is_priced(line) else line.total_cost
        known = set(map(id, self.variables))
        parts = [self._loss, *self._uses, *self.built_in] if reshaped else []
        self._foreign = [v for part in parts for v in variables_in(part) if id(v) not in known]

    def start(self, policy: Policy | None = None) -> None:
        """From a policy of the paper's model; by default a rough one."""
        policy = (
            policy
            or StartingPoints(self._alone(np.zeros(3)), self._reduced, self._allowed).rough_policy()
        )
        suggest(self.line.n, min(policy.n, self._allowed.top))
        place(self.line, policy)

    @contextlib.contextmanager
    def posed_for(self, n: float) -> Iterator[list[Condition]]:
        """With its whole numbers held. Yields the built-in constraints that then apply."""
        line, rows = self.line, list(self.built_in)
        with contextlib.ExitStack() as stack:
            if n == IDLE:
                self.start(Policy(1, SMALLEST, line.q0.value, 0, line.S.value))
                stack.enter_context(held(self.variables))
                # A part's formulas need not vanish with the demand, or even have a value there.
                for name in _ZERO_IF_IDLE:
                    if line.component(name) is not None:
                        stack.enter_context(rewritten(line.component(name), 0.0))
                rows = []
            elif n == CONTINUOUS:
                rows.append(stack.enter_context(continuous_production(line)))
            stack.enter_context(held([v for v in self.integers if v.is_integer()]))
            yield rows

    def selling(self, share: float) -> contextlib.AbstractContextManager[None]:
        """At least this share of its present demand, since D = 0 is a pole that none can reach."""
        if not self.may_idle:
            return contextlib.nullcontext()
        return bounded(D := self.line.D, max(share * D.value, D.lb or 0))

    def offer(self, n: float) -> Offer:
        """The policy that the line holds, while it is posed for n."""
        piece = [v.value if v.is_integer() or v.value in v.bounds else None for v in self.variables]
        return Offer(
            n,
            (n,) if n == IDLE else tuple(piece),
            tuple(variable.value for variable in self.variables),
            evaluate(self._loss),
            np.array(list(map(evaluate, self._uses))),
        )

    def offer_at(self, n: float) -> Offer:
        with self.posed_for(n):
            return self.offer(n)

    def unless_at_a_loss(self, offer: Offer) -> Offer:
        """The offer, or no trade if that is allowed and no worse."""
        drops_out = self.may_idle and offer.n != IDLE and offer.loss >= 0
        return self.offer_at(IDLE) if drops_out else offer

    def rounded(self, leans: Sequence[float]) -> list[Offer]:
        """From the fractions that the line holds. A lean of 0.5 rounds to the nearest."""
        fractions, offers = [variable.value for variable in self.variables], []
        for lean in leans:
            restore(self.variables, fractions)
            for variable in self.integers:
                suggest(variable, math.floor(variable.value + lean))
            start_parts(self.line)
            offers.append(self.offer_at(self.line.n.value))
        return offers

    def respond(self, rents: Array) -> tuple[Offer, Optimum]:
        """Its best policy at these rents, by the global search, which also bounds the loss."""
        sub, space = self._alone(rents), self.line.space_per_unit.value
        reduced = self._reduced.with_rents(rents[0] * space, rents[1] * space, rents[2])
        with self._within_limits():
            try:
                optimum = branch_and_bound(
                    sub, StartingPoints(sub, reduced, self._allowed), DEFAULT_GAP
                )
            except InfeasibleError:
                # A product that cannot be sold at all may still drop out.
                optimum = Optimum(None, bound=0.0)
                if not self.may_idle or feasibility(sub, sub.constraints) is not Status.INFEASIBLE:
                    raise
        if optimum.solution is None:
            return self.offer_at(IDLE), optimum
        sub.start_from(optimum.solution)()
        return self.offer_at(optimum.solution.n), optimum

    def runners_up(
        self, known: list[Offer], rents: Array, margin: float, searches: int
    ) -> list[Offer]:
        """Offers with other whole numbers, within a margin of the best (after Lawler 1972)."""
        found = [self.offer_at(IDLE)] if self.may_idle else []
        known = sorted(known, key=lambda offer: offer.charged(rents))
        cutoff = known[0].charged(rents) + margin
        if not (first := next((offer for offer in known if offer.n != IDLE), None)):
            return found
        regions: list[Region | None] = [self.region]
        if first.n != CONTINUOUS:
            continuous = self._allowed.may_be_continuous(self.line) and reaches_capacity(
                self._reduced
            )
            regions = [*[None] * bool(continuous), *self._around(first, self.region)]
        waiting = [(region, first) for region in regions]
        while waiting and (searches := searches - 1) >= 0:
            region, near = waiting.pop(0)
            if offer := self._best_in(region, near, rents, cutoff):
                found.append(offer)
                waiting += [(rest, offer) for rest in self._around(offer, region or ())]
                waiting.sort(key=lambda entry: entry[1].charged(rents))
        return found

    def moved(self, offer: Offer, step: int, rents: Array) -> Offer | None:
        """The best offer with `step` more shipments, if that is allowed."""
        n = offer.n + step
        if offer.n in (IDLE, CONTINUOUS) or not self._allowed.low <= n <= self._allowed.top:
            return None
        region = tuple(
            (n, n) if v is self.line.n else ends
            for v, ends in zip(self.integers, self.region, strict=True)
        )
        return self._best_in(region, offer, rents, math.inf)

    def _around(self, offer: Offer, region: Region) -> Iterator[Region]:
        """Regions that together hold all of this one but the offer's whole numbers."""
        values = dict(zip(map(id, self.variables), offer.values, strict=True))
        same: Region = ()
        for variable, (low, high) in zip(self.integers, region, strict=False):
            x = values[id(variable)] or 0
            for side in ((low, x - 1), (x + 1, high)):
                if side[0] <= side[1]:
                    yield (*same, side, *region[len(same) + 1 :])
            same += ((x, x),)

    def _best_in(
        self, region: Region | None, near: Offer, rents: Array, cutoff: float
    ) -> Offer | None:
        """Its best policy in a region, or without one on a line that never stops."""
        sub = self._alone(rents)
        restore(self.variables, near.values)
        with self._within_limits(), contextlib.ExitStack() as stack:
            rows = (
                stack.enter_context(sub.posed_for(CONTINUOUS))
                if region is None
                else sub.constraints
            )
            for variable, ends in zip(self.integers, region or (), strict=False):
                stack.enter_context(bounded(variable, *ends))
            stack.enter_context(self.selling(0.5))
            search = global_search(sub, sub.goal, rows, self._solver.deadline)
            search.tree.cut_off_at(cutoff)
            search.start_here()
            search.tree.run(DEFAULT_GAP, _BOXES)
            if search.tree.point is None:
                return None
            search.load()
        return self.offer_at(CONTINUOUS if region is None else self.line.n.value)

    def _alone(self, rents: Array) -> Subproblem:
        line, charged = self.line, zip(rents.tolist(), self._uses, strict=True)
        cost = line.total_cost + sum(rent * use for rent, use in charged if rent)
        goal = Goal(line.revenue - cost, True) if is_priced(line) else Goal(cost, False)
        return Subproblem(line, goal, self._constraints, self._solver, self._changes)

    @contextlib.contextmanager
    def _within_limits(self) -> Iterator[None]:
        """No product can take more of a limit than there is, which tightens the bound for a few."""
        space = self.line.space_per_unit.value
        own = [self.line.component(field.name) for field in SHARED]
        before = [limit.value for limit in own]
        try:
            for limit, shared, unit in zip(
                own, self._limits.tolist(), (space, space, 1), strict=True
            ):
                limit.set_value(min(limit.value, shared / unit if unit > 0 else math.inf))
            n, high = self.line.n, self._allowed.high
            ends = (self._allowed.low, high if high < math.inf else None) if n.is_integer() else ()
            with held(self._foreign), bounded(n, *ends):
                yield
        finally:
            for limit, value in zip(own, before, strict=True):
                limit.set_value(value)


def _range_of(variable: VarData) -> tuple[float, float]:
    low, high = variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high
