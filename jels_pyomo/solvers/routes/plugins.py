"""Bonmin, Uno and SLEQP, which come with CasADi.

They run in a child process: Bonmin can overrun its own time limit by minutes, and all three
print whether asked to or not.
"""

import math
from abc import abstractmethod
from pathlib import Path

import casadi

from jels_pyomo.errors import SolverUnavailableError
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Status, refused_option
from jels_pyomo.solvers.problem import SOLVED_TOLERANCE, Problem
from jels_pyomo.solvers.routes import ipopt, plugin_worker
from jels_pyomo.solvers.routes.bundled import QUIET, bundled_label
from jels_pyomo.solvers.routes.child import OWN_SHARE_OF_TIME, Answer, ChildSolver
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.solvers.translation import arguments_of, translation_of

# A trust region judges steps by the objective, which in floating point cannot show a slope
# below about 1e-8 of its size. The SQP solvers' tolerances must stay above that.
_SQP_OBJECTIVE_SIZE = 1.0
_SQP_STATIONARITY = 1e-7


class _Plugin(ChildSolver):
    title: str

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(options, verbose)
        self.plugin = self.title.lower()
        if not any(Path(casadi.__file__).parent.glob(f"*nlpsol_{self.plugin}*")):
            raise SolverUnavailableError(f"this build of CasADi has no {self.title}")
        self.label = bundled_label(self.title, self.plugin)

    @abstractmethod
    def settings(self, problem: Problem, seconds: float) -> Options:
        """CasADi's options for one solve."""

    @abstractmethod
    def status(self, reply: Answer, log: str, scaled: Scaled) -> Status:
        """What the solver's return status means."""

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        seconds = DEFAULT_SECONDS if seconds == math.inf else seconds
        translation = translation_of(problem)
        settings = QUIET | self.settings(problem, seconds * OWN_SHARE_OF_TIME)
        call = (self.plugin, translation.nlp(), settings, arguments_of(problem, scaled))
        reply, log = self.ask(plugin_worker.solve, *call, seconds=seconds)
        if "lost" in reply:
            return reply["lost"]
        if "error" in reply:
            for name, value in self.options.items():
                if name in reply["error"] or name in log:
                    raise refused_option(self.title, name, value)
            return Reply(Status.FAILED, reply["error"].splitlines()[-1].split(": ", 1)[-1])
        point = reply["point"] if abs(reply["objective"]) < 1e50 else None
        return Reply(self.status(reply, log, scaled), reply["reason"], point)


class Bonmin(_Plugin):
    """Branch and bound around IPOPT. Its bound holds only for convex problems, so none is given."""

    title = "Bonmin"
    takes_integers = True

    def settings(self, problem: Problem, seconds: float) -> Options:
        # By default Bonmin ignores a gain of 1e-5, which can be the gain from the next n.
        own = {"time_limit": seconds, "cutoff_decr": 1e-8, "sb": "yes", "mu_strategy": "monotone"}
        return {"discrete": problem.integers, "bonmin": ipopt.OPTIONS | own | self.options}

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

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(options, verbose)
        facts, _ = self.ask(plugin_worker.uno_facts, options, seconds=DEFAULT_SECONDS)
        if "version" not in facts or facts["unknown"]:
            self.close()
            for name in facts.get("unknown", []):
                raise refused_option(self.title, name, options[name])
            raise SolverUnavailableError("Uno does not load; run: pip install --upgrade casadi")
        self.label = self.label.replace("Uno (", f"Uno {facts['version']} (")

    def settings(self, problem: Problem, seconds: float) -> Options:
        own = {"time_limit": seconds, "primal_tolerance": 1e-9, "dual_tolerance": _SQP_STATIONARITY}
        return {"uno": own | self.options}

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

    def settings(self, problem: Problem, seconds: float) -> Options:
        options = {"feas_tol": 1e-9, "stat_tol": _SQP_STATIONARITY} | self.options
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
