"""The model of all the products, solved from one column of each."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.model.hooks import settle_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.networks.products.line import SHARED, ProductLine
from jels_pyomo.networks.products.master import IDLE, Column, Master
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.subproblem import Goal, improves
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.prices import binds
from jels_pyomo.solvers.problem import (
    GIVEN_TOLERANCE,
    SOLVED_TOLERANCE,
    Condition,
    Problem,
    active_constraints,
    is_violated,
    refusing_sos,
)
from jels_pyomo.solvers.variables import bounded, relaxed, restore, suggest

# Plans whose losses are this close differ only by the solver's tolerance.
_ALIKE = 1e-8
_NOT_TRIED = Outcome(Status.FAILED, "nothing was solved")
# Of the demand that a product's column has, in one solve.
_LEAST_SHARE = 1e-3


# An n for each product.
Choice = tuple[float, ...]


class HaltedError(Exception):
    """A limit on time or steps was reached."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


@dataclass(frozen=True)
class Attempt:
    """One solve. If it is feasible, it has each product's column and perhaps the multipliers."""

    outcome: Outcome
    problem: Problem | None = None
    values: tuple[float | None, ...] = ()
    columns: Sequence[Column] = ()
    multipliers: np.ndarray | None = None

    @property
    def loss(self) -> float:
        usable = self.outcome.status in (Status.CONVERGED, Status.STOPPED)
        return self.outcome.loss if usable else math.inf


class JointModel:
    """Every feasible solve adds its columns to the `master`. A limit that is not shared is inf."""

    def __init__(self, m: BlockData, products: list[ProductLine], solver: ChosenSolver) -> None:
        self.m, self._products, self._solver = m, products, solver
        self._shared = [m.component(f"{field.name}_limit") for field in SHARED]
        limits = [m.component(field.name).value for field in SHARED]
        self.limits = np.where([c.active for c in self._shared], limits, np.inf)
        built_in = {id(c) for product in products for c in product.built_in}
        self._others = [c for c in refusing_sos(active_constraints(m)) if id(c) not in built_in]
        self._variables = variables_of(m)
        for variable in self._variables:
            suggest(variable, 1 if variable.value is None else None)
        self._problems: dict[Choice, Problem] = {}
        self._tried: set[tuple] = set()
        self._attempts: list[Attempt] = []
        self.master = Master(len(products), self.limits)

    @property
    def best(self) -> Attempt:
        return min(self._attempts, key=lambda attempt: attempt.loss, default=Attempt(_NOT_TRIED))

    @contextlib.contextmanager
    def showing(self, attempt: Attempt) -> Iterator[None]:
        restore(self._variables, attempt.values)
        with self._posed_for(tuple(column.n for column in attempt.columns)):
            yield

    def relax(self) -> np.ndarray | None:
        """Solve with fractions for whole numbers, and return the multipliers."""
        with contextlib.ExitStack() as stack:
            for product in self._products:
                product.load(product.guess.rough_policy)
                stack.enter_context(product.selling(_LEAST_SHARE))
                stack.enter_context(relaxed(product.integers))
                for variable, ends in zip(product.integers, product.region, strict=True):
                    stack.enter_context(bounded(variable, *ends))
            problem = Problem.of(self.m)
            start, outcome = problem.point(), self._solver.solve(problem)
            if outcome.loss == math.inf:
                problem.move_to(start)
            return self._multipliers(problem, outcome)

    def rounded(self, thresholds: list[float]) -> list[list[Column]]:
        """For each threshold, the columns that the relaxation's point rounds to."""
        fractions = [[v.value for v in product.variables] for product in self._products]
        pairs = list(zip(self._products, fractions, strict=True))
        return [[product.rounded(point, at) for product, point in pairs] for at in thresholds]

    def is_new(self, columns: Sequence[Column]) -> bool:
        return tuple(column.piece for column in columns) not in self._tried

    def solve_from(self, columns: Sequence[Column]) -> bool:
        """Solve with the columns' whole numbers held. True if that gives the best plan so far."""
        before = self.best.loss
        attempt, stop = self._solved(columns)
        # A solver can only shrink a product that makes a loss, until its figures mean nothing.
        kept = list(map(ProductLine.unless_at_a_loss, self._products, attempt.columns))
        if kept != list(attempt.columns):
            without, stop = self._solved(kept)
            attempt = attempt if improves(attempt.loss, without.loss, _ALIKE) else without
        self._attempts.append(attempt)
        self.master.add(dict(enumerate(attempt.columns)))
        if stop:
            raise HaltedError(stop)
        return improves(attempt.loss, before)

    def _solved(self, columns: Sequence[Column]) -> tuple[Attempt, Outcome | None]:
        """The attempt, and the solver's outcome if a limit stopped it."""
        self._tried.add(tuple(column.piece for column in columns))
        for product, column in zip(self._products, columns, strict=True):
            product.load(column.point)
        choice = tuple(column.n for column in columns)
        with self._posed_for(choice) as rows:
            kind = tuple(n if n in (IDLE, CONTINUOUS) else 1 for n in choice)
            if kind not in self._problems:
                self._problems[kind] = Problem(*Goal.of(self.m), rows)
            problem = self._problems[kind]
            with contextlib.ExitStack() as stack:
                for product in self._products:
                    stack.enter_context(product.selling(_LEAST_SHARE))
                start, outcome = problem.point(), self._solver.solve(problem)
            attempt = self._attempt(choice, problem, outcome)
            # Columns that fit as they are make a plan, whatever the solver made of them.
            problem.move_to(start)
            if (
                self._may_fit(columns)
                and improves(problem.loss(), attempt.loss, _ALIKE)
                and not any(problem.integers)
                and not any(is_violated(c, GIVEN_TOLERANCE) for c in problem.rows + problem.others)
            ):
                as_they_are = Outcome(Status.CONVERGED, "found by the search", problem.loss())
                attempt = self._attempt(choice, problem, as_they_are)
        return attempt, outcome if outcome.status is Status.STOPPED else None

    def _may_fit(self, columns: Sequence[Column]) -> bool:
        """A quick look at the shared limits, which spares most plans the full check."""
        used = np.sum([column.use for column in columns], axis=0)
        return bool((used <= self.limits * (1 + SOLVED_TOLERANCE)).all())

    @contextlib.contextmanager
    def _posed_for(self, choice: Choice) -> Iterator[list[Condition]]:
        with contextlib.ExitStack() as stack:
            each = map(stack.enter_context, map(ProductLine.posed_for, self._products, choice))
            yield [*chain.from_iterable(each), *self._others]

    def _attempt(self, choice: Choice, problem: Problem, outcome: Outcome) -> Attempt:
        """The point that the variables hold, once the parts have tidied it."""
        if (failed := Attempt(outcome)).loss == math.inf:
            return failed
        sold = [product for product, n in zip(self._products, choice, strict=True) if n != IDLE]
        moved = [settle_parts(product.line) for product in sold]
        if any(moved):
            outcome = replace(outcome, loss=problem.loss())
        return Attempt(
            outcome,
            problem,
            tuple(variable.value for variable in self._variables),
            list(map(ProductLine.column, self._products, choice)),
            self._multipliers(problem, outcome),
        )

    def _multipliers(self, problem: Problem, outcome: Outcome) -> np.ndarray | None:
        if outcome.loss == math.inf or not outcome.prices:
            return None
        multipliers = np.zeros(len(self._shared))
        for k, (c, limit) in enumerate(zip(self._shared, self.limits, strict=True)):
            if limit > 0 and id(c) in outcome.prices and binds(c):
                multipliers[k] = max(-problem.sign * outcome.prices[id(c)], 0)
        return multipliers
