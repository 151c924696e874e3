"""A program as a CasADi graph, which gives exact sparse derivatives."""

import threading
from functools import lru_cache
from weakref import WeakKeyDictionary

import casadi
import numpy as np

from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.scaling import Scaled
from jels_pyomo.tape.program import INPUT, SMOOTH_FUNCTIONS, VARIABLE, Program

_FUNCTIONS = {name: getattr(casadi, name) for name in SMOOTH_FUNCTIONS}
_FUNCTIONS |= {"abs": casadi.fabs, "choose": casadi.if_else}
# A longer program's graph takes megabytes, so it lasts only as long as its problem.
_MOST_STEPS_SHARED = 2000


class Translation:
    """Every number and unit is an input, so one graph serves all problems of a structure."""

    def __init__(self, program: Program) -> None:
        names = [name for name, _ in program.steps]
        self.x = casadi.SX.sym("x", names.count(VARIABLE))
        units = casadi.SX.sym("unit", self.x.numel())
        output_units = casadi.SX.sym("output_unit", len(program.outputs))
        givens = casadi.SX.sym("given", names.count(INPUT))
        variables = casadi.vertsplit(self.x * units)
        outputs = program.run(variables, casadi.vertsplit(givens), _FUNCTIONS)
        scaled = casadi.vertcat(*outputs) / output_units
        self.f, self.g = casadi.vertsplit(scaled, [0, 1, len(outputs)])
        self.p = casadi.vertcat(units, output_units, givens)
        # What a route keeps for a translation holds the numbers of one solve at a time.
        self.in_use = threading.RLock()

    def nlp(self) -> casadi.Function:
        return casadi.Function("nlp", [self.x, self.p], [self.f, self.g], ["x", "p"], ["f", "g"])


shared_translation = lru_cache(maxsize=64)(Translation)
_of_problem: WeakKeyDictionary[Problem, Translation] = WeakKeyDictionary()


def translation_of(problem: Problem) -> Translation:
    if problem not in _of_problem:
        problem.require_only(_FUNCTIONS)
        small = len(problem.program.steps) <= _MOST_STEPS_SHARED
        _of_problem[problem] = (shared_translation if small else Translation)(problem.program)
    return _of_problem[problem]


def inputs_of(problem: Problem, scaled: Scaled) -> np.ndarray:
    """The values for a translation's `p`."""
    units = [scaled.variable_units, [problem.sign * scaled.objective_unit], scaled.row_units]
    return np.concatenate([*units, problem.given_values()])


def arguments_of(problem: Problem, scaled: Scaled) -> dict[str, np.ndarray]:
    """What a CasADi solver is called with."""
    names = ("x0", "p", "lbx", "ubx", "lbg", "ubg")
    values = (scaled.start, inputs_of(problem, scaled), *scaled.bounds, *scaled.row_limits)
    return dict(zip(names, values, strict=True))
