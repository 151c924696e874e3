"""The in-process IPOPT as a solver for any smooth Pyomo NLP."""

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.opt import Solution, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Ended

from jels_pyomo import clock
from jels_pyomo.errors import InputError
from jels_pyomo.solvers.base import Options, Status
from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.registry import in_process_ipopt
from jels_pyomo.solvers.routes import ipopt

NAME = "jels_ipopt"
_ENDED = {
    Status.CONVERGED: (SolverStatus.ok, Ended.optimal),
    Status.ACCEPTABLE: (SolverStatus.warning, Ended.feasible),
    Status.INFEASIBLE: (SolverStatus.warning, Ended.infeasible),
    Status.UNBOUNDED: (SolverStatus.warning, Ended.unbounded),
    Status.STOPPED: (SolverStatus.aborted, Ended.maxTimeLimit),
    Status.FAILED: (SolverStatus.error, Ended.error),
}


def register_ipopt() -> str:
    """Make `SolverFactory("jels_ipopt")` work, and return that name.

    >>> m = pyo.ConcreteModel()
    >>> m.y = pyo.Var(initialize=0)
    >>> m.error = pyo.Objective(expr=(m.y - 2) ** 2)
    >>> results = pyo.SolverFactory(register_ipopt()).solve(m)
    >>> round(m.y.value, 6)
    2.0
    """
    pyo.SolverFactory.register(NAME, doc="IPOPT in process, with derivatives from CasADi")(Ipopt)
    return NAME


class Ipopt:
    """Follows the calling convention of Pyomo's solvers."""

    name = NAME

    def __init__(self, options: Options | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def __enter__(self) -> "Ipopt":
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        number = in_process_ipopt({}, False).label.split()[1]
        return tuple(int(part) for part in number.split(".") if part.isdigit())

    def solve(
        self,
        model: BlockData,
        tee: bool = False,
        options: Options | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        **unsupported: object,
    ) -> SolverResults:
        if unsupported:
            raise InputError(f"{NAME} takes no argument {', '.join(unsupported)}")
        solver = in_process_ipopt(ipopt.COLD_START | dict(self.options) | (options or {}), tee)
        if timelimit is not None:
            solver.deadline = clock.now() + timelimit
        problem = Problem.of(model)
        before = [variable.value for variable in problem.variables]
        outcome = solver.solve(problem, rescale=False)
        results = SolverResults()
        results.solver.name, results.solver.message = solver.label, outcome.reason
        results.solver.status, results.solver.termination_condition = _ENDED[outcome.status]
        if outcome.reason == ipopt.NAMES[-1]:
            results.solver.termination_condition = Ended.maxIterations
        feasible = outcome.loss < float("inf")
        duals = [(c, outcome.prices.get(id(c), 0.0)) for c in problem.rows + problem.others]
        # A row that stands for another kind of component has no place in a Suffix.
        duals = [(c, dual) for c, dual in duals if isinstance(c, ConstraintData)]
        if feasible and load_solutions:
            suffix = model.component("dual")
            if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
                suffix.clear_all_values()
                suffix.update(duals)
            return results
        if feasible:
            solution = Solution()
            solution._cuid = False
            solution.variable = {v.name: {"Value": v.value} for v in problem.variables}
            solution.constraint = {c.name: {"Dual": dual} for c, dual in duals}
            results.solution.insert(solution)
        for variable, value in zip(problem.variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
        return results
