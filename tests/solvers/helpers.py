import contextlib

import pyomo.environ as pyo

from jels_pyomo.solvers.registry import make_solver


def variables(**bounds):
    m = pyo.ConcreteModel()
    for name, pair in bounds.items():
        m.add_component(name, pyo.Var(bounds=pair))
    return m


def solved(problem, solver="ipopt", **options):
    with contextlib.closing(make_solver(solver, options, verbose=False)) as made:
        return made.solve(problem)
