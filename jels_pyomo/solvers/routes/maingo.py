"""MAiNGO, a global MINLP solver, through maingopy.

It runs in a child process, since it looks at its clock only between nodes.

It counts whole seconds of processor time, so under a limit of less than 13 s it may be killed
before it reports its bound.

Every variable needs a finite range. A missing end is assumed 1,000 times the starting value away. A
divisor or a logarithm's argument that may reach zero is assumed to keep its sign, and 1e-9 of its
size. After either assumption there is no bound. Positive variables with a wide range are passed as
logarithms.
"""

import math
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from pyomo.core.base.var import VarData

from jels_pyomo.errors import SolverUnavailableError, missing_extra
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Status
from jels_pyomo.solvers.problem import Limits, Problem
from jels_pyomo.solvers.routes import maingo_worker
from jels_pyomo.solvers.routes.child import OWN_SHARE_OF_TIME, Answer, ChildSolver
from jels_pyomo.solvers.routes.options import refused_option
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.tape.values import evaluate

_OPTIONS: Options = {
    "epsilonR": 1e-6,
    "epsilonA": 1e-7,
    "deltaIneq": 1e-8,
    "deltaEq": 1e-8,
    "LBP_linPoints": 2,  # Kelley's cuts give closer bounds than the midpoint alone.
    "loggingDestination": 1,  # Standard output only.
    "writeResultFile": 0,
}
_REAL_OPTION = re.compile(
    "^(epsilon|delta|target|infinity)|_maxTime"
    "|(Tol|Coefficient|Improvement|Percentage|Weight|_maxSize)$"
)
# A side without a bound is assumed to end this many times the start's size away from it.
_REACH = 1e3
_WIDE = 100
_STATUS = {"GLOBALLY_OPTIMAL": Status.CONVERGED, "INFEASIBLE": Status.INFEASIBLE}


class Maingo(ChildSolver):
    takes_integers = True
    wants_bounds = True

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(options, verbose)
        if find_spec("maingopy") is None:
            raise SolverUnavailableError(missing_extra("MAiNGO", "maingo"))
        self.label = f"MAiNGO {version('maingopy')} (maingopy)"
        self._settings = dict(_OPTIONS)
        for name, value in options.items():
            try:
                self._settings[name] = number = float(value)  # type: ignore[arg-type]
            except (TypeError, ValueError):
                raise refused_option("MAiNGO", name, value) from None
            # MAiNGO cuts 10.5 down to an integer.
            if not (number.is_integer() or _REAL_OPTION.search(name)):
                raise refused_option("MAiNGO", name, value)
        # This starts the child, so no solve's clock counts that.
        answer, _ = self.ask(maingo_worker.unknown_options, self._settings, seconds=DEFAULT_SECONDS)
        if answer.get("unknown") != []:
            self.close()
            for name in answer.get("unknown", []):
                raise refused_option("MAiNGO", name, options.get(name))
            raise SolverUnavailableError("MAiNGO does not load; run: pip install -U maingopy")

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        problem.require_only(maingo_worker.FUNCTIONS)
        seconds = DEFAULT_SECONDS if seconds == math.inf else seconds
        # Both are whole seconds: of the processor, and of the clock with a least value of 10.
        own = int(seconds * OWN_SHARE_OF_TIME)
        settings = {"maxTime": max(own, 1), "maxwTime": max(own, 10)} | self._settings
        known = _known_bounds(problem, scaled)
        reach = _REACH * np.maximum(np.abs(scaled.start), 1)
        low = np.where(np.isfinite(known[0]), known[0], np.minimum(scaled.start, known[1]) - reach)
        high = np.where(np.isfinite(known[1]), known[1], np.maximum(scaled.start, low) + reach)
        if (low > high).any():
            return Reply(Status.INFEASIBLE, "the limits on a variable leave it no value")
        task = _task(problem, scaled, (low, high))
        answer, log = self.ask(maingo_worker.solve, task, settings, Path.cwd(), seconds=seconds)
        if "lost" in answer:
            return answer["lost"]
        for name, value in self.options.items():
            # MAiNGO replaces a value that is out of range, and says so only in its log.
            if re.search(rf"\b{re.escape(name)} (has|have) to be|Cannot use {name}\b", log):
                raise refused_option("MAiNGO", name, value)
        if "error" in answer:
            return Reply(Status.FAILED, " ".join(answer["error"].split()))
        return _reply(answer, problem, known, (low, high))


def _known_bounds(problem: Problem, scaled: Scaled) -> Limits:
    """The variables' bounds, tightened by each constraint on a variable alone."""
    low, high = (side.copy() for side in scaled.bounds)
    column = {id(variable): j for j, variable in enumerate(problem.variables)}
    for position, least, most in zip(
        problem.program.outputs[1:], *problem.row_limits(), strict=True
    ):
        if isinstance(body := problem.sources[position], VarData):
            j = column[id(body)]
            low[j] = max(low[j], least / scaled.variable_units[j])
            high[j] = min(high[j], most / scaled.variable_units[j])
    whole = problem.integers
    return np.where(whole, np.ceil(low - 1e-9), low), np.where(whole, np.floor(high + 1e-9), high)


def _task(problem: Problem, scaled: Scaled, box: Limits) -> maingo_worker.Task:
    start = np.clip(np.where(problem.integers, np.round(scaled.start), scaled.start), *box)
    # Halving a wide range evenly would spend most nodes on its upper end.
    logarithmic = ~np.array(problem.integers) & (box[0] > 0) & (box[1] > _WIDE * box[0])
    ranges = np.array([*box, start])
    ranges[:, logarithmic] = np.log(ranges[:, logarithmic])
    columns = (*ranges.tolist(), scaled.variable_units.tolist(), problem.integers)
    return maingo_worker.Task(
        problem.program,
        problem.given_values(),
        list(map(maingo_worker.Variable, *columns, logarithmic.tolist())),
        [problem.sign * float(scaled.objective_unit), *scaled.row_units.tolist()],
        list(zip(*(side.tolist() for side in scaled.row_limits), strict=True)),
        list(map(evaluate, problem.sources)),
    )


def _reply(answer: Answer, problem: Problem, known: Limits, box: Limits) -> Reply:
    """What holds only inside an assumed range is no bound, no optimum and no infeasibility."""
    point, status = answer["point"], _STATUS.get(answer["status"], Status.STOPPED)
    assumed = np.isinf(known)
    in_the_way = assumed if point is None else assumed & np.isclose(box, point, rtol=1e-3)
    if status is not Status.STOPPED and in_the_way.any():
        name = problem.variables[in_the_way.any(axis=0).argmax()].name
        reason = f"the answer may lie beyond the range assumed for {name}; give it finite bounds"
        return Reply(Status.FAILED, reason)
    if status is Status.INFEASIBLE and answer["narrowed"]:
        return Reply(Status.FAILED, "no feasible point gives each divisor its sign at the start")
    proven = not (assumed.any() or answer["narrowed"])
    reason = answer["status"].lower().replace("_", " ")
    reason = f"a limit was reached ({reason})" if status is Status.STOPPED else reason
    return Reply(status, reason, point, bound=answer["bound"] if proven else None)
