"""The names of the operations, and a list of them that any library can run. Needs no Pyomo."""

import operator
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

Symbol = TypeVar("Symbol")
Operations = Mapping[str, Callable]
# An operation's name, and the positions of the earlier steps that it applies to.
Step = tuple[str, tuple[int, ...]]

# An INPUT is a Param, a fixed variable or a plain number. OTHER is any operation not listed here.
INPUT, VARIABLE, OTHER = "input", "variable", "other"
SMOOTH_FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)
FUNCTIONS = (*SMOOTH_FUNCTIONS, "abs", "floor", "ceil")
COMPARISONS = ("<=", "<", "==", "!=", "between")
NOT_SMOOTH = ("abs", "floor", "ceil", "max", "min", "if", *COMPARISONS)
ARITHMETIC: Operations = {
    "+": lambda first, *rest: sum(rest, first),
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "neg": operator.neg,
    # An Expr_if whose condition holds no free variable.
    "choose": lambda condition, then, otherwise: then if condition else otherwise,
}


class Program(NamedTuple):
    """Equal for two problems that differ only in their numbers, so it can key a cache."""

    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    def run(
        self, variables: Iterable[Symbol], givens: Iterable[Symbol | float], functions: Operations
    ) -> list[Symbol]:
        """The outputs, in the symbols of the library that the functions come from."""
        leaves = {VARIABLE: iter(variables).__next__, INPUT: iter(givens).__next__}
        operations: Operations = {**ARITHMETIC, **functions, **leaves}
        values: list[Symbol] = []
        for name, positions in self.steps:
            values.append(operations[name](*[values[k] for k in positions]))
        return [values[k] for k in self.outputs]
