"""A Pyomo problem as a CasADi graph, which gives exact sparse derivatives."""

from typing import Any

import casadi
import numpy as np

from jels_pyomo.solvers.problem import Problem
from jels_pyomo.solvers.rebuild import SMOOTH_FUNCTIONS, Rebuilder, value_of_given
from jels_pyomo.solvers.scaling import Scaled

_FUNCTIONS = {name: getattr(casadi, name) for name in SMOOTH_FUNCTIONS} | {"abs": casadi.fabs}


class Translation:
    """Params, fixed variables and the units are inputs, so one graph serves many solves."""

    def __init__(self, problem: Problem) -> None:
        count, rows = len(problem.variables), len(problem.rows)
        self.x = casadi.SX.sym("x", count)
        units, row_units = casadi.SX.sym("unit", count), casadi.SX.sym("row_unit", rows)
        objective_unit = casadi.SX.sym("objective_unit")
        self._given: dict[int, tuple[Any, Any]] = {}
        symbols = zip(map(id, problem.variables), casadi.vertsplit(self.x * units), strict=True)
        rebuild = Rebuilder(dict(symbols), self._input_for, _FUNCTIONS)
        self.f = problem.sign * rebuild(problem.objective, "the objective") / objective_unit
        bodies = [rebuild(row.body, row.name) for row in problem.rows]
        self.g = casadi.vertcat(casadi.SX(0, 1), *bodies) / row_units
        inputs = [symbol for _, symbol in self._given.values()]
        self.p = casadi.vertcat(units, row_units, objective_unit, *inputs)

    @classmethod
    def of(cls, problem: Problem) -> "Translation":
        if "translation" not in problem.memory:
            problem.memory["translation"] = cls(problem)
        return problem.memory["translation"]

    def nlp(self) -> Any:
        return casadi.Function("nlp", [self.x, self.p], [self.f, self.g], ["x", "p"], ["f", "g"])

    def inputs(self, scaled: Scaled) -> np.ndarray:
        given = [value_of_given(part) for part, _ in self._given.values()]
        units = [scaled.variable_units, scaled.row_units, [scaled.objective_unit]]
        return np.concatenate([*units, given])

    def arguments(self, scaled: Scaled) -> dict[str, np.ndarray]:
        """What a CasADi solver is called with."""
        names = ("x0", "p", "lbx", "ubx", "lbg", "ubg")
        values = (scaled.start, self.inputs(scaled), *scaled.bounds, *scaled.row_limits)
        return dict(zip(names, values, strict=True))

    def _input_for(self, part: Any) -> Any:
        if id(part) not in self._given:
            self._given[id(part)] = (part, casadi.SX.sym("given"))
        return self._given[id(part)][1]
