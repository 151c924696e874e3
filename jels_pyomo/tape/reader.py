"""The one reader of Pyomo's expressions. It turns them into a list of steps."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from pyomo.core import expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.pyomoobject import PyomoObject

from jels_pyomo.tape.domains import Gaps
from jels_pyomo.tape.program import FUNCTIONS, INPUT, OTHER, VARIABLE

Expression: TypeAlias = NumericValue | float

_OPERATIONS = {
    expr.SumExpression: "+",
    expr.ProductExpression: "*",
    expr.DivisionExpression: "/",
    expr.PowExpression: "**",
    expr.NegationExpression: "neg",
    expr.Expr_ifExpression: "if",
    expr.InequalityExpression: "<=",
    expr.RangedExpression: "between",
    expr.EqualityExpression: "==",
    expr.NotEqualExpression: "!=",
    MaxExpression: "max",
    MinExpression: "min",
}
# An Expression component. It gets no step of its own.
_NAMED = "named"


class Step(NamedTuple):
    """An operation, and the positions of the earlier steps that it applies to.

    The `detail` of `between` says which of its two comparisons are strict. The search's tape
    keeps a variable's Gaps there.
    """

    name: str
    arguments: tuple[int, ...] = ()
    detail: Gaps | tuple[bool, ...] = ()


_INPUT_STEP, _VARIABLE_STEP = Step(INPUT), Step(VARIABLE)


class Tape:
    """`steps` is equal for two models that differ only in their numbers.

    `sources` has the node of Pyomo's, or the number, that each step stands for. A node for which
    `is_input` is true becomes one input, and what it contains is not read.
    """

    def __init__(self, is_input: Callable[[NumericValue], bool] | None = None) -> None:
        self.steps: list[Step] = []
        self.sources: list[NumericValue] = []
        self._is_input = is_input
        # By id. The node is held too, or a later one could take its id.
        self._seen: dict[int, tuple[int, Expression]] = {}
        self._numbers: dict[float, int] = {}

    def read(self, expression: Expression) -> int:
        """The position of the expression's step."""
        # Not recursive, since a user's expression may be deeper than Python's stack.
        stack, seen, is_input = [], self._seen, self._is_input
        node: NumericValue = None
        children, found = iter([expression]), list[int]()
        while True:
            for child in children:
                if not isinstance(child, PyomoObject):
                    found.append(self._number(child))
                elif id(child) in seen:
                    found.append(seen[id(child)][0])
                elif is_input and is_input(child):
                    found.append(self._add(_INPUT_STEP, child))
                    seen[id(child)] = found[-1], child
                else:
                    stack.append((node, children, found))
                    node, children, found = child, iter(self._arguments(child)), []
                    break
            else:
                if not stack:
                    return found[0]
                position = self._step_for(node, tuple(found))
                seen[id(node)] = position, node
                node, children, found = stack.pop()
                found.append(position)

    def new_leaves(self, expression: Expression) -> list[NumericValue]:
        """Read it, and return those of its variables, Params and units that are new here."""
        start = len(self.steps)
        self.read(expression)
        new = zip(self.steps[start:], self.sources[start:], strict=True)
        return [node for step, node in new if not step.arguments and isinstance(node, PyomoObject)]

    def position_of(self, node: Expression) -> int | None:
        return self._seen[id(node)][0] if id(node) in self._seen else None

    def positions(self, name: str) -> list[int]:
        return [k for k, step in enumerate(self.steps) if step.name == name]

    def containing(self, positions: Iterable[int]) -> set[int]:
        """The ids of the nodes at these positions, and of whatever contains them."""
        found = set(positions)
        for k in range(min(found, default=len(self.steps)), len(self.steps)):
            if not found.isdisjoint(self.steps[k].arguments):
                found.add(k)
        return {id(self.sources[k]) for k in found}

    def _number(self, given: float) -> int:
        """Numbers of one size are one input, so the search sees terms that repeat or cancel."""
        try:
            number = float(given)
        except (TypeError, ValueError):  # An empty Expression, or text for an external function.
            number = math.nan
        if number not in self._numbers:
            step = Step("neg", (self._number(-number),)) if number < 0 else _INPUT_STEP
            self._numbers[number] = self._add(step, number)
        return self._numbers[number]

    def _arguments(self, node: NumericValue) -> Sequence[Expression]:
        return node.args if node.is_expression_type() else ()

    def _step_for(self, node: NumericValue, arguments: tuple[int, ...]) -> int:
        if not arguments:
            if isinstance(node, expr.SumExpression):
                return self._number(0)
            is_free = node.is_variable_type() and not node.fixed
            return self._add(_VARIABLE_STEP if is_free else _INPUT_STEP, node)
        name = operation_name(node)
        if name == _NAMED:
            return arguments[0]
        if name == "<=" and node.strict:
            name = "<"
        return self._add(Step(name, arguments, node.strict if name == "between" else ()), node)

    def _add(self, step: Step, source: Expression) -> int:
        self.steps.append(step)
        self.sources.append(source)
        return len(self.steps) - 1


def has_no_variable(node: NumericValue) -> bool:
    """For `is_input`: a Param, or an expression of Params and numbers."""
    return not node.is_potentially_variable()


def operation_name(node: NumericValue) -> str:
    if name := _name_of_kind(node.__class__):
        return name
    if node.is_named_expression_type():
        return _NAMED
    is_function = isinstance(node, expr.UnaryFunctionExpression)
    return node.getname() if is_function and node.getname() in FUNCTIONS else OTHER


@cache
def _name_of_kind(kind: type) -> str:
    return next((name for base, name in _OPERATIONS.items() if issubclass(kind, base)), "")
