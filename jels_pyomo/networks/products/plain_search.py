"""Choose each product's n, solving the whole model for every choice that is tried."""

import contextlib
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from pyomo.core.base.block import BlockData

from jels_pyomo.model.changes import Changes
from jels_pyomo.model.continuous import continuous_production
from jels_pyomo.model.formulations import SMALLEST
from jels_pyomo.model.policy import CONTINUOUS, Policy
from jels_pyomo.model.state import decision_variables, is_priced, place
from jels_pyomo.networks.products.rents import Market
from jels_pyomo.optimise.allowed_shipments import AllowedShipments
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.optimise.subproblem import Goal, improves
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.problem import (
    Problem,
    Row,
    RowLike,
    active_constraints,
    refusing_sos,
    slack,
    variables_in,
)
from jels_pyomo.solvers.variables import held, relaxed, restore, suggest
from jels_pyomo.tape.values import evaluate

# An n for each product: IDLE if it is not sold, CONTINUOUS if its line never stops.
Choice = tuple[float, ...]
IDLE = 0.0
CLOSED_GAP = 1e-6

# Solves of the whole model times its number of products, for each phase of the search.
_EFFORT = 400
_NEARBY = 4
_VAST = 1e20
T = TypeVar("T")


@dataclass(frozen=True)
class Attempt:
    choice: Choice
    outcome: Outcome
    values: tuple[float | None, ...]
    problem: Problem

    @property
    def loss(self) -> float:
        usable = self.outcome.status in (Status.CONVERGED, Status.STOPPED)
        return self.outcome.loss if usable else math.inf


class ProductSearch:
    """Tries choices in the order of their Lagrangian bounds, then improves one n at a time."""

    def __init__(
        self,
        m: BlockData,
        market: Market,
        ranges: list[AllowedShipments],
        changes: Changes,
        solver: ChosenSolver,
    ) -> None:
        self.m, self._market, self._ranges = m, market, ranges
        self._changes, self._solver = changes, solver
        self._lines = list(m.product.values())
        self._variables = variables_of(m)
        self._initial = tuple(variable.value for variable in self._variables)
        self._problems: dict[object, Problem] = {}
        self._constraints_on: dict[int, list[RowLike]] = {}
        for constraint in refusing_sos(active_constraints(m)) if changes else []:
            for variable in variables_in(constraint):
                self._constraints_on.setdefault(id(variable), []).append(constraint)
        self.rents = market.best_rents()
        self.bound, self.proven = market.bound(self.rents)
        self.assumptions: list[str] = []
        self.attempts: dict[Choice, Attempt] = {}
        self.stopped: Outcome | None = None

    @property
    def best(self) -> Attempt:
        return min(self.attempts.values(), key=lambda attempt: attempt.loss)

    def run(self) -> None:
        allowance = max(_EFFORT // len(self._lines), 1)
        for count, (extra, choice) in enumerate(by_bound(self._options())):
            if count and self.best.loss < math.inf:
                beaten = not improves(self.bound + extra, self.best.loss)
                if count >= allowance or (beaten and not self._changes.reshaped):
                    break
            if count >= allowance + 5 or self._finished():
                break
            self._try(choice)
            if self._changes and not count:
                self._try_rounding(choice)
        self._descend(len(self.attempts) + allowance * (3 if self._changes else 1) - 1)

    @contextlib.contextmanager
    def showing(self, choice: Choice, values: tuple) -> Iterator[list[Row]]:
        """The model with these values, posed for this choice. Yields the rows that this adds."""
        rows = []
        restore(self._variables, values)
        with contextlib.ExitStack() as stack:
            for line, n in zip(self._lines, choice, strict=True):
                line.n.set_value(max(n, 1), skip_validation=True)
                if n == IDLE:
                    place(line, Policy(1, SMALLEST, line.q0.value, 0, line.S.value))
                    stack.enter_context(held(decision_variables(line)))
                if n == CONTINUOUS:
                    rows.append(stack.enter_context(continuous_production(line)))
                stack.enter_context(held([line.n]))
            yield rows

    def _finished(self) -> bool:
        if self.stopped or not self.attempts:
            return bool(self.stopped)
        return not self._changes.reshaped and not improves(
            self.bound, self.best.loss, CLOSED_GAP / 2
        )

    def _try(self, choice: Choice) -> float:
        if choice not in self.attempts:
            with self.showing(choice, self._initial) as rows:
                self._start(choice)
                kind = tuple(n if n in (IDLE, CONTINUOUS) else 1 for n in choice)
                outcome = self._solve(kind, rows)
                values = tuple(variable.value for variable in self._variables)
            self.attempts[choice] = Attempt(choice, outcome, values, self._problems[kind])
        return self.attempts[choice].loss

    def _start(self, choice: Choice) -> None:
        rows = np.flatnonzero(np.array(choice) != IDLE)
        points, _ = self._market.respond(self.rents, rows, np.array(choice)[rows])
        for position, row in enumerate(rows):
            place(self._lines[row], points.policy(position))

    def _solve(self, kind: object, rows: list[Row]) -> Outcome:
        if kind not in self._problems:
            self._problems[kind] = Problem(*Goal.of(self.m), [*active_constraints(self.m), *rows])
        outcome = self._solver.solve(self._problems[kind])
        if outcome.status is Status.STOPPED:
            self.stopped = outcome
        return outcome

    def _try_rounding(self, choice: Choice) -> None:
        """The rents know nothing of a user's changes, but the model with fractional n does."""
        finite = tuple(min(max(n, 1), 1000) if n in (IDLE, CONTINUOUS) else n for n in choice)
        for line, n in zip(self._lines, finite, strict=True):
            if not line.n.fixed:
                line.n.set_value(n, skip_validation=True)
        self._start(finite)
        with relaxed(line.n for line in self._lines):
            solved = self._solve("relaxed", []).status is Status.CONVERGED
        fractions = [line.n.value for line in self._lines]
        for lean in (0.5, 1e-6, 1 - 1e-6) if solved else ():
            self._try(tuple(float(max(math.floor(n + lean), 1)) for n in fractions))

    def _allows(self, row: int, n: float) -> bool:
        line, allowed = self._lines[row], self._ranges[row]
        if n == IDLE:
            return is_priced(line) and not line.D.fixed and not line.D.lb and not line.n.fixed
        if n != CONTINUOUS:
            return allowed.low <= n <= allowed.high
        return allowed.may_be_continuous(line) and not (self._changes and self._grows_with_n(line))

    def _grows_with_n(self, line: BlockData) -> bool:
        """Whether a change makes continuous production vastly dear or infeasible."""
        with continuous_production(line):
            dear = self._changes.reshaped and abs(evaluate(Goal.of(self.m).expression)) > _VAST
            broken = any(slack(c) < -_VAST for c in self._constraints_on.get(id(line.n), []))
        line.n.set_value(1)
        return dear or broken

    def _options(self) -> list[list[tuple[float, float]]]:
        """For each product, some n with what each adds to the bound, least first."""
        market, size = self._market, len(self._lines)
        free, _ = market.respond(self.rents)
        least = np.where(market.trading(free), free.loss, 0)
        for row, line in enumerate(self._lines if self._changes else []):
            place(line, free.policy(row))
            suggest(line.n, 1)
        # On the other side of the capacity limit from its best n, a product has a second basin.
        finite, _ = replace(
            market, p=market.p.replace(n_high=np.minimum(market.p.n_high, 1000))
        ).respond(self.rents)
        steps = np.arange(-_NEARBY, _NEARBY + 1)
        centre = np.where(free.n != CONTINUOUS, free.n, np.maximum(finite.n, market.p.n_low))
        n = np.column_stack([centre[:, None] + steps, np.full(size, CONTINUOUS)]).clip(1)
        losses = market.respond(self.rents, np.arange(size).repeat(n.shape[1]), n.ravel())[0].loss
        options = []
        for row, (counts, loss) in enumerate(zip(n, losses.reshape(n.shape), strict=True)):
            # A loss-making n has no optimum.
            ceiling = 0 if self._allows(row, IDLE) else least[row] + 1e6 * abs(least[row])
            found = {k: v for k, v in zip(counts, loss, strict=True) if v < ceiling} | {IDLE: 0}
            allowed = [(v - least[row], float(k)) for k, v in found.items() if self._allows(row, k)]
            options.append(sorted(allowed) or [(0.0, float(self._ranges[row].low))])
        return options

    def _descend(self, most_attempts: int) -> None:
        """Move one product's n, with a step that doubles while it gains."""
        before = math.inf
        while improves(self.best.loss, before):
            before = self.best.loss
            for row in range(len(self._lines)):
                for step in (-1, 1):
                    while len(self.attempts) < most_attempts and not self._finished():
                        best = self.best
                        n = best.choice[row] + step
                        if (
                            n < 1
                            or best.choice[row] in (IDLE, CONTINUOUS)
                            or not self._allows(row, n)
                        ):
                            break
                        moved = (*best.choice[:row], n, *best.choice[row + 1 :])
                        if not improves(self._try(moved), best.loss):
                            break
                        step *= 2


def by_bound(options: list[list[tuple[float, T]]]) -> Iterator[tuple[float, tuple[T, ...]]]:
    """Every combination of the options, in the order of what it adds to the bound."""
    # A combination lists only its departures from each product's best, in rising order.
    heap: list[tuple[float, tuple]] = [(sum(some[0][0] for some in options), ())]
    while heap:
        extra, departures = heapq.heappop(heap)
        ranks = dict(departures)
        yield extra, tuple(some[ranks.get(row, 0)][1] for row, some in enumerate(options))
        for row in range(max(ranks, default=0), len(options)):
            rank = ranks.get(row, 0) + 1
            if rank < len(options[row]):
                step = options[row][rank][0] - options[row][rank - 1][0]
                heapq.heappush(heap, (extra + step, tuple((ranks | {row: rank}).items())))
