"""Any solver that Pyomo's SolverFactory knows, or a solver object."""

import contextlib
import inspect
import io
import math
import warnings
from typing import Any

from pyomo.common.config import ConfigDict
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileContext, TempfileManager
from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.opt import SolverResults
from pyomo.opt import TerminationCondition as Ended
from pyomo.solvers.plugins.solvers.direct_or_persistent_solver import DirectOrPersistentSolver
from pyomo.solvers.plugins.solvers.GAMS import GAMSDirect, GAMSShell

from jels_pyomo.errors import Notice, SolverUnavailableError
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Solver, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.routes.options import refused_option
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
    _warned = False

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
        keywords = self._keywords(seconds)
        with contextlib.ExitStack() as cleanup:
            log = cleanup.enter_context(LoggingIntercept(io.StringIO(), "pyomo"))
            cleanup.callback(_unwind_temporary_files, TempfileManager.push())
            try:
                results = self._solver.solve(m, **keywords)
                status, reason = status_of_results(results)
                # A solver that cannot be told otherwise leaves its point in the model.
                has_point = "load_solutions" not in keywords or len(results.solution)
                if not has_point or status in (Status.FAILED, Status.INFEASIBLE):
                    return Reply(Status.FAILED if status is Status.CONVERGED else status, reason)
                if "load_solutions" in keywords:
                    m.solutions.load_from(results)
            except Exception as error:  # Each interface has errors of its own.
                for name, value in self.options.items():
                    if isinstance(error, ValueError) and f"'{name}'" in str(error):
                        raise refused_option(self.label, name, value) from error
                status = Status.STOPPED if "Timeout" in type(error).__name__ else Status.FAILED
                return Reply(status, " ".join(f"{error} {log.getvalue()[-300:]}".split()))
        return Reply(status, reason, [x.value for x in m.x.values()])

    def _keywords(self, seconds: float) -> Options:
        """Pyomo's solvers differ in the names under which they take the same things."""
        limit = DEFAULT_SECONDS if seconds == math.inf else seconds
        offered = {"tee": self.verbose, "load_solutions": False, "options": dict(self.options)}
        if isinstance(self._solver, GAMSDirect | GAMSShell):
            lines = {**self._solver.options, **self.options}.get("add_options") or []
            del offered["options"]
            return offered | self.options | {"add_options": [f"option reslim={limit};", *lines]}
        taken = _keywords_taken(self._solver)
        offered |= {"timelimit" if "timelimit" in taken else "time_limit": limit}
        keywords = {name: value for name, value in offered.items() if name in taken}
        if seconds < math.inf and not taken & {"timelimit", "time_limit"} and not self._warned:
            self._warned = True
            note = f"{self.label} takes no time limit, so time_limit holds only between its calls"
            warnings.warn(note, Notice, stacklevel=2)
        # MindtPy and GDPopt accept `options` too, but drop them on the way to their algorithm.
        return keywords if "options" in taken else keywords | self.options


def _keywords_taken(solver: Any) -> set[str]:
    usual = {"tee", "load_solutions", "options", "timelimit"}
    if isinstance(solver, DirectOrPersistentSolver):
        return usual - {"timelimit"}  # They accept it, and never read it.
    parameters = inspect.signature(solver.solve).parameters
    if "timelimit" not in parameters and isinstance(getattr(solver, "CONFIG", None), ConfigDict):
        return set(solver.CONFIG)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return usual if takes_any else set(parameters)


def _unwind_temporary_files(ours: TempfileContext) -> None:
    """Pyomo's older interfaces leave their files behind when a solver fails."""
    while TempfileManager.pop() is not ours:
        pass
