"""From what the user wrote for `solver=` to a solver."""

import contextlib
import io
import logging
from importlib import import_module

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jels_pyomo.errors import InputError, SolverUnavailableError, nearest
from jels_pyomo.solvers.base import Options, Solver

# The file in `routes/` and the class of each. A file is imported when its solver is first used.
_CLASSES = {
    "cyipopt": ("cyipopt", "Cyipopt"),
    "ipopt-executable": ("executable", "ExecutableIpopt"),
    "ipopt-bundled": ("bundled", "BundledIpopt"),
    "bonmin": ("plugins", "Bonmin"),
    "uno": ("plugins", "Uno"),
    "sleqp": ("plugins", "Sleqp"),
    "scip": ("scip", "Scip"),
    "maingo": ("maingo", "Maingo"),
}
ROUTES = ("ipopt", *_CLASSES)
_ALIASES = {"scip_direct": "scip", "scip_persistent": "scip"}
# Executables that Pyomo drives by name without listing them.
_AMPL_SOLVERS = ("couenne", "knitro", "knitroampl", "minos", "snopt", "loqo", "octeract", "pounce")


def _route(name: str, options: Options, verbose: bool) -> Solver:
    file, kind = _CLASSES[name]
    return getattr(import_module(f"{__package__}.routes.{file}"), kind)(options, verbose)


def _first_ipopt(preferred: tuple[str, ...], options: Options, verbose: bool) -> Solver:
    for name in preferred:
        with contextlib.suppress(SolverUnavailableError):
            return _route(name, options, verbose)
    return _route("ipopt-bundled", options, verbose)


def in_process_ipopt(options: Options, verbose: bool) -> Solver:
    return _first_ipopt(("cyipopt",), options, verbose)


def make_solver(solver: object, options: Options, verbose: bool) -> Solver:
    options = {k: v.item() if isinstance(v, np.generic) else v for k, v in options.items()}
    if isinstance(solver, str):
        name = _ALIASES.get(solver, solver.lower())
        if name == "ipopt":
            return _first_ipopt(("cyipopt", "ipopt-executable"), options, verbose)
        if name in _CLASSES:
            return _route(name, options, verbose)
        solver = _from_pyomo(solver)
    elif not callable(getattr(solver, "solve", None)):
        raise InputError(f"solver must be a name or a Pyomo solver object; got {solver!r}")
    from jels_pyomo.solvers.routes.pyomo import PyomoSolver

    return PyomoSolver(solver, options, verbose)


def _from_pyomo(solver: str) -> object:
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
    return made
