"""Bonmin, Uno and SLEQP, which come with CasADi.

They run in a child process: Bonmin can overrun its own time limit by minutes, and all three
print whether asked to or not.
"""

import math
from abc import abstractmethod
from pathlib import Path

import casadi

from jels_pyomo.errors import OptionError, SolverUnavailableError
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Status
from jels_pyomo.solvers.problem import SOLVED_TOLERANCE, Problem
from jels_pyomo.solvers.routes import ipopt, plugin_worker
from jels_pyomo.solvers.routes.bundled import QUIET, bundled_label
from jels_pyomo.solvers.routes.child import OWN_SHARE_OF_TIME, Answer, ChildSolver
from jels_pyomo.solvers.routes.options import (
    as_option_file,
    converted,
    normalised,
    refuse_add_ons,
    refused_option,
)
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.solvers.translation import arguments_of, translation_of

# A trust region judges steps by the objective, which in floating point cannot show a slope
# below about 1e-8 of its size. The SQP solvers' tolerances must stay above that.
_SQP_OBJECTIVE_SIZE = 1.0
_SQP_STATIONARITY = 1e-7
_SLEQP_COUNTS = ("max_iter", "max_newton_iterations", "num_quasi_newton_iterates", "num_threads")


class _Plugin(ChildSolver):
    title: str

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(normalised(options), verbose)
        self.plugin = self.title.lower()
        if not any(Path(casadi.__file__).parent.glob(f"*nlpsol_{self.plugin}*")):
            raise SolverUnavailableError(
                f"this build of CasADi has no {self.title}; use the method search with the solver "
                "ipopt, which needs none, or the solver scip"
            )
        self.label = bundled_label(self.title, self.plugin)
        try:
            self.prepare()
            self._check_options()
        except BaseException:
            self.close()
            raise

    def prepare(self) -> None:
        """Convert or refuse the options that CasADi would drop or round in silence."""

    def _check_options(self) -> None:
        if not self.options or self._runs_with(self.options):
            return
        for name, value in self.options.items():
            if not self._runs_with({name: value}):
                raise refused_option(self.title, name, value)
        refuse_add_ons(self.title, self.options)
        raise OptionError(f"{self.title} cannot run with the options {self.options} together")

    def _runs_with(self, options: Options) -> bool:
        """Bonmin judges a value strictly only when it reads it from a file."""
        settings = QUIET | self.settings(options, [False], DEFAULT_SECONDS)
        file = as_option_file({k: v for k, v in options.items() if isinstance(v, float)})
        call = (plugin_worker.try_out, self.plugin, settings, file)
        answer, log = self.ask(*call, seconds=DEFAULT_SECONDS)
        # Uno reports a part that it lacks only in its log.
        return not answer and "An error occurred" not in log

    @abstractmethod
    def settings(self, user: Options, integers: list[bool], seconds: float) -> Options:
        """CasADi's options for one solve."""

    @abstractmethod
    def status(self, reply: Answer, log: str, scaled: Scaled) -> Status:
        """What the solver's return status means."""

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        seconds = DEFAULT_SECONDS if seconds == math.inf else seconds
        translation = translation_of(problem)
        own_seconds = seconds * OWN_SHARE_OF_TIME
        settings = QUIET | self.settings(self.options, problem.integers, own_seconds)
        call = (self.plugin, translation.nlp(), settings, arguments_of(problem, scaled))
        reply, log = self.ask(plugin_worker.solve, *call, seconds=seconds)
        if "lost" in reply:
            return reply["lost"]
        if "error" in reply:
            return Reply(Status.FAILED, reply["error"].splitlines()[-1].split(": ", 1)[-1])
        point = reply["point"] if abs(reply["objective"]) < 1e50 else None
        return Reply(self.status(reply, log, scaled), reply["reason"], point)


class Bonmin(_Plugin):
    """Branch and bound around IPOPT. Its bound holds only for convex problems, so none is given."""

    title = "Bonmin"
    takes_integers = True

    def settings(self, user: Options, integers: list[bool], seconds: float) -> Options:
        # By default Bonmin ignores a gain of 1e-5, which can be the gain from the next n.
        own = {"time_limit": seconds, "cutoff_decr": 1e-8, "sb": "yes", "mu_strategy": "monotone"}
        return {"discrete": integers, "bonmin": ipopt.OPTIONS | own | user}

    def status(self, reply: Answer, log: str, scaled: Scaled) -> Status:
        if reply["reason"] == "INFEASIBLE" and "FAILED" in log:
            # Bonmin also calls a problem infeasible when IPOPT merely failed on it.
            reply["reason"] = "IPOPT failed on a relaxation"
            return Status.FAILED
        return {
            "SUCCESS": Status.CONVERGED,
            "INFEASIBLE": Status.INFEASIBLE,
            "CONTINUOUS_UNBOUNDED": Status.UNBOUNDED,
            "LIMIT_EXCEEDED": Status.STOPPED,
        }.get(reply["reason"], Status.FAILED)


class Uno(_Plugin):
    title = "Uno"
    objective_size = _SQP_OBJECTIVE_SIZE

    def prepare(self) -> None:
        facts, _ = self.ask(plugin_worker.uno_facts, list(self.options), seconds=DEFAULT_SECONDS)
        if "version" not in facts:
            raise SolverUnavailableError("Uno does not load; run: pip install --upgrade casadi")
        for name, value in self.options.items():
            self.options[name] = converted(self.title, name, value, facts["types"][name])
        self.label = self.label.replace("Uno (", f"Uno {facts['version']} (")

    def settings(self, user: Options, integers: list[bool], seconds: float) -> Options:
        own = {"time_limit": seconds, "primal_tolerance": 1e-9, "dual_tolerance": _SQP_STATIONARITY}
        return {"uno": own | user}

    def status(self, reply: Answer, log: str, scaled: Scaled) -> Status:
        return {
            "Converged with feasible KKT point": Status.CONVERGED,
            "Converged with feasible FJ point": Status.ACCEPTABLE,
            "Terminated with feasible small step": Status.ACCEPTABLE,
            "Converged with infeasible stationary point": Status.INFEASIBLE,
            "Terminated with unbounded problem": Status.UNBOUNDED,
        }.get(reply["reason"], Status.STOPPED if reply["out_of_time"] else Status.FAILED)


class Sleqp(_Plugin):
    title = "SLEQP"
    objective_size = _SQP_OBJECTIVE_SIZE

    def prepare(self) -> None:
        for name, value in self.options.items():
            if name in _SLEQP_COUNTS:
                self.options[name] = converted(self.title, name, value, int)

    def settings(self, user: Options, integers: list[bool], seconds: float) -> Options:
        options = {"feas_tol": 1e-9, "stat_tol": _SQP_STATIONARITY} | user
        # CasADi keeps these for itself.
        outer = {"max_wall_time": seconds, "max_iter": options.pop("max_iter", 1000)}
        return outer | {"sleqp": options}

    def status(self, reply: Answer, log: str, scaled: Scaled) -> Status:
        if reply["reason"] == "deadpoint":
            # CasADi reports this as a success, even at an infeasible point.
            low, high = scaled.row_limits
            outside = (reply["rows"] - reply["rows"].clip(low, high)) ** 2 > SOLVED_TOLERANCE**2
            return Status.INFEASIBLE if outside.any() else Status.ACCEPTABLE
        return {
            "optimal": Status.CONVERGED,
            "infeasible": Status.INFEASIBLE,
            "unbounded": Status.UNBOUNDED,
            "time limit": Status.STOPPED,
        }.get(reply["reason"], Status.FAILED)
