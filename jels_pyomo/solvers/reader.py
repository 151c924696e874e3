"""Read Pyomo expressions into the steps of a program."""

from collections.abc import Callable, Container, Iterator, Sequence
from functools import cache

from pyomo.core import expr as nodes
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import NumericValue, native_types

from jels_pyomo.tape.program import GIVEN, VARIABLE, Step
from jels_pyomo.tape.reader import ARITHMETIC_NAMES, Expression

_NAMES = {
    **ARITHMETIC_NAMES,
    nodes.RelationalExpression: "a comparison",
    nodes.ExternalFunctionExpression: "an external function",
}


class Reader:
    """`parts` holds the piece of an expression that each step stands for.

    A part without free variables is one given step, whatever functions it applies.
    """

    def __init__(self, is_free: Callable[[VarData], bool]) -> None:
        self.steps: list[Step] = []
        self.parts: list[NumericValue] = []
        self._is_free = is_free
        # By id. The part is held too, or a later one could take its id.
        self._seen: dict[int, tuple[int | None, NumericValue]] = {}
        self._givens: dict[int, int] = {}

    def read(self, expression: Expression) -> int | None:
        """The position of the expression's step; None if it has no free variable."""
        seen = self._seen
        # Not recursive, since a user's expression may be deeper than Python's stack.
        stack: list[tuple[NumericValue, Iterator[NumericValue], list[int | None]]] = []
        node: NumericValue = None
        children: Iterator[NumericValue] = iter([expression])
        found: list[int | None] = []
        while True:
            for child in children:
                if child.__class__ in native_types or not child.is_potentially_variable():
                    found.append(None)
                elif id(child) in seen:
                    found.append(seen[id(child)][0])
                else:
                    stack.append((node, children, found))
                    node, children, found = child, iter(getattr(child, "args", ())), []
                    break
            else:
                if not stack:
                    return found[0]
                position = self._step_for(node, found)
                seen[id(node)] = position, node
                node, children, found = stack.pop()
                found.append(position)

    def given(self, part: Expression) -> int:
        """Each plain number gets its own step, so equal numbers do not change the structure."""
        if part.__class__ in native_types or id(part) not in self._givens:
            self._givens[id(part)] = self._add(GIVEN, (), part)
        return self._givens[id(part)]

    def parts_of_kind(self, kind: str) -> list[NumericValue]:
        return [p for p, (name, _) in zip(self.parts, self.steps, strict=True) if name == kind]

    def _step_for(self, node: NumericValue, found: list[int | None]) -> int | None:
        if found.count(None) == len(found):
            free = node.is_variable_type() and self._is_free(node)
            return self._add(VARIABLE, (), node) if free else None
        if node.is_named_expression_type():
            return found[0]
        name = _name_of(node.__class__) or node.getname()
        if name == "Expr_if" and found[0] is None:
            name = "choose"
        pairs = zip(found, node.args, strict=True)
        return self._add(name, tuple([self.given(c) if k is None else k for k, c in pairs]), node)

    def _add(self, name: str, positions: tuple[int, ...], part: Expression) -> int:
        self.steps.append((name, positions))
        self.parts.append(part)
        return len(self.steps) - 1


@cache
def _name_of(kind: type) -> str | None:
    return next((name for base, name in _NAMES.items() if issubclass(kind, base)), None)


def unread_parts(
    expression: Expression,
    arguments_of: Callable[[Expression], Sequence[Expression]],
    read: Container[int],
) -> Iterator[Expression]:
    """Each part after its arguments, the last of those first. The caller adds its id to `read`.

    Not recursive, since an expression may be deeper than Python's stack.
    """
    pending = [expression]
    while pending:
        if unread := [arg for arg in arguments_of(pending[-1]) if id(arg) not in read]:
            pending += unread
        elif id(part := pending.pop()) not in read:
            yield part
