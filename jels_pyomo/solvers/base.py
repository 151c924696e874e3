"""The interface of a solver, and the outcomes of a solve."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from jels_pyomo import clock
from jels_pyomo.errors import InputError
from jels_pyomo.solvers.checking import BadPointError, load
from jels_pyomo.solvers.problem import GIVEN_TOLERANCE, USE_SEARCH, Problem, is_violated
from jels_pyomo.solvers.scaling import Scaled, ended_far_away, scale, scale_by_one

# Seconds for one call of a solver that may never end, if the user set no limit.
DEFAULT_SECONDS = 60.0
# For one call. Clocks overflow from 2**31 milliseconds, which is a little more.
_MOST_SECONDS = 2e6
# Under the solver's own names.
Options = dict[str, object]


class Status(StrEnum):
    CONVERGED = "converged"
    ACCEPTABLE = "acceptable"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STOPPED = "stopped"
    FAILED = "failed"


@dataclass(frozen=True)
class Reply:
    """What a solver returned, unchecked and in scaled units. Multipliers have IPOPT's sign."""

    status: Status
    reason: str
    point: ArrayLike | None = None
    multipliers: np.ndarray | None = None
    bound: float | None = None


@dataclass(frozen=True)
class Outcome:
    """`loss` is finite only if the variables now hold a feasible point.

    `prices` maps a constraint's id to the objective's change per unit added to its limit.
    `bound` is proven, and has the sign of the loss.
    """

    status: Status
    reason: str
    loss: float = math.inf
    prices: dict[int, float] = field(default_factory=dict)
    bound: float | None = None


class Solver(ABC):
    """One solver with the user's options. `label` says what runs, with its version."""

    label: str
    takes_integers = False
    # A global solver cannot close its gap while a variable is unbounded.
    wants_bounds = False
    # Tolerances are absolute. With the objective scaled to this size, IPOPT's mean 1e-11 of it.
    objective_size = 1e3

    def __init__(self, options: Options, verbose: bool) -> None:
        self.options, self.verbose = options, verbose
        self.deadline = math.inf

    @abstractmethod
    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        """Solve once. `seconds` is inf if the user set no limit."""

    def close(self) -> None:  # noqa: B027 - most solvers hold nothing
        """Release any process or file."""

    def solve(self, problem: Problem, rescale: bool = True) -> Outcome:
        """Solve from the variables' values and leave the answer in them."""
        self._refuse_to_relax(problem)
        seconds = self.deadline - clock.now()
        if seconds <= 0:
            return Outcome(Status.STOPPED, "the time limit was reached")
        bounds = low, high = problem.bounds()
        problem.move_to(np.clip(problem.point(), low, high))
        broken = [c.name for c in problem.others if is_violated(c, GIVEN_TOLERANCE)]
        broken += [problem.variables[j].name for j in np.flatnonzero(low > high)]
        if broken:
            return Outcome(Status.INFEASIBLE, f"{', '.join(broken)} cannot hold")
        if not problem.variables:
            evaluated = Reply(Status.CONVERGED, "evaluated", [])
            return _checked(problem, evaluated, scale_by_one(problem, bounds))
        size = self.objective_size
        scaled = scale(problem, bounds, size) if rescale else scale_by_one(problem, bounds)
        outcome = self._run_and_check(problem, scaled, seconds)
        seconds = self.deadline - clock.now()
        nearly = outcome.status in (Status.CONVERGED, Status.ACCEPTABLE)
        if rescale and nearly and seconds > 0 and ended_far_away(problem, scaled):
            # Units taken from a poor start make the tolerances mean too little or too much.
            point = problem.point()
            rescaled = scale(problem, bounds, size, scaled)
            again = self._run_and_check(problem, rescaled, seconds)
            if again.status is Status.CONVERGED:
                return again
            problem.move_to(point)
        return outcome

    def _refuse_to_relax(self, problem: Problem) -> None:
        for variable in problem.gapped:
            raise InputError(
                f"{variable.name} has a domain with gaps, which {self.label} would ignore; "
                f"{USE_SEARCH}"
            )
        if any(problem.integers) and not self.takes_integers:
            name = problem.variables[problem.integers.index(True)].name
            raise InputError(
                f"{name} is an integer variable, which {self.label} would relax; "
                "use the solver bonmin or scip"
            )

    def _run_and_check(self, problem: Problem, scaled: Scaled, seconds: float) -> Outcome:
        seconds = seconds if seconds == math.inf else min(seconds, _MOST_SECONDS)
        reply = self.run(problem, scaled, seconds)
        outcome = _checked(problem, reply, scaled)
        if outcome.status is Status.STOPPED and outcome.loss == math.inf:
            # A solver stopped from outside returns nothing; a feasible start is still a policy.
            return _checked(problem, replace(reply, point=scaled.start), scaled)
        return outcome


def _checked(problem: Problem, reply: Reply, scaled: Scaled) -> Outcome:
    """Judge the reply by Pyomo's own evaluation of the point."""
    bound = None if reply.bound is None else reply.bound * scaled.objective_unit
    if reply.point is None or reply.status in (Status.INFEASIBLE, Status.UNBOUNDED, Status.FAILED):
        return Outcome(reply.status, reply.reason, bound=bound)
    try:
        loss = load(problem, np.array(reply.point, float).ravel(), scaled)
    except BadPointError as fault:
        if reply.status is Status.STOPPED:
            return Outcome(Status.STOPPED, reply.reason, bound=bound)
        return Outcome(Status.FAILED, f"{reply.reason}, but {fault}")
    prices = {}
    if reply.multipliers is not None:
        per_unit = -problem.sign * scaled.objective_unit / scaled.row_units
        prices = dict(
            zip(map(id, problem.rows), per_unit * np.ravel(reply.multipliers), strict=True)
        )
    return Outcome(reply.status, reply.reason, loss, prices, bound)
