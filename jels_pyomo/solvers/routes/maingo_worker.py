"""State a program in MAiNGO and solve it. Runs in the child, without Pyomo or NumPy."""

import math
import os
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jels_pyomo.tape.program import ARITHMETIC, INPUT, VARIABLE, Program

if TYPE_CHECKING:
    from maingopy import EvaluationContainer, FFVar, MAiNGO, MAiNGOmodel

FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "abs", "min", "max"),
)
# How near to zero a divisor or a logarithm's argument may come, relative to its start.
_NEAREST = 1e-9
# The scaled objective is about 1e3; a bound beyond this comes from MAiNGO's own infinity.
_NO_BOUND = 1e15


class Variable(NamedTuple):
    """MAiNGO sees the value over `unit`, or the logarithm of that."""

    low: float
    high: float
    start: float
    unit: float
    whole: bool
    logarithmic: bool


class Task(NamedTuple):
    """The limits are scaled. `at_start` has the value of each step at the starting point."""

    program: Program
    givens: list[float]
    variables: list[Variable]
    output_units: list[float]
    row_limits: list[tuple[float, float]]
    at_start: list[float]


def unknown_options(settings: dict[str, float]) -> dict[str, object]:
    import maingopy

    program = Program(((VARIABLE, ()),), (0,))
    x = Variable(low=0, high=1, start=0, unit=1, whole=False, logarithmic=False)
    task = Task(program, givens=[], variables=[x], output_units=[1], row_limits=[], at_start=[0])
    model = _model_of(task, narrowed=False)
    solver = maingopy.MAiNGO(model)
    return {
        "unknown": [name for name, value in settings.items() if not solver.set_option(name, value)]
    }


def solve(task: Task, settings: dict[str, float], folder: Path) -> dict[str, object]:
    """Narrowing excludes points, so it waits until MAiNGO's intervals have met a singularity."""
    import maingopy

    os.chdir(folder)  # MAiNGO writes there any file that an option asks for.
    try:
        return _solve(task, settings, narrowed=False)
    except maingopy.MAiNGOException:
        return _solve(task, settings, narrowed=True)


def _solve(task: Task, settings: dict[str, float], narrowed: bool) -> dict[str, object]:
    import maingopy

    model = _model_of(task, narrowed)
    solver: MAiNGO = maingopy.MAiNGO(model)
    for name, value in settings.items():
        solver.set_option(name, value)
    status = solver.solve().name
    point, bound = None, math.inf if status == "INFEASIBLE" else solver.get_final_LBD()
    if status not in ("INFEASIBLE", "NO_FEASIBLE_POINT_FOUND"):
        point, loss = solver.get_solution_point(), solver.get_objective_value()
        pairs = zip(point, task.variables, strict=True)
        point = [math.exp(value) if v.logarithmic else value for value, v in pairs]
        # Claim no more than the gap that was asked for, as a margin for MAiNGO's tolerances.
        bound = min(bound, loss - max(settings["epsilonA"], settings["epsilonR"] * abs(loss)))
    proven = bound if abs(bound) < _NO_BOUND else None
    return {"status": status, "point": point, "bound": proven, "narrowed": narrowed}


def _model_of(task: Task, narrowed: bool) -> "MAiNGOmodel":
    import maingopy

    class Model(maingopy.MAiNGOmodel):
        def get_variables(self) -> list[maingopy.OptimizationVariable]:
            kinds = {True: maingopy.VT_INTEGER, False: maingopy.VT_CONTINUOUS}
            return [
                maingopy.OptimizationVariable(maingopy.Bounds(v.low, v.high), kinds[v.whole])
                for v in task.variables
            ]

        def get_initial_point(self) -> list[float]:
            return [v.start for v in task.variables]

        def evaluate(self, x: list["FFVar"]) -> "EvaluationContainer":
            return _Statement(task, narrowed).in_terms_of(x)

    return Model()


class _Statement:
    """The program in MAiNGO's symbols, written so that its intervals avoid singularities."""

    def __init__(self, task: Task, narrowed: bool) -> None:
        import maingopy

        self._maingo, self._task, self._narrowed = maingopy, task, narrowed
        # Every number goes through this: maingopy's operators round a float to single precision.
        self._exact = maingopy.FFVar
        self._steps = task.program.steps
        given = (k for k, (name, _) in enumerate(self._steps) if name == INPUT)
        self._numbers = dict(zip(given, task.givens, strict=True))
        self._values: list[FFVar] = []
        self._inequalities: list[FFVar] = []

    def in_terms_of(self, x: list["FFVar"]) -> "EvaluationContainer":
        task, values, exact = self._task, self._values, self._exact
        variables = (
            exact(v.unit) * (self._maingo.exp(symbol) if v.logarithmic else symbol)
            for symbol, v in zip(x, task.variables, strict=True)
        )
        leaves = {VARIABLE: variables, INPUT: map(exact, task.givens)}
        for name, positions in self._steps:
            values.append(self._step(name, positions) if positions else next(leaves[name]))
        (goal, *rows), (goal_unit, *row_units) = task.program.outputs, task.output_units
        equalities = []
        for k, unit, (low, high) in zip(rows, row_units, task.row_limits, strict=True):
            body = values[k] / exact(unit)
            if low == high:
                equalities.append(body - exact(low))
            else:
                if low > -math.inf:
                    self._inequalities.append(exact(low) - body)
                if high < math.inf:
                    self._inequalities.append(body - exact(high))
        # Where an equality ties an expression to a variable, the variable has closer bounds.
        if ties := self._ties():
            for k, (name, positions) in enumerate(self._steps):
                if positions:
                    values[k] = ties[k] if k in ties else self._step(name, positions)
        stated = self._maingo.EvaluationContainer()
        stated.objective = values[goal] / exact(goal_unit)
        stated.ineq, stated.eq = self._inequalities, equalities
        return stated

    def _ties(self) -> dict[int, "FFVar"]:
        """For each equality `step + number * variable == 0`, the step in terms of the variable."""
        ties = {}
        for k, limits in zip(self._task.program.outputs[1:], self._task.row_limits, strict=True):
            match self._steps[k], limits:
                case ("+", (tied, term)), (0, 0):
                    if [self._steps[j][0] for j in self._steps[term][1]] == [INPUT, VARIABLE]:
                        ties[tied] = -self._values[term]
        return ties

    def _step(self, name: str, positions: tuple[int, ...]) -> "FFVar":
        maingo, arguments = self._maingo, [self._values[k] for k in positions]
        first, power = positions[0], self._numbers.get(positions[-1])
        match name:
            case "/":
                return arguments[0] * self._reciprocal(positions[1])
            case "**" if power is not None and power.is_integer():
                return maingo.pow(arguments[0] if power >= 0 else self._nonzero(first), int(power))
            case "**" if power is not None and power > 0:
                return maingo.pow(self._at_least(0.0, first), power)
            case "**":
                return maingo.pow(self._nonzero(first, positive=True), arguments[1])
            case "sqrt":
                return maingo.sqrt(self._at_least(0.0, first))
            case "log" | "log10":
                natural = maingo.log(self._nonzero(first, positive=True))
                return natural if name == "log" else natural / self._exact(math.log(10))
            case "min" | "max":
                return reduce(getattr(maingo, name), arguments)
            case "choose":
                return ARITHMETIC[name](self._numbers[first], *arguments[1:])
        return (ARITHMETIC.get(name) or getattr(maingo, name.replace("abs", "fabs")))(*arguments)

    def _reciprocal(self, k: int) -> "FFVar":
        """Dividing by b / c multiplies by c, which may then be zero."""
        name, positions = self._steps[k]
        if name == INPUT:  # It may be infinite.
            return self._exact(1 / self._numbers[k])
        if name == "/":
            return self._values[positions[1]] * self._reciprocal(positions[0])
        if name == "*":
            return self._reciprocal(positions[0]) * self._reciprocal(positions[1])
        return self._maingo.inv(self._nonzero(k))

    def _nonzero(self, k: int, positive: bool = False) -> "FFVar":
        if not self._narrowed or k in self._numbers:
            return self._values[k]
        return self._at_least(_NEAREST, k, negated=not positive and self._task.at_start[k] < 0)

    def _at_least(self, least: float, k: int, negated: bool = False) -> "FFVar":
        """A constraint keeps the step in its domain, and max tells the intervals so."""
        size = abs(self._task.at_start[k])
        unit = self._exact((size if 0 < size < math.inf else 1.0) * (-1 if negated else 1))
        self._inequalities.append(self._exact(least) - self._values[k] / unit)
        return unit * self._maingo.max(self._values[k] / unit, least)
