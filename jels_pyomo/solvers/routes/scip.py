"""SCIP, a global MINLP solver, through PySCIPOpt.

Pyomo's `scip_direct` takes no starting point and can hang once SCIP's log fills a pipe.
"""

import contextlib
import io
import math
from typing import TYPE_CHECKING

from pyomo.common.tee import capture_output

from jels_pyomo.errors import InputError, SolverUnavailableError, missing_extra
from jels_pyomo.solvers.base import DEFAULT_SECONDS, Options, Reply, Solver, Status
from jels_pyomo.solvers.problem import Problem, variables_in
from jels_pyomo.solvers.routes.options import normalised, refused_option
from jels_pyomo.solvers.scaled_model import finite
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.tape.program import INPUT
from jels_pyomo.tape.values import evaluate

if TYPE_CHECKING:
    from pyscipopt import Model, Variable
    from pyscipopt.scip import GenExpr

_OPTIONS = {"limits/gap": 1e-6, "numerics/feastol": 1e-8}
# The scaled objective is about 1e3; a bound beyond this comes from SCIP's own infinity.
_NO_BOUND = 1e15
_STATUS = {
    "optimal": Status.CONVERGED,
    "gaplimit": Status.CONVERGED,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
}


class Scip(Solver):
    takes_integers = True
    wants_bounds = True

    def __init__(self, options: Options, verbose: bool) -> None:
        super().__init__(normalised(options), verbose)
        try:
            import pyscipopt
        except ImportError as error:
            raise SolverUnavailableError(missing_extra("SCIP", "scip")) from error
        self._library = pyscipopt
        self.label = f"SCIP {pyscipopt.Model().version()} (PySCIPOpt {pyscipopt.__version__})"

    def run(self, problem: Problem, scaled: Scaled, seconds: float) -> Reply:
        model, x = self._model_of(problem, scaled)
        if self.verbose:
            model.redirectOutput()
        else:
            model.hideOutput()
        limit = {"limits/time": DEFAULT_SECONDS if seconds == math.inf else seconds}
        for name, value in (_OPTIONS | limit | self.options).items():
            try:
                with contextlib.redirect_stderr(io.StringIO()):
                    model.setParam(name, value)
            except (LookupError, ValueError, TypeError, OverflowError):
                raise refused_option("SCIP", name, value) from None
            # PySCIPOpt cuts 10.5 down to an integer.
            if isinstance(value, float) and model.getParam(name) != value:
                raise refused_option("SCIP", name, value)
        try:
            if self.verbose:
                model.optimize()
            else:
                # The LP solver prints warnings that hideOutput does not reach.
                with capture_output(io.StringIO(), capture_fd=True):
                    model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises the bare class.
            return Reply(Status.FAILED, str(error))
        reason = model.getStatus()
        if reason == "userinterrupt":
            raise KeyboardInterrupt
        status = _STATUS.get(reason, Status.STOPPED if reason.endswith("limit") else Status.FAILED)
        point = [model.getVal(variable) for variable in x] if model.getNSols() else None
        bound = model.getDualbound()
        return Reply(status, reason, point, bound=bound if abs(bound) < _NO_BOUND else None)

    def _model_of(self, problem: Problem, scaled: Scaled) -> tuple["Model", list["Variable"]]:
        scip = self._library
        model = scip.Model()
        x = [
            model.addVar(vtype="I" if whole else "C", lb=finite(low), ub=finite(high))
            for whole, low, high in zip(problem.integers, *scaled.bounds, strict=True)
        ]
        # As general expressions; polynomials would be multiplied out, which weakens the bounds.
        symbols = [
            float(unit) * scip.scip.buildGenExprObj(stand_in)
            for unit, stand_in in zip(scaled.variable_units, x, strict=True)
        ]
        functions = {name: getattr(scip, name) for name in ("exp", "log", "sqrt", "sin", "cos")}
        functions["abs"] = abs
        functions["tanh"] = lambda x: 1 - 2 / (scip.exp(2 * x) + 1)
        functions["**"] = self._power
        problem.require_only(functions)
        _refuse_powers_of_negatives(problem)
        objective, *bodies = problem.program.run(symbols, problem.given_values(), functions)
        for body, unit, low, high in zip(bodies, scaled.row_units, *scaled.row_limits, strict=True):
            # An Expr_if on fixed variables may have left a plain number.
            scaled_body = scip.scip.buildGenExprObj(body / float(unit))
            model.addCons(scip.ExprCons(scaled_body, lhs=finite(low), rhs=finite(high)))
        # SCIP's objective must be linear.
        loss = model.addVar(lb=None, obj=1)
        model.addCons(problem.sign / scaled.objective_unit * objective - loss <= 0)
        start_loss = problem.loss() / scaled.objective_unit
        if math.isfinite(start_loss):
            start = model.createSol()
            for variable, value in zip([*x, loss], [*scaled.start, start_loss], strict=True):
                model.setSolVal(start, variable, value)
            model.addSol(start)
        return model, x

    def _power(self, base: "GenExpr | float", exponent: "GenExpr | float") -> "GenExpr | float":
        """SCIP's own power takes only a number for its exponent."""
        if isinstance(base, float) or isinstance(exponent, float):
            return base**exponent
        return self._library.exp(exponent * self._library.log(base))


def _refuse_powers_of_negatives(problem: Problem) -> None:
    """As exp(y log x), the power x ** y would lose the points at which x <= 0 and y is whole."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    steps = problem.program.steps
    for k, (name, positions) in enumerate(steps):
        if name != "**" or steps[positions[1]][0] == INPUT:
            continue
        base, exponent = (problem.sources[j] for j in positions)
        if steps[positions[0]][0] == INPUT:
            least = evaluate(base)
        elif all(variable.is_integer() for variable in variables_in(exponent)):
            least = compute_bounds_on_expr(base)[0] or 0
        else:
            continue
        if least <= 0:
            raise InputError(
                f"SCIP takes {problem.sources[k]} only if its base is positive; "
                "bound the base above zero, or use another solver"
            )
