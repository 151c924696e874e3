"""Any solver that Pyomo's SolverFactory knows, or a solver object."""

import contextlib
import io
import math
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileContext, TempfileManager
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.opt import SolverResults
from pyomo.opt import TerminationCondition as Ended

from jels_pyomo.errors import SolverUnavailableError
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Solver, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.scaled_model import scaled_model
from jels_pyomo.solvers.scaling import Scaled

_STATUS = {
    Ended.optimal: Status.CONVERGED,
    Ended.locallyOptimal: Status.CONVERGED,
    Ended.globallyOptimal: Status.CONVERGED,
    Ended.feasible: Status.ACCEPTABLE,
    Ended.infeasible: Status.INFEASIBLE,
    Ended.unbounded: Status.UNBOUNDED,
    Ended.maxTimeLimit: Status.STOPPED,
}


def status_of_results(results: SolverResults) -> tuple[Status, str]:
    """Pyomo reads "acceptable" as optimal and any AMPL limit as one of iterations."""
    ended, message = results.solver.termination_condition, results.solver.message
    reason = " ".join(message.replace("\\x3a", ":").split()) if isinstance(message, str) else ""
    if "acceptable" in reason.lower():
        return Status.ACCEPTABLE, reason
    if ended == Ended.maxIterations and "time" in reason.lower():
        return Status.STOPPED, reason
    return _STATUS.get(ended, Status.FAILED), reason or str(ended)


class PyomoSolver(Solver):
    """Integer variables go to the solver as they are; a relaxed answer fails the check."""

    takes_integers = True
    wants_bounds = True

    def __init__(self, solver: Any, options: Options, verbose: bool) -> None:
        super().__init__(options, verbose)
        name = getattr(solver, "name", None) or type(solver).__name__
        if isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper):
            # Give an object of Pyomo's newer interface the calling convention of the older one.
            wrapper = type(type(solver).__name__, (LegacySolverWrapper, type(solver)), {})()
            wrapper.config = solver.config()
            solver = wrapper
        with LoggingIntercept(io.StringIO(), "pyomo"):
            if hasattr(solver, "available") and not solver.available(exception_flag=False):
                raise SolverUnavailableError(
                    f"the solver {name} is not installed; install it so that Pyomo finds it, "
                    "or run `jels solvers` to see those that work here"
                )
            version = solver.version() if hasattr(solver, "version") else None
        number = (
            ".".join(map(str, version[:3])) if isinstance(version, tuple) else "unknown version"
        )
        self._solver, self.label = solver, f"{name} {number} (Pyomo)"

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        m = scaled_model(problem, scaled)
        seconds = DEFAULT_SECONDS if seconds == math.inf else seconds
        settings = {"tee": self.verbose, "timelimit": seconds, "load_solutions": False}
        with contextlib.ExitStack() as cleanup:
            log = cleanup.enter_context(LoggingIntercept(io.StringIO(), "pyomo"))
            cleanup.callback(_unwind_temporary_files, TempfileManager.push())
            try:
                results = self._solver.solve(m, options=dict(self.options), **settings)
                status, reason = status_of_results(results)
                if not len(results.solution) or status in (Status.FAILED, Status.INFEASIBLE):
                    return Reply(Status.FAILED if status is Status.CONVERGED else status, reason)
                m.solutions.load_from(results)
            except Exception as error:  # Each interface has errors of its own.
                status = Status.STOPPED if "Timeout" in type(error).__name__ else Status.FAILED
                return Reply(status, " ".join(f"{error} {log.getvalue()[-300:]}".split()))
        return Reply(status, reason, [x.value for x in m.x.values()])


def _unwind_temporary_files(ours: TempfileContext) -> None:
    """Pyomo's older interfaces leave their files behind when a solver fails."""
    while TempfileManager.pop() is not ours:
        pass
