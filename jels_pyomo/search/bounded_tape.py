"""The search's tape, on which a variable comes with its bounds and its domain."""

import math
from collections.abc import Sequence

from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numvalue import NumericValue

from jels_pyomo.errors import InputError
from jels_pyomo.tape.domains import Gaps
from jels_pyomo.tape.program import OTHER, VARIABLE
from jels_pyomo.tape.reader import Expression, Step, Tape, operation_name

# A VARIABLE's arguments are its bounds. A DEFINED one has its bounds and then what it equals.
DEFINED = "defined"


class BoundedTape(Tape):
    """`definitions` maps variables or named expressions to what they must equal."""

    def __init__(self, definitions: ComponentMap) -> None:
        super().__init__()
        self._definitions = {id(node): rule for node, rule in definitions.items()}
        self._owner = ""

    def read_for(self, owner: str, expression: Expression) -> int:
        """The position of the expression's step. An error names the `owner`."""
        self._owner = owner
        return self.read(expression)

    def _arguments(self, node: NumericValue) -> Sequence[Expression]:
        rule = [self._definitions[id(node)]] if id(node) in self._definitions else []
        if node.is_expression_type():
            if rule or operation_name(node) != OTHER:
                return rule or node.args
            if not node.is_fixed():
                raise InputError(
                    f"{self._owner} applies {node.getname()} to a free variable, and the search "
                    "cannot bound that; restate it with Pyomo's own functions"
                )
        elif node.is_variable_type() and (rule or not node.fixed):
            if node.is_logical_type():
                raise InputError(
                    f"{node.name} is a BooleanVar; in {self._owner}, use a binary variable"
                )
            low, high = node.lower, node.upper
            return [-math.inf if low is None else low, math.inf if high is None else high, *rule]
        return rule

    def _step_for(self, node: NumericValue, arguments: tuple[int, ...]) -> int:
        is_defined = id(node) in self._definitions
        if arguments and node.is_variable_type():
            name = DEFINED if is_defined else VARIABLE
            return self._add(Step(name, arguments, Gaps.of(node)), node)
        return arguments[0] if is_defined else super()._step_for(node, arguments)
