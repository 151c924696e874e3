"""An objective and some constraints of a Pyomo model, as they stand right now."""

import math
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.sos import SOSConstraintData
from pyomo.core.base.var import VarData
from pyomo.core.expr import SumExpression
from pyomo.core.expr.numeric_expr import NPV_MinExpression
from pyomo.core.expr.visitor import identify_variables

from jels_pyomo.errors import InputError
from jels_pyomo.solvers.conditions import Row, active_constraints
from jels_pyomo.solvers.slopes import Slopes
from jels_pyomo.tape.folding import FoldedTape
from jels_pyomo.tape.program import (
    ARITHMETIC,
    COMPARISONS,
    INPUT,
    NOT_SMOOTH,
    OTHER,
    VARIABLE,
    Program,
)
from jels_pyomo.tape.reader import Expression
from jels_pyomo.tape.values import evaluate

# Relative to the size of a constraint's terms: for a solver's point, and for given values.
SOLVED_TOLERANCE = 1e-6
GIVEN_TOLERANCE = 1e-9
USE_SEARCH = "use the method search"
_IN_WORDS = {"if": "Expr_if", OTHER: "an external function"} | dict.fromkeys(
    COMPARISONS, "a comparison"
)


RowLike: TypeAlias = ConstraintData | Row
Condition: TypeAlias = RowLike | SOSConstraintData
Limits: TypeAlias = tuple[np.ndarray, np.ndarray]


class Problem:
    """The expressions, and which variables are free, are read once.

    Values, bounds and the constraints' limits are read at every solve. `rows` go to the
    solver; `others` have no free variable, or only repeat a variable's bounds.
    """

    def __init__(
        self,
        objective: Expression,
        maximise: bool,
        constraints: Iterable[Condition],
    ) -> None:
        self.objective, self.sign = objective, -1.0 if maximise else 1.0
        tape = FoldedTape(_is_free)
        position = tape.read(objective)
        outputs = [tape.input(objective) if position is None else position]
        self.rows: list[RowLike] = []
        self.others: list[RowLike] = []
        for constraint in refusing_sos(constraints):
            low, body, high = sides_of(constraint)
            if low is None and high is None:
                continue
            position = tape.read(body)
            # Said twice, a limit has no unique multiplier.
            if position is None or (isinstance(body, VarData) and body.bounds == (low, high)):
                self.others.append(constraint)
            else:
                self.rows.append(constraint)
                outputs.append(position)
        # Its outputs are the objective and then the rows. `sources` has each step's expression.
        self.program, self.sources = Program(tuple(tape.steps), tuple(outputs)), tape.sources
        self.variables: list[VarData] = tape.sources_of(VARIABLE)
        self.givens = tape.sources_of(INPUT)
        self.integers: list[bool] = [variable.is_integer() for variable in self.variables]
        self.gapped = [v for v in self.variables if not (is_continuous(v) or v.is_integer())]

    @classmethod
    def of(cls, m: BlockData) -> "Problem":
        """A model's active objective and constraints."""
        objective = active_objective(m)
        return cls(objective.expr, not objective.is_minimizing(), active_constraints(m))

    def bounds(self) -> Limits:
        return _as_arrays([variable.bounds for variable in self.variables])

    def row_limits(self) -> Limits:
        return _as_arrays([sides_of(row)[::2] for row in self.rows])

    def row_sizes(self, typical: Mapping[int, float]) -> np.ndarray:
        """See `size_of`."""
        return np.array([_size(body, typical) for body in self._row_slopes])

    @cached_property
    def _row_slopes(self) -> list[Slopes]:
        return [Slopes(row.body) for row in self.rows]

    def point(self) -> np.ndarray:
        """The free variables' values; 1 for one without a value."""
        return np.array([1.0 if v.value is None else v.value for v in self.variables], float)

    def move_to(self, point: np.ndarray) -> None:
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def loss(self) -> float:
        """The objective as Pyomo evaluates it, with the sign of a cost. NaN outside its domain."""
        return self.sign * evaluate(self.objective)

    def given_values(self) -> list[float]:
        """The number that each given step of the program has now."""
        values = list(map(evaluate, self.givens))
        for given, value in zip(self.givens, values, strict=True):
            if math.isnan(value):
                raise InputError(
                    f"{given} has no value; give one to each Param and fixed variable in it"
                )
        return values

    def require_only(self, functions: Container[str]) -> None:
        """Refuse by name any other function of a free variable."""
        for position, (name, arguments) in enumerate(self.program.steps):
            if arguments and name not in ARITHMETIC and name not in functions:
                # A step is made while the first output that needs it is read.
                first = next(k for k, last in enumerate(self.program.outputs) if last >= position)
                owner = self.rows[first - 1].name if first else "the objective"
                cure = USE_SEARCH if name in NOT_SMOOTH else "use another solver"
                raise InputError(
                    f"{owner} applies {_IN_WORDS.get(name, name)} to a free variable, which this "
                    f"solver cannot take; {cure}, or restate it with other functions"
                )

    def broken_at_point(
        self, typical: np.ndarray, tolerance: float = SOLVED_TOLERANCE
    ) -> list[RowLike]:
        sizes = dict(zip(map(id, self.variables), typical, strict=True))
        return [c for c in self.rows if is_violated(c, tolerance, sizes)]


def active_objective(m: BlockData) -> ObjectiveData:
    objectives = list(m.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs exactly one; "
            "to use your own, call m.objective.deactivate()"
        )
    return objectives[0]


def refusing_sos(constraints: Iterable[Condition]) -> list[ConstraintData]:
    """The same constraints, for code that needs each to have a body and limits."""
    constraints = list(constraints)
    for c in constraints:
        if is_sos(c):
            raise InputError(f"{c.name} is an SOS constraint, which no solver takes; {USE_SEARCH}")
    return constraints


def is_sos(constraint: Condition) -> bool:
    return isinstance(constraint, SOSConstraintData)


def variables_in(source: Condition | Expression) -> list[VarData]:
    """The variables that are not fixed."""
    if isinstance(source, SOSConstraintData):
        return [variable for variable in source.get_variables() if not variable.fixed]
    body = source.body if isinstance(source, Row | ConstraintData) else source
    return list(identify_variables(body, include_fixed=False))


def is_continuous(variable: VarData) -> bool:
    return variable.is_continuous() or variable.domain is pyo.Any


def stated_sides(constraint: RowLike) -> tuple[Expression | None, Expression, Expression | None]:
    """The lower limit, the body and the upper limit, which follow their Params."""
    if isinstance(constraint, Row):
        return constraint.lb, constraint.body, constraint.ub
    low, body, high = constraint.to_bounded_expression()
    if isinstance(high, NPV_MinExpression) and high.nargs() == 2 and _is_vast(high.arg(1)):
        # min(limit, 1e20) only keeps the side finite for Pyomo's writers.
        high = high.arg(0)
    return low, body, high


def sides_of(constraint: RowLike) -> tuple[float | None, Expression, float | None]:
    """lb, body and ub. Pyomo would take the constraint apart once for each."""
    low, body, high = stated_sides(constraint)
    return _limit(low, -math.inf), body, _limit(high, math.inf)


def _is_vast(side: Expression) -> bool:
    return isinstance(side, float) and side == 1e20


def _limit(side: Expression | None, unset: float) -> float | None:
    value = side if side is None or side.__class__ in (int, float) else evaluate(side)
    return None if value == unset else value


def is_bounded(constraint: RowLike) -> bool:
    return sides_of(constraint)[::2] != (None, None)


def slack(constraint: RowLike) -> float:
    """The distance to the nearer limit; negative if the constraint is violated."""
    return _value_and_slack(constraint)[1]


def _value_and_slack(constraint: RowLike) -> tuple[float, float]:
    low, body, high = sides_of(constraint)
    value = evaluate(body)
    above, below = (
        value - (-math.inf if low is None else low),
        (math.inf if high is None else high) - value,
    )
    return value, min(above, below)


def is_violated(
    constraint: RowLike, tolerance: float, typical: Mapping[int, float] | None = None
) -> bool:
    value, room = _value_and_slack(constraint)
    # The value is one measure of the size, and needs no derivatives.
    if room >= 0 or -room <= tolerance * abs(value) < math.inf:
        return False
    return not -room <= tolerance * size_of(constraint, typical)


def size_of(constraint: RowLike, typical: Mapping[int, float] | None = None) -> float:
    """How large the constraint's terms are: its value, or its response to its variables."""
    return _size(Slopes(constraint.body), typical or {})


def _size(body: Slopes, typical: Mapping[int, float]) -> float:
    value, slopes = body()
    sizes = [abs(value)]
    for variable, slope in slopes:
        sizes.append(abs(slope) * max(abs(variable.value), typical.get(id(variable), 0)))
    return max((size for size in sizes if 0 < size < math.inf), default=1.0)


def size_of_terms(expression: Expression) -> float:
    """The sum of the terms' sizes, so that a profit near zero is judged by its revenue."""
    terms = expression.args if isinstance(expression, SumExpression) else [expression]
    size = sum(abs(evaluate(term)) for term in terms)
    return size if 0 < size < math.inf else 1.0


def _is_free(variable: VarData) -> bool:
    """A variable whose bounds meet is given that value."""
    if variable.fixed:
        return False
    low, high = variable.bounds
    if low is None or low != high or not (is_continuous(variable) or low in variable.domain):
        return True
    variable.set_value(low, skip_validation=True)
    return False


def _as_arrays(pairs: list[tuple[float | None, float | None]]) -> Limits:
    low, high = np.array(pairs, float).reshape(-1, 2).T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
