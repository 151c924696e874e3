"""One party's optimisation, or the joint one: its objective, its constraints, and its solves."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pyomo.core.base.block import BlockData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import is_constant

from jels_pyomo.errors import SolverError
from jels_pyomo.model.changes import Changes
from jels_pyomo.model.continuous import shipments_held
from jels_pyomo.model.hooks import constant_cost, settle_parts
from jels_pyomo.model.policy import CONTINUOUS
from jels_pyomo.model.record import is_line
from jels_pyomo.model.state import markets_of, tie_interval
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.search.statement import Statement
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.conditions import variables_of
from jels_pyomo.solvers.prices import shadow_prices
from jels_pyomo.solvers.problem import Condition, Problem, active_objective
from jels_pyomo.solvers.variables import restore
from jels_pyomo.tape.reader import Expression, Tape
from jels_pyomo.tape.values import Known, evaluate

# Gives the variables their starting values.
Start = Callable[[], None]

# Losses this close, relative to their size, are equal within the solver's accuracy.
SAME = 1e-10


class Goal(NamedTuple):
    """Its *loss* is a cost, or minus a profit, so that less is always better."""

    expression: Expression
    maximise: bool

    @classmethod
    def of(cls, m: BlockData) -> "Goal":
        """The objective without the parts' constants, which would blur a relative gap."""
        objective, constant = active_objective(m), constant_in_objective(m)
        expression = objective.expr if is_constant(constant) else objective.expr - constant
        return cls(expression, not objective.is_minimizing())

    def value_of(self, loss: float) -> float:
        return (-loss if self.maximise else loss) + 0.0


def constant_in_objective(m: BlockData) -> Expression:
    """What the parts' constants add to the objective of a line, or of many products."""
    lines = [m] if is_line(m) else [b for b in m.block_data_objects() if is_line(b)]
    constants = [c for c in map(constant_cost, lines) if not is_constant(c)]
    if not constants:
        return 0
    objective, tape = active_objective(m), Tape()
    tape.read(objective.expr)
    # A user's own objective need not have them.
    total = sum(constant for constant in constants if tape.position_of(constant) is not None)
    return total if objective.is_minimizing() else -total


@dataclass(frozen=True)
class Solution:
    """The end of one solve. n is CONTINUOUS for a line that never stops.

    Without a `problem`, the outcome's prices are final and not the solver's raw multipliers.
    `known` has the values of the objective's parts, if they have been worked out.
    """

    n: float
    outcome: Outcome
    values: tuple[float | None, ...]
    problem: Problem | None = None
    known: Known | None = None

    @property
    def converged(self) -> bool:
        return self.outcome.status is Status.CONVERGED

    @property
    def continuous(self) -> bool:
        return self.n == CONTINUOUS

    @property
    def undecided(self) -> bool:
        return self.outcome.status not in (Status.CONVERGED, Status.INFEASIBLE)

    @property
    def loss(self) -> float:
        return self.outcome.loss if self.converged else math.inf

    def prices(self) -> dict[int, float]:
        """The shadow prices by the id of a constraint. The model must be showing this solution."""
        prices = self.outcome.prices
        return prices if self.problem is None else shadow_prices(self.problem, prices)


@dataclass
class Optimum:
    """What a method concludes. `solution` is None if it is best not to trade.

    `bound` is a proven bound on the loss, provided that the `assumptions` hold. `size` is that
    of the terms of the loss, against which one near zero is proven.
    """

    solution: Solution | None
    notes: list[str] = field(default_factory=list)
    bound: float | None = None
    assumptions: list[str] = field(default_factory=list)
    size: float = 0.0

    @property
    def loss(self) -> float:
        return self.solution.loss if self.solution else 0.0


class StoppedError(Exception):
    """A limit ended a solve. Carries what is needed to report the incumbent."""

    def __init__(self, sub: "Subproblem", solution: Solution, bound: float | None = None) -> None:
        super().__init__(solution.outcome.reason)
        self.sub, self.solution, self.bound = sub, solution, bound

    def incumbent(self) -> Solution | None:
        """The best feasible point so far, converged or not."""
        best = min([self.solution, *self.sub.solutions.values()], key=lambda s: s.outcome.loss)
        return best if best.outcome.loss < math.inf else None


def improves(loss: float, best: float, margin: float = SAME) -> bool:
    return loss < (best - margin * abs(best) if math.isfinite(best) else best)


class Subproblem:
    """`solutions` keeps the best solution at each n. `changed` if it is not the paper's model."""

    def __init__(
        self,
        m: BlockData,
        goal: Goal,
        constraints: list[Condition],
        solver: ChosenSolver,
        changes: Changes,
        for_buyer: bool = False,
        variables: list[VarData] | None = None,
    ) -> None:
        self.m, self.goal, self.constraints, self.solver = m, goal, constraints, solver
        self.changes, self.changed, self.for_buyer = changes, bool(changes), for_buyer
        self.solutions: dict[float, Solution] = {}
        self.statements: dict[bool, Statement] | None = None
        self._problems: dict[object, Problem] = {}
        self._variables = variables or variables_of(m)
        self._initial = self.values()

    @property
    def best(self) -> Solution | None:
        """The converged solution with the least loss; of equals, the first one found."""
        best = None
        for solution in self.solutions.values():
            if improves(solution.loss, best.loss if best else math.inf):
                best = solution
        return best

    def solve_at(self, n: float, start: Start, variant: str = "") -> Solution:
        """Solve with n held. Name a `variant` when other variables are held differently."""
        restore(self._variables, self._initial)
        with self.posed_for(n) as constraints:
            start()
            return self.record(n, *self._solve((n == CONTINUOUS, variant), constraints))

    def solve_near(self, n: float, other: Solution) -> Solution:
        return self.solve_at(n, self.start_from(other))

    def solve_with_n_free(self, n: float, start: Start) -> Solution:
        """Hand n to the solver, starting from this value."""
        restore(self._variables, self._initial)
        self.m.n.set_value(n, skip_validation=True)
        start()
        outcome, problem = self._solve("n free", self.constraints)
        return self.record(self.m.n.value, outcome, problem)

    def settle(self) -> bool:
        """Let the parts tidy the point that the variables hold. True if any may have moved it."""
        moved = [settle_parts(block) for block in dict.fromkeys([*markets_of(self.m), self.m])]
        if any(moved):
            tie_interval(self.m)
        return any(moved)

    def settled(self, outcome: Outcome) -> Outcome:
        if outcome.loss < math.inf and self.settle():
            return replace(outcome, loss=self.goal.value_of(evaluate(self.goal.expression)))
        return outcome

    def record(self, n: float, outcome: Outcome, problem: Problem | None = None) -> Solution:
        """Keep the point that the variables hold."""
        solution = Solution(n, outcome, self.values(), problem)
        if outcome.status is Status.STOPPED:
            raise StoppedError(self, solution)
        if outcome.status is Status.UNBOUNDED:
            raise self.failure(solution)
        known = self.solutions.get(n)
        if known is None or (solution.loss, solution.undecided) < (known.loss, known.undecided):
            self.solutions[n] = solution
        return solution

    @contextlib.contextmanager
    def posed_for(self, n: float) -> Iterator[list[Condition]]:
        """The model with n held, and the constraints that then apply."""
        with shipments_held(self.m, n) as added:
            yield [*self.constraints, *added] if added else self.constraints

    @contextlib.contextmanager
    def showing(self, solution: Solution) -> Iterator[None]:
        """The model as it was when this solve ended. The values stay afterwards."""
        self.start_from(solution)()
        with self.posed_for(solution.n):
            yield

    def start_from(self, solution: Solution) -> Start:
        return lambda: restore(self._variables, solution.values)

    def values(self) -> tuple[float | None, ...]:
        return tuple(variable.value for variable in self._variables)

    def value_in(self, solution: Solution, component: VarData) -> float | None:
        for variable, value in zip(self._variables, solution.values, strict=True):
            if variable is component:
                return value
        return component.value

    def failure(self, solution: Solution) -> SolverError:
        where = "for continuous production" if solution.continuous else f"at n = {solution.n:.0f}"
        what = {
            Status.ACCEPTABLE: "reached only its looser, acceptable tolerance",
            Status.UNBOUNDED: "found the objective unbounded",
        }.get(solution.outcome.status, "did not converge")
        where = "for the buyer" if self.for_buyer else where
        return SolverError(f"{self.solver.label} {what} {where}: {solution.outcome.reason}")

    def _solve(self, kind: object, constraints: list[Condition]) -> tuple[Outcome, Problem]:
        if kind not in self._problems:
            self._problems[kind] = Problem(*self.goal, constraints)
        problem = self._problems[kind]
        outcome = self.settled(self.solver.solve(problem))
        if outcome.loss < math.inf and tie_interval(self.m):
            outcome = replace(outcome, loss=problem.loss())
        return outcome, problem
