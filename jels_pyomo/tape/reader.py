"""Read Pyomo's expressions into steps."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from pyomo.common.collections import ComponentMap
from pyomo.core import expr as nodes
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.numvalue import NumericValue
from pyomo.core.pyomoobject import PyomoObject

from jels_pyomo.errors import InputError
from jels_pyomo.tape.domains import Gaps

Expression: TypeAlias = NumericValue | float

# An INPUT is a Param, a fixed variable or a plain number. A VARIABLE's arguments are its bounds.
# A DEFINED variable has its bounds and then what it equals.
INPUT, VARIABLE, DEFINED = "input", "variable", "defined"
FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "abs", "floor", "ceil"),
)
COMPARISONS = ("<=", "<", "==", "!=", "between")
NOT_SMOOTH = ("abs", "floor", "ceil", "max", "min", "if", *COMPARISONS)
ARITHMETIC_NAMES = {
    nodes.SumExpression: "+",
    nodes.ProductExpression: "*",
    nodes.DivisionExpression: "/",
    nodes.PowExpression: "**",
    nodes.NegationExpression: "neg",
}
_NAMES = {
    **ARITHMETIC_NAMES,
    nodes.Expr_ifExpression: "if",
    nodes.InequalityExpression: "<=",
    nodes.RangedExpression: "between",
    nodes.EqualityExpression: "==",
    nodes.NotEqualExpression: "!=",
    MaxExpression: "max",
    MinExpression: "min",
}
_NAMED = "named"


class Step(NamedTuple):
    """An operation on earlier steps. A variable's `detail` is its Gaps, and that of `between`
    says which of its two comparisons are strict.
    """

    name: str
    arguments: tuple[int, ...] = ()
    detail: Gaps | tuple[bool, ...] = ()


class Tape:
    """The `steps` are equal for two models that differ only in their numbers.

    `parts` has the piece of the model that each step stands for. `definitions` maps variables
    or named expressions to what they must equal.
    """

    def __init__(self, definitions: ComponentMap | None = None) -> None:
        self.steps: list[Step] = []
        self.parts: list[NumericValue] = []
        self._definitions = {id(part): rule for part, rule in (definitions or {}).items()}
        # By id. The part is held too, or a later one could take its id.
        self._seen: dict[int, tuple[int, Expression]] = {}
        self._numbers: dict[float, int] = {}

    def read(self, expression: Expression, owner: str) -> int:
        """The position of its step. An error names the `owner`."""
        # Not recursive, since a user's expression may be deeper than Python's stack.
        stack = []
        node: NumericValue = None
        children, found = iter([expression]), list[int]()
        while True:
            for child in children:
                if not isinstance(child, PyomoObject):
                    found.append(self._number(child))
                elif id(child) in self._seen:
                    found.append(self._seen[id(child)][0])
                else:
                    stack.append((node, children, found))
                    node, children, found = child, iter(self._arguments(child, owner)), []
                    break
            else:
                if not stack:
                    return found[0]
                position = self._step_for(node, tuple(found))
                self._seen[id(node)] = position, node
                node, children, found = stack.pop()
                found.append(position)

    def position_of(self, part: Expression) -> int | None:
        return self._seen[id(part)][0] if id(part) in self._seen else None

    def positions(self, name: str) -> list[int]:
        return [k for k, step in enumerate(self.steps) if step.name == name]

    def containing(self, positions: Iterable[int]) -> set[int]:
        """The ids of the parts at these positions, and of whatever contains them."""
        found = set(positions)
        for k in range(min(found, default=len(self.steps)), len(self.steps)):
            if not found.isdisjoint(self.steps[k].arguments):
                found.add(k)
        return {id(self.parts[k]) for k in found}

    def _number(self, number: float) -> int:
        """Numbers of one size are one input, so that terms which repeat or cancel are seen to."""
        number = float(number)
        if number not in self._numbers:
            step = Step("neg", (self._number(-number),)) if number < 0 else Step(INPUT)
            self._numbers[number] = self._add(step, number)
        return self._numbers[number]

    def _arguments(self, part: NumericValue, owner: str) -> Sequence[Expression]:
        rule = [self._definitions[id(part)]] if id(part) in self._definitions else []
        if part.is_expression_type():
            if rule or _name_of(part):
                return rule or part.args
            if not part.is_fixed():
                raise InputError(
                    f"{owner} applies {part.getname()} to a free variable, and the search cannot "
                    "bound that; restate it with Pyomo's own functions"
                )
        elif part.is_variable_type() and (rule or not part.fixed):
            if part.is_logical_type():
                raise InputError(f"{part.name} is a BooleanVar; in {owner}, use a binary variable")
            low, high = part.lower, part.upper
            return [-math.inf if low is None else low, math.inf if high is None else high, *rule]
        return rule

    def _step_for(self, part: NumericValue, arguments: tuple[int, ...]) -> int:
        if not arguments:
            # Among a sum's terms, nothing is zero.
            is_empty = isinstance(part, nodes.SumExpression)
            return self._number(0) if is_empty else self._add(Step(INPUT), part)
        if part.is_variable_type():
            name = DEFINED if id(part) in self._definitions else VARIABLE
            return self._add(Step(name, arguments, Gaps.of(part)), part)
        name = _name_of(part)
        if name == _NAMED or id(part) in self._definitions:
            return arguments[0]
        if name == "<=" and part.strict:
            name = "<"
        return self._add(Step(name, arguments, part.strict if name == "between" else ()), part)

    def _add(self, step: Step, part: Expression) -> int:
        self.steps.append(step)
        self.parts.append(part)
        return len(self.steps) - 1


def _name_of(part: NumericValue) -> str:
    """Empty for an operation that the tape does not know."""
    if name := _name_of_kind(part.__class__):
        return name
    if part.is_named_expression_type():
        return _NAMED
    is_function = isinstance(part, nodes.UnaryFunctionExpression)
    return part.getname() if is_function and part.getname() in FUNCTIONS else ""


@cache
def _name_of_kind(kind: type) -> str:
    return next((name for base, name in _NAMES.items() if issubclass(kind, base)), "")
