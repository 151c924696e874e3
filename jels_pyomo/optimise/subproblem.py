"""One optimisation over a model, tried at one n after another."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from jels_pyomo.closed_form.profile import ENDLESS
from jels_pyomo.errors import SolverError
from jels_pyomo.model.state import endless_batch, tie_interval
from jels_pyomo.optimise.chosen_solver import ChosenSolver
from jels_pyomo.solvers.base import Outcome, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.variables import held, restore

Start = Callable[[], None]

# Losses this close, relative to their size, are equal within the solver's accuracy.
SAME = 1e-10


@dataclass(frozen=True)
class Solution:
    """One solve. n is ENDLESS for a line that never stops."""

    n: float
    outcome: Outcome
    values: tuple[float | None, ...]

    @property
    def converged(self) -> bool:
        return self.outcome.status is Status.CONVERGED

    @property
    def undecided(self) -> bool:
        return self.outcome.status not in (Status.CONVERGED, Status.INFEASIBLE)

    @property
    def loss(self) -> float:
        return self.outcome.loss if self.converged else math.inf


class StoppedError(Exception):
    """A limit ended a solve. Carries what is needed to report the incumbent."""

    def __init__(self, sub: "Subproblem", solution: Solution) -> None:
        super().__init__(solution.outcome.reason)
        self.sub, self.solution = sub, solution
        self.bound: float | None = None

    def incumbent(self) -> Solution | None:
        """The best feasible point so far, converged or not."""
        best = min([self.solution, *self.sub.solutions.values()], key=lambda t: t.outcome.loss)
        return best if best.outcome.loss < math.inf else None


def improves(loss: float, best: float, margin: float = SAME) -> bool:
    return loss < (best - margin * abs(best) if math.isfinite(best) else best)


class Subproblem:
    """`solutions` keeps the best solution at each n."""

    def __init__(
        self,
        m: Any,
        goal: tuple[Any, bool],
        constraints: list[Any],
        solvers: ChosenSolver,
        name: str = "joint",
    ) -> None:
        self.m, self.constraints, self.solvers = m, constraints, solvers
        self.objective, self.maximise = goal
        self.solutions: dict[float, Solution] = {}
        self._name = name
        self._problems: dict[object, Problem] = {}
        self._variables = list(m.component_data_objects(pyo.Var))
        self._initial = tuple(variable.value for variable in self._variables)

    @property
    def best(self) -> Solution | None:
        """The converged solution with the least loss; of equals, the first one tried."""
        best = None
        for solution in self.solutions.values():
            if improves(solution.loss, best.loss if best else math.inf):
                best = solution
        return best

    def solve_at(self, n: float, start: Start, variant: str = "") -> Solution:
        """Solve with n held. Name a `variant` when other variables are held differently."""
        restore(self._variables, self._initial)
        with self._posed_for(n):
            start()
            outcome = self._solve((n >= ENDLESS, variant))
            return self._record(n, outcome)

    def solve_with_n_free(self, n: float, start: Start) -> Solution:
        """Hand n to the solver, starting from this value."""
        restore(self._variables, self._initial)
        self.m.n.set_value(n, skip_validation=True)
        start()
        outcome = self._solve("n free")
        return self._record(self.m.n.value, outcome)

    def start_from(self, solution: Solution) -> Start:
        """A start at another solution's point."""
        return lambda: restore(self._variables, solution.values)

    @contextlib.contextmanager
    def showing(self, solution: Solution) -> Iterator[None]:
        """The model as it was when this solution ended. The values stay afterwards."""
        restore(self._variables, solution.values)
        with self._posed_for(solution.n):
            yield

    def value_in(self, solution: Solution, component: Any) -> float | None:
        for variable, value in zip(self._variables, solution.values, strict=True):
            if variable is component:
                return value
        return component.value

    def problem(self, kind: object) -> Problem:
        if kind not in self._problems:
            self._problems[kind] = Problem(self.objective, self.maximise, self.constraints)
        return self._problems[kind]

    def failure(self, solution: Solution) -> SolverError:
        where = "for the endless batch" if solution.n >= ENDLESS else f"at n = {solution.n:.0f}"
        outcome = solution.outcome
        optimum = {
            Status.ACCEPTABLE: "reached only its looser, acceptable tolerance",
            Status.UNBOUNDED: "found the objective unbounded",
        }.get(outcome.status, "did not converge")
        where = "for the buyer" if self._name == "buyer" else where
        return SolverError(f"{self.solvers.label} {optimum} {where}: {outcome.reason}")

    def _posed_for(self, n: float) -> contextlib.AbstractContextManager:
        if n >= ENDLESS:
            return endless_batch(self.m)
        self.m.n.set_value(n, skip_validation=True)
        return held([self.m.n])

    def _solve(self, kind: object) -> Outcome:
        problem = self.problem(kind)
        outcome = self.solvers.solve(problem)
        if outcome.loss < math.inf and tie_interval(self.m):
            return replace(outcome, loss=problem.loss())
        return outcome

    def _record(self, n: float, outcome: Outcome) -> Solution:
        solution = Solution(n, outcome, tuple(variable.value for variable in self._variables))
        if outcome.status is Status.STOPPED:
            raise StoppedError(self, solution)
        if outcome.status is Status.UNBOUNDED:
            raise self.failure(solution)
        earlier = self.solutions.get(n)
        if earlier is None or (solution.loss, solution.undecided) < (
            earlier.loss,
            earlier.undecided,
        ):
            self.solutions[n] = solution
        return solution
