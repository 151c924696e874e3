"""The user's solver, and the one that steps in when a problem has integer variables."""

import math
import time

from jels_pyomo.optimise.settings import Settings
from jels_pyomo.solvers.base import Outcome, Solver
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import make_solver


class ChosenSolver:
    """Plain "ipopt" hands integer problems to Bonmin, which is IPOPT inside branch and bound."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._chosen = make_solver(settings.solver, settings.solver_options, settings.verbose)
        self._bonmin: Solver | None = None
        self.wants_bounds = self._chosen.wants_bounds
        self.start_clock()

    def start_clock(self) -> None:
        self.deadline = time.monotonic() + (self._settings.seconds or math.inf)
        self._ran: list[str] = []

    def solve(self, problem: Problem) -> Outcome:
        solver, settings = self._chosen, self._settings
        if any(problem.integers) and settings.solver == "ipopt":
            self._bonmin = self._bonmin or make_solver(
                "bonmin", settings.solver_options, settings.verbose
            )
            solver = self._bonmin
        if problem.variables and solver.label not in self._ran:
            self._ran.append(solver.label)
        solver.deadline = self.deadline
        return solver.solve(problem)

    @property
    def label(self) -> str | None:
        """What has run since the clock was started."""
        return " and ".join(self._ran) or None

    def close(self) -> None:
        for solver in filter(None, (self._chosen, self._bonmin)):
            solver.close()
