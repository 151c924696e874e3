"""The model of all the products, solved from one offer of each."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.closed_form.profile import Array
from jels_pyomo.model.hooks import settle_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.networks.products.line import SHARED, ProductLine
from jels_pyomo.networks.products.master import Offer, Offers
from jels_pyomo.networks.products.plain_search import IDLE, Attempt, Choice
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.subproblem import Goal, improves
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.prices import binds
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    Condition,
    Problem,
    active_constraints,
    is_violated,
    refusing_sos,
)
from jels_pyomo.solvers.variables import bounded, relaxed, restore, suggest

# Plans whose losses are this close differ only by the solver's tolerance.
_ALIKE = 1e-8
# Of the demand that a product offered, in one solve.
_LEAST_SHARE = 1e-3


class HaltedError(Exception):
    """A limit on time or steps was reached."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


@dataclass(frozen=True)
class JointAttempt(Attempt):
    """If it is feasible, it has each product's policy and perhaps the solver's multipliers."""

    offers: Sequence[Offer] = ()
    rents: Array | None = None


class JointModel:
    """Every feasible solve adds to the `offers`. A limit that is not shared is inf."""

    def __init__(
        self, m: BlockData, products: list[ProductLine], limits: Array, solver: ChosenSolver
    ) -> None:
        self._m, self._products, self._solver = m, products, solver
        self._shared = [m.component(f"{field.name}_limit") for field in SHARED]
        self.limits = np.where([c.active for c in self._shared], limits, np.inf)
        built_in = {id(c) for product in products for c in product.built_in}
        self._others = [c for c in refusing_sos(active_constraints(m)) if id(c) not in built_in]
        self._variables = variables_of(m)
        for variable in self._variables:
            suggest(variable, 1 if variable.value is None else None)
        self._problems: dict[Choice, Problem] = {}
        self._tried: set[tuple] = set()
        self._attempts: list[JointAttempt] = []
        self.offers = Offers(len(products), self.limits)

    @property
    def best(self) -> JointAttempt:
        return min(self._attempts, key=lambda attempt: attempt.loss)

    @contextlib.contextmanager
    def showing(self, choice: Choice, values: tuple) -> Iterator[None]:
        restore(self._variables, values)
        with self._posed_for(choice):
            yield

    def relax(self) -> Array | None:
        """Solve with fractions for whole numbers, and return the multipliers."""
        with contextlib.ExitStack() as stack:
            for product in self._products:
                product.start()
                stack.enter_context(product.selling(_LEAST_SHARE))
                stack.enter_context(relaxed(product.integers))
                for variable, ends in zip(product.integers, product.region, strict=True):
                    stack.enter_context(bounded(variable, *ends))
            problem = Problem.of(self._m)
            start, outcome = problem.point(), self._solver.solve(problem)
            if outcome.loss == math.inf:
                problem.move_to(start)
            return self._multipliers(problem, outcome)

    def is_new(self, offers: Sequence[Offer]) -> bool:
        return tuple(offer.piece for offer in offers) not in self._tried

    def solve_from(self, offers: Sequence[Offer]) -> bool:
        """With their whole numbers held. True if this gives the best plan so far."""
        before = self.best.loss if self._attempts else math.inf
        attempt, stop = self._solved(offers)
        # A solver can only shrink a product that makes a loss, until its figures mean nothing.
        kept = list(map(ProductLine.unless_at_a_loss, self._products, attempt.offers))
        if kept != list(attempt.offers):
            without, stop = self._solved(kept)
            attempt = attempt if improves(attempt.loss, without.loss, _ALIKE) else without
        self._attempts.append(attempt)
        if attempt.offers:
            self.offers.add(attempt.offers)
        if stop:
            raise HaltedError(stop)
        return improves(attempt.loss, before)

    def _solved(self, offers: Sequence[Offer]) -> tuple[JointAttempt, Outcome | None]:
        """The attempt, and the solver's outcome if a limit stopped it."""
        self._tried.add(tuple(offer.piece for offer in offers))
        for product, offer in zip(self._products, offers, strict=True):
            restore(product.variables, offer.values)
        choice = tuple(offer.n for offer in offers)
        with self._posed_for(choice) as rows:
            kind = tuple(n if n in (IDLE, CONTINUOUS) else 1 for n in choice)
            if kind not in self._problems:
                self._problems[kind] = Problem(*Goal.of(self._m), rows)
            problem = self._problems[kind]
            with contextlib.ExitStack() as stack:
                for product in self._products:
                    stack.enter_context(product.selling(_LEAST_SHARE))
                start, outcome = problem.point(), self._solver.solve(problem)
            attempt = self._attempt(choice, problem, outcome)
            # Offers that fit as they are make a plan, whatever the solver made of them.
            problem.move_to(start)
            if (
                improves(problem.loss(), attempt.loss, _ALIKE)
                and not any(problem.integers)
                and not any(is_violated(c, GIVEN_TOLERANCE) for c in problem.rows + problem.others)
            ):
                as_offered = Outcome(Status.CONVERGED, "found by the search", problem.loss())
                attempt = self._attempt(choice, problem, as_offered)
        return attempt, outcome if outcome.status is Status.STOPPED else None

    @contextlib.contextmanager
    def _posed_for(self, choice: Choice) -> Iterator[list[Condition]]:
        with contextlib.ExitStack() as stack:
            each = map(stack.enter_context, map(ProductLine.posed_for, self._products, choice))
            yield [*chain.from_iterable(each), *self._others]

    def _attempt(self, choice: Choice, problem: Problem, outcome: Outcome) -> JointAttempt:
        """The point that the variables hold, once the parts have tidied it."""
        if (failed := JointAttempt(choice, outcome, (), problem)).loss == math.inf:
            return failed
        for product, n in zip(self._products, choice, strict=True):
            if n != IDLE:
                settle_parts(product.line)
        return JointAttempt(
            choice,
            replace(outcome, loss=problem.loss()),
            tuple(variable.value for variable in self._variables),
            problem,
            list(map(ProductLine.offer, self._products, choice)),
            self._multipliers(problem, outcome),
        )

    def _multipliers(self, problem: Problem, outcome: Outcome) -> Array | None:
        if outcome.loss == math.inf or not outcome.prices:
            return None
        prices = [
            outcome.prices[id(c)] * binds(c) if id(c) in outcome.prices else 0 for c in self._shared
        ]
        return np.maximum(-problem.sign * np.array(prices, float), 0) * (self.limits > 0)
