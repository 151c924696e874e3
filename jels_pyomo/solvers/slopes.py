"""First derivatives at the variables' values. Pyomo's own are slower, and fail on min and max."""

import math
from collections.abc import Callable

from pyomo.core.base.var import VarData

from jels_pyomo.tape.private_names import apply_operation
from jels_pyomo.tape.reader import Expression, Tape, has_no_variable
from jels_pyomo.tape.values import Known, evaluate

# The derivative of y = f(*x) for x[k]. Any other function, such as ceil, counts as flat.
_PARTIALS: dict[str, Callable[[list[float], float, int], float]] = {
    "+": lambda x, y, k: 1.0,
    "*": lambda x, y, k: x[1 - k],
    "/": lambda x, y, k: (-y if k else 1) / x[1],
    "**": lambda x, y, k: y * math.log(x[0]) if k else x[1] * math.pow(x[0], x[1] - 1),
    "neg": lambda x, y, k: -1.0,
    "abs": lambda x, y, k: math.copysign(1, x[0]),
    **dict.fromkeys(("min", "max"), lambda x, y, k: k == x.index(y)),
    "if": lambda x, y, k: k == (1 if x[0] else 2),
    "exp": lambda x, y, k: y,
    "log": lambda x, y, k: 1 / x[0],
    "log10": lambda x, y, k: 1 / (x[0] * math.log(10)),
    "sqrt": lambda x, y, k: 0.5 / y,
    "sin": lambda x, y, k: math.cos(x[0]),
    "cos": lambda x, y, k: -math.sin(x[0]),
    "tan": lambda x, y, k: 1 + y * y,
    "asin": lambda x, y, k: 1 / math.sqrt(1 - x[0] ** 2),
    "acos": lambda x, y, k: -1 / math.sqrt(1 - x[0] ** 2),
    "atan": lambda x, y, k: 1 / (1 + x[0] ** 2),
    "sinh": lambda x, y, k: math.cosh(x[0]),
    "cosh": lambda x, y, k: math.sinh(x[0]),
    "tanh": lambda x, y, k: 1 - y * y,
    "asinh": lambda x, y, k: 1 / math.cosh(y),
    "acosh": lambda x, y, k: 1 / math.sinh(y),
    "atanh": lambda x, y, k: 1 / (1 - x[0] ** 2),
}


class Slopes:
    """Reads the expression once. Each call uses the values that the model then holds."""

    def __init__(self, expression: Expression) -> None:
        self._tape = Tape(has_no_variable)
        self._last = self._tape.read(expression)

    def __call__(self) -> tuple[float, list[tuple[VarData, float]]]:
        """The value, and each variable, fixed or not, with its derivative or else NaN."""
        tape, last, known = self._tape, self._last, Known()
        values: list[float] = []
        for (name, positions, _), node in zip(tape.steps, tape.sources, strict=True):
            if name in _PARTIALS and not isinstance(node, float):
                values.append(_or_nan(apply_operation, node, [values[k] for k in positions]))
            else:
                values.append(evaluate(node, known))
        slopes = [0.0] * len(values)
        slopes[last] = 1.0
        for at in reversed(range(len(values))):
            name, positions, _ = tape.steps[at]
            if name in _PARTIALS and slopes[at]:
                x = [values[k] for k in positions]
                for k, position in enumerate(positions):
                    partial = 1.0 if name == "+" else _or_nan(_PARTIALS[name], x, values[at], k)
                    slopes[position] += slopes[at] * partial
        by_variable = [
            (node, slope)
            for node, slope in zip(tape.sources, slopes, strict=True)
            if isinstance(node, VarData) and node.value is not None
        ]
        return values[last], by_variable


def _or_nan(function: Callable[..., float], *arguments: object) -> float:
    try:
        return float(function(*arguments))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan
