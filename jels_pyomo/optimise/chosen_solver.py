"""The solver that the user chose, with the clock for one scenario."""

import contextlib
import math

from jels_pyomo import clock
from jels_pyomo.optimise.settings import Settings
from jels_pyomo.solvers.base import Outcome, Solver
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import make_solver


class ChosenSolver(contextlib.AbstractContextManager):
    """Plain "ipopt" hands integer problems to Bonmin, which is IPOPT inside branch and bound."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._solvers: dict[bool, Solver] = {}
        self.wants_bounds = settings.method != "direct" and self._solver(False).wants_bounds
        self.wants_prices = True
        self.start_clock()

    def __exit__(self, *error: object) -> None:
        for solver in self._solvers.values():
            solver.close()

    def start_clock(self) -> None:
        self.deadline = clock.now() + (self.settings.seconds or math.inf)
        self._ran: list[str] = []

    def for_direct_method(self) -> "ChosenSolver":
        """One that leaves the search's policy as it is, and has the same deadline."""
        direct = ChosenSolver(Settings(method="direct"))
        direct.deadline = self.deadline
        return direct

    def solve(self, problem: Problem, had_integers: bool = False) -> Outcome:
        """Where the problem `had_integers` that are now held, any options may be Bonmin's."""
        integers = any(problem.integers) or (had_integers and bool(self.settings.solver_options))
        solver = self._solver(bonmin=integers and self.settings.solver == "ipopt")
        if problem.variables and solver.label not in self._ran:
            self._ran.append(solver.label)
        solver.deadline = self.deadline
        return solver.solve(problem)

    @property
    def label(self) -> str | None:
        """What has run since the clock was started."""
        if self.settings.method == "direct":
            return "direct (global search)"
        return " and ".join(self._ran) or None

    def _solver(self, bonmin: bool) -> Solver:
        if bonmin not in self._solvers:
            name, settings = "bonmin" if bonmin else self.settings.solver, self.settings
            self._solvers[bonmin] = make_solver(name, settings.solver_options, settings.verbose)
        return self._solvers[bonmin]
