"""From what the user wrote for `solver=` to a solver."""

import contextlib
import io
import logging
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jels_pyomo.errors import InputError, SolverUnavailableError, nearest
from jels_pyomo.solvers.base import Options, Solver
from jels_pyomo.solvers.routes.bundled import BundledIpopt
from jels_pyomo.solvers.routes.cyipopt import Cyipopt
from jels_pyomo.solvers.routes.executable import ExecutableIpopt
from jels_pyomo.solvers.routes.maingo import Maingo
from jels_pyomo.solvers.routes.plugins import Bonmin, Sleqp, Uno
from jels_pyomo.solvers.routes.pyomo import PyomoSolver
from jels_pyomo.solvers.routes.scip import Scip

Maker = Callable[[Options, bool], Solver]


def _first_ipopt(options: Options, verbose: bool) -> Solver:
    for route in (Cyipopt, ExecutableIpopt):
        with contextlib.suppress(SolverUnavailableError):
            return route(options, verbose)
    return BundledIpopt(options, verbose)


def in_process_ipopt(options: Options, verbose: bool) -> Solver:
    with contextlib.suppress(SolverUnavailableError):
        return Cyipopt(options, verbose)
    return BundledIpopt(options, verbose)


ROUTES: dict[str, Maker] = {
    "ipopt": _first_ipopt,
    "cyipopt": Cyipopt,
    "ipopt-executable": ExecutableIpopt,
    "ipopt-bundled": BundledIpopt,
    "bonmin": Bonmin,
    "uno": Uno,
    "sleqp": Sleqp,
    "scip": Scip,
    "maingo": Maingo,
}
_ALIASES = {"scip_direct": "scip", "scip_persistent": "scip"}
# Executables that Pyomo drives by name without listing them.
_AMPL_SOLVERS = ("couenne", "knitro", "knitroampl", "minos", "snopt", "loqo", "octeract", "pounce")


def make_solver(solver: object, options: Options, verbose: bool) -> Solver:
    options = {k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()}
    if not isinstance(solver, str):
        if not callable(getattr(solver, "solve", None)):
            raise InputError(f"solver must be a name or a Pyomo solver object; got {solver!r}")
        return PyomoSolver(solver, options, verbose)
    name = _ALIASES.get(solver, solver.lower())
    if name in ROUTES:
        return ROUTES[name](options, verbose)
    with LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
        made = pyo.SolverFactory(solver)
        known = solver in pyo.SolverFactory or solver in _AMPL_SOLVERS
        if not known and not made.available(exception_flag=False):
            raise InputError(
                f"unknown solver {solver!r}; did you mean {nearest(solver, ROUTES)}? Use one of "
                f"{', '.join(ROUTES)}, or a name that Pyomo's SolverFactory knows"
            )
    if type(made).__name__ == "UnknownSolver":
        raise SolverUnavailableError(f"the solver {solver} is not installed; put it on PATH")
    return PyomoSolver(made, options, verbose)
